"""Runs in which an island hands its best cost to CP-SAT."""

import subprocess
import sys
import threading
from pathlib import Path

import pytest

from htga_ray import HtgaTs, Tabu, read, solve
from htga_ray.files.generator import generate
from htga_ray.islands.checkpoint import read_checkpoint
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.bounds import lower_bound
from htga_ray.search.exact import policy, solver
from htga_ray.search.island import Proofs
from tests.islands.toy import PROVABLE, ProvingToy, Toy, essence, interrupted_at, search

ENDLESS = {"seconds": 600}


@pytest.fixture(scope="module")
def optimum():
    value = solve(PROVABLE, "tabu", generations=20).makespan
    assert value > lower_bound(PROVABLE)
    return value


@pytest.fixture
def endless_attempts(monkeypatch):
    """Attempts that go on until they are stopped, and then have a bound one above the first."""
    attempts = []

    class Endless:
        def __init__(self, shop, subproblem, effort):
            self.bound, self.stopped = subproblem.bound(subproblem.lowest + 1), threading.Event()
            self.stop = self.stopped.set
            attempts.append(self)

        def solve(self):
            self.stopped.wait(600)
            return solver.AttemptResult(self.bound, is_settled=False)

    monkeypatch.setattr(solver, "Attempt", Endless)
    return attempts


@pytest.mark.parametrize("stop", [ENDLESS, {"generations": 10**9}, {"stagnation": 10**9}])
@pytest.mark.parametrize("count", [1, 3])
def test_a_better_schedule_joins_an_island_and_its_proof_ends_the_run(stop, count, optimum):
    outcome = search(stop, {"count": count}, toy=ProvingToy(frozen=True), instance=PROVABLE)
    assert outcome.stop_reason == "optimal"
    assert outcome.schedule.makespan == outcome.lower_bound == optimum


@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
def test_the_default_search_proves_the_workshop():
    result = solve(read(Path(__file__).parents[2] / "examples/workshop.csv"), seconds=600)
    assert (result.stop_reason, result.lower_bound) == ("optimal", result.makespan)
    assert result.schedule.makespan > lower_bound(result.schedule.instance)


@pytest.mark.parametrize("algorithm", [HtgaTs(proof=False), Tabu()])
def test_only_the_default_search_with_its_switch_on_makes_attempts(algorithm, monkeypatch):
    monkeypatch.setattr(policy, "_EVEN", 0)
    assert solve(PROVABLE, generations=20).stop_reason == "optimal"
    result = solve(PROVABLE, algorithm, generations=20)
    assert (result.stop_reason, result.lower_bound) == ("generations", lower_bound(PROVABLE))


def test_a_run_that_makes_no_attempts_does_not_import_the_solver():
    run = "h.solve(h.read('example'), h.HtgaTs(proof=False), generations=1)"
    code = f"import sys, htga_ray as h; {run}; sys.exit('ortools' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_counted_run_is_the_same_on_any_cpus_and_after_a_resume(monkeypatch, tmp_path):
    """Attempts are too short for a proof, but long enough for bounds and better schedules."""
    monkeypatch.setattr(policy, "_round", lambda number: (1.5, 0.002))
    shop = generate(10, 6, operations=6, flexibility=2, durations=(1, 99), seed=1)
    run = {"islands": {"count": 3, "interval": 7}, "instance": shop}
    toy, path = ProvingToy(step_seconds=0.002, frozen=True), tmp_path / "checkpoint"
    alone = {"toy": toy, "checkpoint": path, "host": ThreadHost(1)}
    cut = interrupted_at(120, {"generations": 10**9}, **run, **alone)
    assert Proofs(*read_checkpoint(path).facts["proofs"][0]).failures > 0

    stop = {"generations": cut.generations + 100}
    resumed, whole = search(stop, **run, **alone), search(stop, **run, toy=toy, host=ThreadHost(3))
    assert (essence(resumed), resumed.lower_bound) == (essence(whole), whole.lower_bound)
    assert whole.value < search(stop, **run, toy=Toy(frozen=True)).value


@pytest.mark.parametrize("islands", [{"count": 2}, {"count": 5, "topology": "random", "delay": 1}])
def test_in_a_timed_run_neighbours_go_on_during_an_attempt(endless_attempts, islands):
    toy = ProvingToy(frozen=True)
    outcome = interrupted_at(500, ENDLESS, {"interval": 5, **islands}, toy=toy, instance=PROVABLE)
    last = {point.island: point for point in outcome.curve}
    assert last[0].evaluations < last[1].evaluations / 2
    assert outcome.lower_bound > lower_bound(PROVABLE)  # from the attempt that was cut short
    assert all(attempt.stopped.is_set() for attempt in endless_attempts)


def test_an_attempt_that_is_interrupted_in_a_counted_run_is_made_again(
    endless_attempts, monkeypatch, tmp_path
):
    run, cancel = ({"generations": 10**9}, {"count": 2}), threading.Event()
    options = {"toy": ProvingToy(), "instance": PROVABLE}
    saved = {"checkpoint": tmp_path / "checkpoint"}

    def observe(_):
        if endless_attempts:
            cancel.set()

    cut = search(*run, **options, **saved, observer=observe, cancel=cancel)
    assert (cut.stop_reason, cut.lower_bound) == ("interrupted", lower_bound(PROVABLE))
    assert endless_attempts[0].stopped.is_set()
    monkeypatch.undo()
    assert essence(search(*run, **options, **saved)) == essence(search(*run, **options))


def test_the_time_limit_stops_the_real_solver(monkeypatch):
    monkeypatch.setattr(policy, "_FIRST_ROUND", (0.001, 10**6))
    shop = generate(20, 15, operations=15, flexibility=2, durations=(1, 99), seed=1)
    outcome = search({"seconds": 0.5}, toy=ProvingToy(frozen=True), instance=shop)
    assert outcome.stop_reason == "seconds"
