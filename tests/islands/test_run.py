import itertools
import threading
from collections import Counter
from contextlib import contextmanager
from itertools import pairwise
from types import SimpleNamespace

import pytest

from htga_ray.errors import HtgaError, InputError
from htga_ray.islands import coordinator, evolving
from htga_ray.islands.host import Cancelled, WorkerLostError
from htga_ray.islands.records import OVERALL
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.instance import Instance
from htga_ray.problem.schedule import Schedule
from tests.islands.toy import INSTANCE, Toy, ToyPopulation, essence, search

BUSY_ISLANDS = {
    "count": 3,
    "interval": 7,
    "topology": "random",
    "selection": "tournament",
    "replacement": "random",
}


class LossyHost(ThreadHost):
    """Loses a worker at each report for which `loses()` is true."""

    can_lose_workers = True

    def __init__(self, loses):
        super().__init__(2)
        self.loses = loses

    @contextmanager
    def lease(self, *arguments):
        def lossy(peer):
            def call(method, *arguments):
                if method == "report" and self.loses():
                    raise WorkerLostError("planted")
                return peer.call(method, *arguments)

            return SimpleNamespace(call=call, tell=peer.tell)

        with super().lease(*arguments) as lease:
            yield lease._replace(workers=list(map(lossy, lease.workers)))


def overall(outcome):
    return [point for point in outcome.curve if point.island == OVERALL]


@pytest.mark.parametrize(
    ("stop", "reason"),
    [
        ({"generations": 60}, "generations"),
        ({"evaluations": 200}, "evaluations"),
        ({"stagnation": 25}, "stagnation"),
        ({"generations": 5000, "target": 430}, "target"),
    ],
)
@pytest.mark.parametrize("delay", [0, 2])
def test_neither_cpus_nor_pauses_nor_losses_change_a_counted_run(stop, reason, delay, monkeypatch):
    islands = BUSY_ISLANDS | {"delay": delay}
    expected = essence(search(stop, islands, host=ThreadHost(1)))
    assert expected["reason"] == reason
    assert expected["migrations"]
    assert essence(search(stop, islands, host=ThreadHost(3))) == expected

    monkeypatch.setattr(evolving, "SLICE_SECONDS", 0.0003)
    monkeypatch.setattr(coordinator, "CHECKPOINT_SECONDS", 0)
    reports = itertools.count(1)
    disturbed = search(stop, islands, host=LossyHost(lambda: next(reports) % 3 == 0))
    assert disturbed.recoveries > 0
    assert essence(disturbed) == expected


def test_seeds_differ():
    first, second = (essence(search({"generations": 5}, seed=seed)) for seed in (0, 1))
    assert first["start"] != second["start"]


def test_generations_are_per_island_and_evaluations_are_shared():
    assert search({"generations": 30}).evaluations == 2 * (Toy.size + 30)
    outcome = search({"evaluations": 101}, {"count": 3})
    last = {point.island: point.evaluations for point in outcome.curve}
    assert last == {OVERALL: 101, 0: 34, 1: 34, 2: 33}


def test_fewer_evaluations_than_islands_still_give_a_schedule():
    assert search({"evaluations": 1}, {"count": 3}).stop_reason == "evaluations"


@pytest.mark.parametrize("count", [1, 2])
def test_stagnation_counts_from_the_last_overall_gain(count):
    outcome = search({"stagnation": 33}, {"count": count})
    best = outcome.schedule.makespan
    found = min(p.generation for p in outcome.curve if p.best == best and p.island != OVERALL)
    assert outcome.generations == found + 33


def test_a_run_that_meets_its_lower_bound_is_optimal():
    instance = Instance.from_lists([[{0: 3}, {1: 4}], [{2: 5}]])
    outcome = search({}, instance=instance)
    assert (outcome.stop_reason, outcome.schedule.makespan) == ("optimal", 7)


def test_the_target_is_in_the_users_units():
    jobs = [
        [{m: ticks / 10 for m, ticks in INSTANCE.options(o).items()} for o in range(*span)]
        for span in pairwise(INSTANCE.first_operation)
    ]
    outcome = search({"generations": 5000, "target": 43.05}, instance=Instance.from_lists(jobs))
    assert outcome.stop_reason == "target"
    assert 380 < outcome.schedule.makespan <= 430


@pytest.mark.parametrize("synchronous", [True, False])
def test_more_islands_than_cpus_share_a_time_budget(synchronous):
    islands = {"count": 5, "interval": 2, "synchronous": synchronous}
    outcome = search({"seconds": 1.0}, islands, toy=Toy(step_seconds=0.005))
    reached = {point.island: point.generation for point in outcome.curve}
    assert outcome.stop_reason == "seconds"
    assert outcome.search_seconds >= 1.0
    assert min(reached[island] for island in range(5)) > 0


def test_a_run_waits_for_a_first_schedule_however_short_its_time():
    outcome = search({"seconds": 1e-6}, toy=Toy(step_seconds=0.05))
    assert (outcome.stop_reason, outcome.generations) == ("seconds", 0)


