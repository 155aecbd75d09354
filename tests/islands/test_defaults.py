import numpy as np
import pytest

from htga_ray import Ega, Htga, HtgaTs, solve
from htga_ray.files.generator import generate
from htga_ray.islands.defaults import chosen_between, with_defaults
from htga_ray.islands.messages import SearchSpec
from htga_ray.islands.migration import place_won
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.search.conversion import shop_of
from htga_ray.search.island import Budget, Island, new_island
from htga_ray.search.solution import Solution
from tests.islands.toy import interrupted_at, search

INSTANCE = generate(20, 15, flexibility=2, durations=(1, 99))
WORK = StopSettings(evaluations=12_000_000)


def chosen(algorithm, count, stop=WORK, instance=INSTANCE, cpus=1000, **settings):
    given = SearchSpec(shop_of(instance), [algorithm] * count, IslandSettings(count, **settings), 0)
    values = chosen_between(given, with_defaults(given, stop, cpus))
    return {key.partition(".")[2]: value for key, value in values.items()}


@pytest.mark.parametrize(
    ("algorithm", "populations", "intervals"),
    [(HtgaTs(), [17, 9, 4, 2], [5, 2, 1]), (Htga(), [100, 40, 20, 10], [50, 50, 41])],
)
def test_more_islands_are_smaller_and_exchange_sooner(algorithm, populations, intervals):
    lone, *many = (chosen(algorithm, count) for count in (1, 4, 16, 64))
    assert [each["population"] for each in (lone, *many)] == populations
    assert [each["interval"] for each in many] == intervals
    assert list(lone) == ["population"]


def test_islands_that_can_keep_a_spread_mix_slowly():
    few, many = chosen(HtgaTs(), 16), chosen(HtgaTs(), 64)
    assert (few["topology"], few["migrants"], few["replacement"]) == ("ring", 1, "survival")
    assert (many["topology"], many["migrants"], many["replacement"]) == ("random", 2, "worst")


def test_the_population_grows_with_the_budget_and_shrinks_with_the_shop():
    short, long = (chosen(HtgaTs(), 1, StopSettings(seconds))["population"] for seconds in (1, 600))
    large = chosen(HtgaTs(), 1, StopSettings(1), generate(200, 50))["population"]
    assert large == 2 < short < 20 < long


def test_isolated_islands_are_each_sized_for_their_share():
    share = StopSettings(evaluations=WORK.evaluations // 16)
    assert chosen(HtgaTs(), 16, topology="none") == chosen(HtgaTs(), 1, share)


def test_cpus_matter_under_a_time_limit_only():
    assert chosen(HtgaTs(), 16, cpus=2) == chosen(HtgaTs(), 16)
    both = StopSettings(1, generations=1000)
    assert chosen(HtgaTs(), 16, both, cpus=2) == chosen(HtgaTs(), 16, both)
    timed = StopSettings(60)
    assert chosen(HtgaTs(), 16, timed, cpus=2) == chosen(HtgaTs(), 16, StopSettings(60 / 8))


def test_a_run_has_neither_very_few_epochs_nor_very_many():
    assert chosen(Htga(), 2, StopSettings(generations=100))["interval"] == 5
    assert chosen(Htga(), 2, StopSettings(generations=10**7))["interval"] == 50_000


def test_an_ablation_of_the_taguchi_step_changes_no_default():
    for kind in (Htga, HtgaTs):
        assert chosen(kind(taguchi=True), 64) == chosen(kind(taguchi=False), 64)


def test_explicit_values_are_kept_and_an_explicit_interval_has_no_delay():
    values = chosen(HtgaTs(population=30), 4, topology="ring", interval=7)
    assert values == {
        "migrants": 1,
        "selection": "tournament",
        "replacement": "survival",
        "delay": 0,
    }


def test_an_algorithm_without_a_rule_gets_a_plain_ring():
    assert list(chosen(Ega(), 4).values()) == ["ring", 250, 1, "best", "most_similar", 0]


def test_what_a_run_has_chosen_repeats_it():
    first = solve(INSTANCE, islands=3, evaluations=150_000)
    values = {key.partition(".")[2]: value for key, value in first.chosen.items()}
    algorithm = HtgaTs(population=values.pop("population"))
    again = solve(INSTANCE, algorithm, islands=IslandSettings(3, **values), evaluations=150_000)
    assert again.chosen == {}
    assert again.to_dataframe().equals(first.to_dataframe())
    assert len(again.migrations()) == len(first.migrations()) > 0


def test_a_resumed_run_keeps_what_was_chosen_under_another_budget(tmp_path):
    options = {"toy": HtgaTs(), "instance": INSTANCE, "checkpoint": tmp_path / "saved"}
    first = interrupted_at(1, {"evaluations": 10**8}, **options)
    assert first.chosen["algorithm.population"] > 10
    assert search({"generations": 1}, **options).chosen == first.chosen


def test_by_survival_a_migrant_must_beat_its_relatives_and_not_just_the_worst():
    shop, algorithm = shop_of(INSTANCE), HtgaTs(population=4, patience=0.1)
    island = Island(shop, algorithm, new_island(shop, algorithm, np.random.SeedSequence(0)))
    island.evolve(Budget(evaluations=8000))
    makespans = island.population.costs()
    best = island.population.member(int(makespans.argmin()))
    relative = nearby(shop, best, island, below=makespans.max())
    assert place_won(island.population, relative, "survival", None, 0.0) is None
    assert place_won(island.population, relative, "worst", None, 0.0) == makespans.argmax()


def nearby(shop, solution, island, below):
    """One operation on another machine, which makes it longer, but not as long as `below`."""
    for operation, first in enumerate(shop.first_option[:-1]):
        option = solution.option.copy()
        option[operation] = 2 * first + 1 - option[operation]
        found = island.population._individual_of(solution._replace(option=option), 1.0)
        if solution.cost < found.makespan < below:
            return Solution(int(found.makespan), found.option, found.start)
    raise AssertionError("there is none")


@pytest.mark.parametrize("topology", ["auto", lambda count, rng: [(0, 1), (1, 0)]])
def test_without_migration_only_the_migrants_are_gone(topology):
    def run(**settings):
        islands = IslandSettings(4, **({"topology": topology} | settings))
        return solve(INSTANCE, "htga", generations=60, islands=islands)

    migrating, ablated = run(), run(migrate=False)
    assert ablated.chosen == migrating.chosen
    assert ablated.chosen["algorithm.population"] == 40
    assert len(ablated.migrations()) == 0 < len(migrating.migrations())
    alone = solve(INSTANCE, Htga(population=40), generations=60, islands=IslandSettings(4, "none"))
    assert ablated.schedule.start.tolist() == alone.schedule.start.tolist()
    assert ablated.evaluations == alone.evaluations
