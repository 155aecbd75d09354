"""Runs that begin without a valid schedule, or never get one."""

import math
from dataclasses import dataclass

import pytest

from htga_ray import InfeasibleError, InputError, Model, NoScheduleError, solve
from htga_ray.islands import coordinator
from htga_ray.islands.host import Cancelled
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.search.arrays import INVALID
from tests.islands.toy import Toy, ToyPopulation, essence, interrupted_at, search

ENDLESS = {"seconds": 600}


@dataclass(frozen=True)
class DeadlineToy(Toy):
    """It knows deadlines too."""

    proves: bool = False

    @property
    def seeks_proofs(self):
        return self.proves

    def open(self, shop, state, memory):
        return _DeadlinePopulation(self, shop, state, memory)


class _DeadlinePopulation(ToyPopulation):
    def _cost(self, end):
        late = int((end - self.shop.rules.deadlines.end).clip(0).sum())
        return INVALID + late if late else int(end.max())


def saw(deadlines, others=0):
    """Each job takes 3 on the saw and then 2 on the drill."""
    model = Model("saw")
    machines = [*map(model.add_machine, ("Saw", "Drill"))]
    for number, deadline in enumerate([*deadlines, *[None] * others]):
        model.add_job(name := f"J{number}", deadline=deadline)
        for machine, duration in zip(machines, (3, 2), strict=True):
            model.add_operation(name, {machine: duration})
    return model.instance()


TIGHT = saw([5 + 3 * place for place in range(6)])
CLASH = ["deadline: job J0 must end by 7", "deadline: job J2 must end by 6"]


@pytest.mark.parametrize("stop", [ENDLESS, {"generations": 10**9}])
def test_a_proof_of_the_proving_island_ends_the_run(stop, monkeypatch):
    monkeypatch.setattr(coordinator, "_FIRST_CLASH_SECONDS", math.inf)
    with pytest.raises(InfeasibleError, match="no valid schedule") as error:
        search(stop, toy=DeadlineToy(proves=True), instance=saw([7, 30, 6, 30]))
    assert error.value.rules == CLASH


@pytest.mark.parametrize("stop", [ENDLESS, {"generations": 2}])
def test_a_local_clash_is_proved_in_a_large_shop_by_any_algorithm(stop):
    with pytest.raises(InfeasibleError) as error:
        search(stop, toy=DeadlineToy(), instance=saw([7, 9000, 6, *[9000] * 50], others=300))
    assert sorted(error.value.rules) == CLASH


def test_a_plain_clash_is_told_before_the_search():
    with pytest.raises(InfeasibleError, match="job J1 must end by 4"):
        search(ENDLESS, toy=DeadlineToy(fails_at=0), instance=saw([9, 4]))


@pytest.mark.parametrize("stop", [{"generations": 3, "target": 1e15}, {"stagnation": 5}])
def test_without_a_proof_it_names_what_the_nearest_schedule_breaks(stop):
    """The second rank lifts the cost of that target above those of invalid schedules."""
    problem = Problem(TIGHT, Objective.of(["makespan", {"flow_time": 9}]))
    with pytest.raises(NoScheduleError, match="found in time") as error:
        search(stop, toy=DeadlineToy(frozen=True), instance=problem)
    assert not isinstance(error.value, InfeasibleError)
    assert "no valid schedule" not in str(error.value)
    assert all("after its job's deadline" in line for line in error.value.rules)
    assert error.value.rules[0] in str(error.value)


def test_the_proving_island_finds_a_valid_schedule_that_the_search_does_not():
    outcome = search(ENDLESS, toy=DeadlineToy(frozen=True, proves=True), instance=TIGHT)
    assert (outcome.stop_reason, outcome.value) == ("optimal", 20)


def test_no_record_holds_an_invalid_cost():
    heard, toy = [], DeadlineToy(step_seconds=0.001)
    run = {"toy": toy, "instance": saw([5, 8, 14, 17], others=1), "progress_seconds": 0.01}
    stop, islands = {"generations": 5000, "target": 99}, {"count": 3, "interval": 2}
    outcome = search(stop, islands, observer=heard.append, **run)
    assert outcome.stop_reason in ("target", "optimal")
    assert heard[0].makespan is None
    points = [*outcome.curve, *(point for news in heard for point in news.points)]
    points += [news.overall for news in heard if news.makespan is not None]
    assert min(point.generation for point in points) > 2
    assert max(max(point.best, point.mean) for point in points) < 99
    assert all(each.cost < 99 for each in outcome.migrations)


def test_a_run_resumes_from_a_checkpoint_with_only_invalid_schedules(tmp_path):
    instance, stop = saw([5, 8, 14, 17], others=1), {"generations": 5000}
    run = {"toy": DeadlineToy(step_seconds=0.01), "instance": instance}
    with pytest.raises(Cancelled):
        interrupted_at(0, stop, **run, checkpoint=(path := tmp_path / "checkpoint"))
    assert path.exists()
    assert essence(search(stop, **run, checkpoint=path)) == essence(search(stop, **run))


def test_a_callback_is_told_of_no_value_and_can_give_up():
    def give_up(status):
        assert status.makespan is status.objective_value is None
        raise StopIteration

    with pytest.raises(NoScheduleError, match="found in time"):
        solve(TIGHT, DeadlineToy(frozen=True), seconds=600, progress=give_up)


def test_an_algorithm_refuses_a_shop_before_ray_is_started(monkeypatch):
    class Particular(Toy):
        def check(self, shop):
            raise InputError("it cannot honour deadlines")

    monkeypatch.setattr("htga_ray.api.solving.open_cluster", None)
    with pytest.raises(InputError, match="cannot honour"):
        solve(TIGHT, [Toy(), Particular()], ray=True)