def test_without_barriers_a_fast_island_does_not_wait_for_a_slow_one():
    toys = [Toy(), Toy(step_seconds=0.02)]
    outcome = search({"seconds": 1.0}, {"synchronous": False, "interval": 5}, toy=toys)
    reached = {point.island: point.generation for point in outcome.curve}
    assert reached[0] > reached[1] + 10
    assert {move.destination for move in outcome.migrations} == {0, 1}
    to_slow = Counter(move.generation for move in outcome.migrations if move.destination == 1)
    assert set(to_slow.values()) == {1}


@pytest.mark.parametrize("stop", [{"generations": 50}, {"evaluations": 90}, {"stagnation": 30}])
def test_every_counted_limit_ends_an_asynchronous_run(stop):
    assert search(stop, {"synchronous": False, "count": 3}).stop_reason in stop


def test_an_earlier_schedule_is_never_lost():
    earlier = search({"generations": 600}).schedule
    assert search({"generations": 1}).schedule.makespan > earlier.makespan
    assert search({"generations": 1}, initial=earlier).schedule.makespan <= earlier.makespan


def test_an_invalid_earlier_schedule_is_refused():
    good = search({"generations": 1}).schedule
    at_once = Schedule(INSTANCE, good.machine, 0 * good.start, good.end - good.start)
    with pytest.raises(InputError, match="initial schedule"):
        search({"generations": 1}, initial=at_once)


def test_a_wrong_schedule_is_never_reported(monkeypatch):
    step = ToyPopulation.step

    def step_and_cheat(self, limits):
        step(self, limits)
        self.state.best_start[:] = 0

    monkeypatch.setattr(ToyPopulation, "step", step_and_cheat)
    with pytest.raises(HtgaError, match="invalid"):
        search({"generations": 3})


def test_an_island_that_kills_every_worker_ends_the_run():
    with pytest.raises(HtgaError, match="workers in a row"):
        search({"generations": 5}, host=LossyHost(lambda: True))


def test_a_run_cancelled_before_it_starts_has_nothing_to_give():
    cancel = threading.Event()
    cancel.set()
    with pytest.raises(Cancelled):
        search({}, cancel=cancel)


@pytest.mark.parametrize("count", [1, 3])
def test_the_observer_hears_the_whole_run(count):
    heard = []
    outcome = search({"generations": 100}, {"count": count}, observer=heard.append)
    last = {point.island: point for point in outcome.curve}.values()
    assert {point for news in heard for point in news.points} | {*last} == set(outcome.curve)
    assert (heard[-1].fraction, heard[-1].overall.best) == (1.0, outcome.schedule.makespan)


@pytest.mark.parametrize("synchronous", [True, False])
def test_no_axis_of_the_overall_curve_runs_backwards(synchronous):
    outcome = search({"generations": 200}, {"count": 3, "synchronous": synchronous})
    for before, after in pairwise(overall(outcome)):
        assert before.generation <= after.generation
        assert before.evaluations <= after.evaluations
        assert before.seconds <= after.seconds
        assert before.best >= after.best
    last = overall(outcome)[-1]
    assert (last.evaluations, last.best) == (outcome.evaluations, outcome.schedule.makespan)


def test_the_overall_curve_places_each_gain_at_its_own_generation():
    curve = overall(search({"generations": 60}))
    gains = [after for before, after in pairwise(curve) if after.best < before.best]
    gains = {point.generation: point for point in gains if point.generation > 0}
    assert any(generation % 20 for generation in gains)
    for generation, gain in gains.items():
        cut_short = search({"generations": generation})
        assert cut_short.schedule.makespan == gain.best
        assert abs(cut_short.evaluations - gain.evaluations) <= 1


def test_under_a_time_budget_the_overall_curve_shows_each_gain_when_it_happened():
    outcome = search({"seconds": 0.3}, {"count": 4}, host=ThreadHost(1))
    points = sorted((p for p in outcome.curve if p.island != OVERALL), key=lambda p: p.seconds)
    for point in points:
        shown = min(p.best for p in overall(outcome) if p.seconds <= point.seconds)
        assert shown <= point.best


def test_the_mean_is_followed_within_a_long_first_epoch():
    outcome = search({"generations": 90}, {"interval": 250})
    assert len({point.mean for point in outcome.curve if point.island == 0}) > 5
    assert len({point.mean for point in overall(outcome)}) > 3


def test_a_run_that_ends_before_the_first_island_has_reported_keeps_its_initial_schedule(
    monkeypatch,
):
    initial, ended = search({"generations": 2000}).schedule, threading.Event()
    monkeypatch.setattr(evolving.Island, "admit", lambda *_: ended.wait(3))
    outcome = search({"seconds": 0.001}, {"count": 2}, initial=initial)
    ended.set()
    assert outcome.schedule.makespan <= initial.makespan
