"""Runs in which an island hands its best cost to CP-SAT."""

import subprocess
import sys
import threading
from dataclasses import dataclass
from pathlib import Path

import pytest

from htga_ray import HtgaTs, Tabu, read, solve
from htga_ray.files.generator import generate
from htga_ray.islands.checkpoint import read_checkpoint
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.bounds import lower_bound
from htga_ray.search.arrays import NEVER
from htga_ray.search.exact import pace, solver
from tests.islands.toy import Toy, essence, interrupted_at, search

# Its optimum is above the bound that is known from the start.
SHOP = generate(6, 4, operations=4, flexibility=2, durations=(1, 99), seed=3)
ENDLESS = {"seconds": 600}


@dataclass(frozen=True)
class ProvingToy(Toy):
    """Frozen, it never improves a schedule, so that all gains are CP-SAT's."""

    seeks_proofs = True

    def generation_seconds(self, shop):
        return 0.01

    def open(self, shop, state, memory):
        population = super().open(shop, state, memory)
        put = population.replace

        def replace(index, solution):
            if solution.cost == NEVER:
                jobs = shop.job_of[solution.start.argsort(kind="stable")]
                solution = population._decode(solution.option, jobs)
            put(index, solution)

        population.replace = replace
        return population


@pytest.fixture(scope="module")
def optimum():
    value = solve(SHOP, "tabu", generations=20).makespan
    assert value > lower_bound(SHOP)
    return value


@pytest.fixture
def endless_attempts(monkeypatch):
    """Attempts that go on until they are stopped, and then have a bound one above the first."""
    attempts = []

    class Endless:
        def __init__(self, shop, question, effort):
            self.bound, self.stopped = question.bound(question.lowest + 1), threading.Event()
            self.stop = self.stopped.set
            attempts.append(self)

        def solve(self):
            self.stopped.wait(600)
            return solver.Answer(self.bound, is_settled=False)

    monkeypatch.setattr(solver, "Attempt", Endless)
    return attempts


@pytest.mark.parametrize("stop", [ENDLESS, {"generations": 10**9}, {"stagnation": 10**9}])
@pytest.mark.parametrize("count", [1, 3])
def test_a_better_schedule_joins_an_island_and_its_proof_ends_the_run(stop, count, optimum):
    outcome = search(stop, {"count": count}, toy=ProvingToy(frozen=True), instance=SHOP)
    assert outcome.stop_reason == "optimal"
    assert outcome.schedule.makespan == outcome.lower_bound == optimum


@pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")
def test_the_default_search_proves_the_workshop():
    result = solve(read(Path(__file__).parents[2] / "examples/workshop.csv"), seconds=600)
    assert (result.stop_reason, result.lower_bound) == ("optimal", result.makespan)
    assert result.schedule.makespan > lower_bound(result.schedule.instance)


@pytest.mark.parametrize("algorithm", [HtgaTs(proof=False), Tabu()])
def test_only_the_default_search_with_its_switch_on_makes_attempts(algorithm, monkeypatch):
    monkeypatch.setattr(pace, "_EVEN", 0)
    assert solve(SHOP, generations=20).stop_reason == "optimal"
    result = solve(SHOP, algorithm, generations=20)
    assert (result.stop_reason, result.lower_bound) == ("generations", lower_bound(SHOP))


def test_a_run_that_makes_no_attempts_does_not_import_the_solver():
    run = "h.solve(h.read('example'), h.HtgaTs(proof=False), generations=1)"
    code = f"import sys, htga_ray as h; {run}; sys.exit('ortools' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_counted_run_is_the_same_on_any_cpus_and_after_a_resume(monkeypatch, tmp_path):
    """Attempts are too short for a proof, but long enough for bounds and better schedules."""
    efforts = [(0.1, pace.Effort(0.002, relaxes)) for relaxes in (False, True, False)]
    monkeypatch.setattr(pace, "_ATTEMPTS", efforts)
    monkeypatch.setattr(pace, "_EFFORT_GROWTH", 1)
    shop = generate(10, 6, operations=6, flexibility=2, durations=(1, 99), seed=1)
    run = {"generations": 300}, {"count": 3, "interval": 7}
    options = {"toy": ProvingToy(step_seconds=0.001, frozen=True), "instance": shop}
    whole = search(*run, **options, host=ThreadHost(3))
    assert whole.stop_reason == "generations"
    assert whole.value < search(*run, toy=Toy(frozen=True), instance=shop).value

    options |= {"checkpoint": tmp_path / "checkpoint", "host": ThreadHost(1)}
    assert interrupted_at(60, *run, **options, progress_seconds=0.01).stop_reason == "interrupted"
    assert read_checkpoint(tmp_path / "checkpoint").facts["proofs"][0][-1] > 0  # failures
    resumed = search(*run, **options)
    assert (essence(resumed), resumed.lower_bound) == (essence(whole), whole.lower_bound)


@pytest.mark.parametrize("islands", [{"count": 2}, {"count": 5, "topology": "random", "delay": 1}])
def test_in_a_timed_run_neighbours_go_on_during_an_attempt(endless_attempts, islands):
    toy = ProvingToy(frozen=True)
    outcome = interrupted_at(500, ENDLESS, {"interval": 5, **islands}, toy=toy, instance=SHOP)
    last = {point.island: point for point in outcome.curve}
    assert last[0].evaluations < last[1].evaluations / 2
    assert outcome.lower_bound > lower_bound(SHOP)  # from the attempt that was cut short
    assert all(attempt.stopped.is_set() for attempt in endless_attempts)


def test_an_attempt_that_is_interrupted_in_a_counted_run_is_made_again(
    endless_attempts, monkeypatch, tmp_path
):
    run, cancel = ({"generations": 10**9}, {"count": 2}), threading.Event()
    options = {"toy": ProvingToy(), "instance": SHOP}
    saved = {"checkpoint": tmp_path / "checkpoint"}

    def observe(_):
        if endless_attempts:
            cancel.set()

    cut = search(*run, **options, **saved, observer=observe, cancel=cancel)
    assert (cut.stop_reason, cut.lower_bound) == ("interrupted", lower_bound(SHOP))
    assert endless_attempts[0].stopped.is_set()
    monkeypatch.undo()
    assert essence(search(*run, **options, **saved)) == essence(search(*run, **options))


def test_the_time_limit_stops_the_real_solver(monkeypatch):
    monkeypatch.setattr(pace, "_ATTEMPTS", [(0.001, pace.Effort(10**6))] * 3)
    shop = generate(20, 15, operations=15, flexibility=2, durations=(1, 99), seed=1)
    outcome = search({"seconds": 0.5}, toy=ProvingToy(frozen=True), instance=shop)
    assert outcome.stop_reason == "seconds"
