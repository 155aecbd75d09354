"""The verifier runs none of the code that a search rests on, so one fault cannot fool both."""

import ast
import sys
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest

from htga_ray import Evaluator, HtgaError, InputError, Instance, Tabu, solve
from htga_ray.files.witness import witness
from htga_ray.problem import measures, timing, verify as verifier
from htga_ray.problem.clock import Clock
from htga_ray.problem.verify import verify, violations
from tests.real_shops import plant, random_model

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

FOR_MESSAGES = {
    *("Instance.describe", "Instance.format_time", "Clock.format_amount"),
    *("format_moment", "format_ticks", "quote", "quote_all", "summarise"),
}


@pytest.fixture(scope="module")
def schedules():
    """A quick plan of each of many shops, and others with times and machines mixed up."""
    found = []
    for seed in range(150):
        with suppress(InputError):
            plan = witness(random_model(seed, rich=True, timed=seed % 2).instance())
            rng = np.random.default_rng(seed)
            order = rng.permutation(len(plan.start))
            dated = replace(plan.instance, clock=Clock(datetime(2030, 1, 1), "hours"))
            found += [
                plan,
                replace(plan, start=plan.start + 1, end=plan.end + 1),
                replace(plan, start=plan.start[order], end=plan.end[order]),
                replace(plan, start=0 * plan.start, end=0 * plan.end + 2, instance=dated),
                replace(plan, machine=plan.machine[order], now=int(rng.choice(plan.end))),
            ]
    return found


def calls_in_verifying(schedule):
    """The functions of the verifier that run, and the package's others that those call."""
    own, others = set(), set()

    def module(frame):
        return frame.f_globals.get("__name__", "")

    def note(frame, event, _):
        if event != "call" or not module(frame).startswith("htga_ray."):
            return
        if module(frame).startswith(verifier.__name__):
            own.add(frame.f_code.co_name)
            return
        caller = frame.f_back
        while caller and not module(caller).startswith("htga_ray."):
            caller = caller.f_back
        if caller and module(caller).startswith(verifier.__name__):
            others.add(frame.f_code.co_qualname)

    # Copies have no cached properties, whose use would not show.
    instance = replace(schedule.instance, constraints=replace(schedule.instance.constraints))
    schedule, earlier = replace(schedule, instance=instance), sys.getprofile()
    sys.setprofile(note)
    try:
        violations(schedule)
        with suppress(HtgaError):
            verify(schedule)
    finally:
        sys.setprofile(earlier)
    return own, others


def test_the_verifier_calls_other_code_only_to_word_its_messages(schedules):
    reached = set()
    for schedule in schedules:
        own, others = calls_in_verifying(schedule)
        assert others <= (FOR_MESSAGES if violations(schedule) else set())
        reached |= own
    trees = (ast.parse(path.read_text()) for path in Path(verifier.__file__).parent.glob("*.py"))
    nodes = (node for tree in trees for node in ast.walk(tree))
    assert {node.name for node in nodes if isinstance(node, ast.FunctionDef)} <= reached


def test_its_measures_are_those_that_results_report(schedules):
    valid = [schedule for schedule in schedules if not violations(schedule)]
    assert len(valid) > 50
    for schedule in valid:
        assert verify(schedule) == measures.measure(schedule)


def test_a_helper_that_hides_the_setups_from_the_search_is_found_out(monkeypatch):
    chromosomes = np.random.default_rng(0).random((10, 2, plant().num_operations))

    def decode_all():
        return [*map(Evaluator(plant()).schedule, chromosomes)]

    decode_all()
    # Its code is replaced, so that the fault reaches every module that has imported it.
    no_family = (lambda instance, table, operation: 0 * (table + operation) - 1).__code__
    monkeypatch.setattr(timing.family_places, "__code__", no_family)
    with pytest.raises(HtgaError, match="invalid: setup: "):
        decode_all()


def test_a_result_cannot_report_a_wrong_measure(monkeypatch):
    monkeypatch.setattr(measures, "workloads", lambda schedule: np.array([1, 1]))
    shop = Instance.from_lists([[{1: 4}, {2: 2}], [{1: 3, 2: 1}]])
    with pytest.raises(HtgaError, match=r"would report .*'total_workload': 2,"):
        solve(shop, Tabu(), generations=1, islands=1)
