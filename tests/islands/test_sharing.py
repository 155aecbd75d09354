"""Islands that improve different sections of one large schedule, in both engines."""

from dataclasses import replace

import numpy as np
import pytest

import htga_ray
from htga_ray import HtgaTs, IslandSettings
from htga_ray.files.generator import FEATURES, generate
from htga_ray.islands import coordinator, evolving, run
from htga_ray.islands.settings import StopSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.verify import violations
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.general.engine import Annealing
from htga_ray.search.island import Budget
from htga_ray.search.makespan.soft_annealing import SoftAnnealing
from htga_ray.search.population import stages
from tests.islands.toy import essence
from tests.real_shops import island_of
from tests.shops import is_topological

PROBLEMS = {
    "makespan": Problem(generate(25, 25, operations=120, seed=1)),
    "general": Problem(generate(200, 8, features=FEATURES, seed=1), Objective.of("flow_time")),
}
ALGORITHM = HtgaTs(population=2, generation_iterations=250, taguchi=False, soft_annealing=False)
in_both_engines = pytest.mark.parametrize("problem", PROBLEMS.values(), ids=PROBLEMS)


def search(problem, count, generations, checkpoint=None, algorithm=ALGORITHM, **islands):
    return run.run_search(
        problem,
        [algorithm] * count,
        islands=IslandSettings(count, interval=2, **islands),
        stop=StopSettings(generations=generations),
        seed=0,
        host=ThreadHost(2),
        checkpoint=checkpoint,
    )


@in_both_engines
def test_islands_take_sections_apart_and_all_get_the_same_schedule_from_them(problem):
    converter = ProblemConverter(problem)
    islands = [island_of(converter.shop(), ALGORITHM, seed) for seed in range(3)]
    for epoch in range(1, 9):
        for island in islands:
            island.evolve(Budget(generations=200), until_generation=2 * epoch)
        sent = {number: each.population.section() for number, each in enumerate(islands)}
        if epoch > 1:
            operations = np.concatenate([section.order for section in sent.values()])
            assert len(set(operations.tolist())) == len(operations) > 0
        for number, island in enumerate(islands):
            others = {source: own for source, own in sent.items() if source != number}
            assert island.population.exchange(number, others, np.random.default_rng(epoch))
        for island in islands:
            local, first = island.population.local, islands[0].population.local
            assert local.order.tolist() == first.order.tolist()
            assert local.option.tolist() == first.option.tolist()
            for section in sent.values() if epoch > 1 else ():
                assert local.option[section.order].tolist() == section.option.tolist()
    schedule = converter.schedule_of(islands[0].state().best)
    assert violations(schedule) == []
    assert problem.cost(schedule) == islands[0].state().cost


@in_both_engines
def test_sharing_beats_the_same_islands_apart(problem):
    shared, apart = (search(problem, 4, 12, migrate=migrate) for migrate in (True, False))
    assert shared.evaluations == pytest.approx(apart.evaluations, rel=0.01)
    assert shared.value < apart.value
    assert np.mean([migration.accepted for migration in shared.migrations]) > 0.9


@in_both_engines
def test_a_shared_run_resumes_exactly_from_any_moment(problem, tmp_path, monkeypatch):
    path, moments = tmp_path / "checkpoint", []
    with monkeypatch.context() as patch:
        patch.setattr(run, "write_atomically", lambda _, content: moments.append(content))
        patch.setattr(coordinator, "CHECKPOINT_SECONDS", 0)
        patch.setattr(evolving, "SLICE_SECONDS", 0.0005)
        for _ in range(20):  # How many checkpoints one run makes depends on the machine's load.
            expected = essence(search(problem, 3, 14, path))
            if len(moments) > 3:
                break
    assert len(moments) > 3
    for moment in moments[:: len(moments) // 5 + 1]:
        path.write_bytes(moment)
        assert essence(search(problem, 3, 14, path)) == expected


@in_both_engines
def test_islands_that_do_not_all_hear_each_other_still_give_a_valid_schedule(problem):
    outcome = search(problem, 3, 8, topology="ring")
    assert violations(outcome.schedule) == []
    assert outcome.migrations


def test_an_epoch_that_is_too_short_for_a_section_leaves_no_part_of_it_out(monkeypatch):
    shop = ProblemConverter(Problem(generate(600, 10, seed=1), Objective.of("flow_time"))).shop()
    algorithm = replace(ALGORITHM, generation_iterations=30)
    islands = [island_of(shop, algorithm, seed) for seed in range(2)]
    anneal, tried = Annealing._anneal, np.zeros(shop.num_operations, bool)

    def watched(self, cooling, window, iterations, target):
        tried[window.opens : window.moves_until] |= iterations > 0 and self._windows.is_shared
        return anneal(self, cooling, window, iterations, target)

    monkeypatch.setattr(Annealing, "_anneal", watched)
    for epoch in range(1, 120):
        for island in islands:
            island.evolve(Budget(generations=10_000), until_generation=epoch)
        sent = [island.population.section() for island in islands]
        for number, island in enumerate(islands):
            arrivals = {1 - number: sent[1 - number]}
            island.population.exchange(number, arrivals, np.random.default_rng(epoch))
    assert tried.all()


def test_islands_share_soft_annealing(monkeypatch):
    monkeypatch.setattr(stages, "_FEWEST_ROUNDS_OF_A_PILOT", 10)
    anneal, sections = SoftAnnealing.iterate, set()

    def watched(self, iterations, limits):
        positions, before = (
            self._windows.positions(len(self._local.order)),
            self._local.order.copy(),
        )
        anneal(self, iterations, limits)
        assert is_topological(self._shop, self._local.order)
        assert (np.delete(self._local.order, positions) == np.delete(before, positions)).all()
        sections.add((positions.start, positions.stop))
        return False

    monkeypatch.setattr(SoftAnnealing, "iterate", watched)
    algorithm = replace(ALGORITHM, soft_annealing=True)
    first, again = (search(PROBLEMS["makespan"], 3, 60, algorithm=algorithm) for _ in range(2))
    assert len(sections) > 6
    assert violations(first.schedule) == []
    assert essence(first) == essence(again)


def test_a_counted_run_of_one_island_does_not_depend_on_its_pauses(monkeypatch):
    expected = search(PROBLEMS["makespan"], 1, 40).schedule.start.tolist()
    monkeypatch.setattr(evolving, "SLICE_SECONDS", 0.0005)
    assert search(PROBLEMS["makespan"], 1, 40).schedule.start.tolist() == expected


def test_the_defaults_let_islands_share_only_a_large_shop():
    large, small = (
        htga_ray.solve(instance, islands=3, evaluations=3).chosen
        for instance in (PROBLEMS["makespan"].instance, generate(10, 5))
    )
    assert (large["islands.topology"], large["islands.delay"]) == ("fully_connected", 0)
    assert small["islands.delay"] == 1
