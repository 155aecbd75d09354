"""Which rule a schedule is told that it breaks, in a shop with resources and batches."""

from dataclasses import replace

import numpy as np
import pytest

from htga_ray import Model, Schedule
from htga_ray.problem.verify import violations

ANN, BOB, SETTER = range(3)
# For each operation: its machine, start, end and resources.
VALID = {
    "Shaft": (0, 0, 4, ANN, SETTER),
    "Pin": (1, 2, 13, BOB, SETTER),
    "Long": (2, 1, 6, -1, -1),
    "Short": (2, 1, 6, -1, -1),
    "Soft": (2, 8, 10, -1, -1),
    "Big": (2, 10, 12, -1, -1),
}


def works():
    model = Model()
    lathe, mill = model.add_machine("Lathe"), model.add_machine("Mill")
    furnace = model.add_machine("Furnace", batch=2.5)
    model.add_setups(furnace, {("hard", "soft"): 2, ("hard", "hard"): 1})
    ann, bob = model.add_resource("Ann", down=[(20, 22)]), model.add_resource("Bob", down=[(5, 10)])
    setter = model.add_resource("Setter", down=[(30, 40)])
    setting = [{"any": [setter, ann], "for": 2}]
    model.add_operation(model.add_job("Shaft"), {lathe: {ann: 4}}, needs=setting, pauses=False)
    model.add_operation(model.add_job("Pin"), {mill: {ann: 3, bob: 6}}, needs=setting)
    model.add_operation(model.add_job("Long"), {furnace: 5}, family="hard")
    model.add_operation(model.add_job("Short"), {furnace: 2}, family="hard", release=1)
    model.add_operation(model.add_job("Soft"), {furnace: 2}, family="soft")
    model.add_operation(model.add_job("Big"), {furnace: 2}, family="soft", size=2)
    return model.instance()


def planned(now=None, **changes):
    rows = np.array([*(VALID | changes).values()])
    return Schedule(works(), *rows.T[:3], now, rows[:, 3:])


def test_a_resource_may_be_away_once_it_is_let_go():
    assert violations(planned()) == []
    assert violations(planned(Shaft=(0, 28, 32, ANN, SETTER))) == []
    assert violations(planned(Pin=(1, 29, 45, BOB, SETTER))) == []


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        (
            {"Shaft": (0, 14, 18, BOB, SETTER)},
            "resource: job Shaft operation 1 needs 'Ann' on machine Lathe, but holds resource Bob "
            "in its place",
        ),
        (
            {"Shaft": (0, 0, 4, ANN, -1)},
            "resource: job Shaft operation 1 needs one of 'Ann', 'Setter', but holds none",
        ),
        ({"Shaft": (0, 0, 4, ANN, 7)}, "but holds an unknown resource in its place"),
        (
            {"Shaft": (0, 0, 4, ANN, ANN)},
            "resource: job Shaft operation 1 holds resource Ann for two",
        ),
        ({"Big": (2, 10, 12, ANN, -1)}, "resource: job Big operation 1 holds resource Ann, but"),
        (
            {"Pin": (1, 1, 12, BOB, SETTER)},
            "booking: job Pin operation 1 starts at 1 with resource Setter, which job Shaft "
            "operation 1 holds until 2",
        ),
        ({"Pin": (1, 3, 6, ANN, SETTER)}, "booking: job Pin operation 1 starts at 3 with resource"),
        ({"Pin": (1, 9, 16, BOB, SETTER)}, "to 16, and starts while resource Bob is down"),
        ({"Pin": (1, 2, 8, BOB, SETTER)}, "to 8, and ends while resource Bob is down"),
        (
            {"Pin": (1, 29, 35, BOB, SETTER)},
            "duration: job Pin operation 1 takes 6 on machine Mill with resource Bob, but runs "
            "from 29 to 35, with downtime of resource Setter",
        ),
        ({"Shaft": (0, 18, 24, ANN, SETTER)}, "from 18 to 24, over downtime of resource Ann"),
        (
            {"Long": (2, 0, 5, -1, -1), "Short": (2, 0, 5, -1, -1)},
            "release: job Short operation 1 starts at 0, before it is released at 1",
        ),
        ({"Short": (2, 2, 4, -1, -1)}, "until 6; a batch starts and ends together"),
        ({"Soft": (2, 7, 9, -1, -1)}, "setup: job Soft operation 1 needs a setup of 2"),
        (
            {"Short": (2, 8, 10, -1, -1), "Big": (2, 12, 14, -1, -1)},
            "family: job Soft operation 1, of the family 'soft', shares a batch on machine Furnace "
            "with job Short operation 1, of the family 'hard'",
        ),
        (
            {"Big": (2, 8, 10, -1, -1)},
            "batch: that of job Soft operation 1 has the size 3, but machine Furnace holds at "
            "most 2.5",
        ),
    ],
)
def test_each_broken_rule_is_named(changes, complaint):
    (broken,) = violations(planned(**changes))
    assert complaint in broken


def test_a_batch_works_for_as_long_as_the_longest_in_it():
    _, short = violations(planned(Long=(2, 1, 3, -1, -1), Short=(2, 1, 3, -1, -1)))
    assert "Short operation 1 takes 5 on machine Furnace, as the longest in its batch" in short


def test_a_schedule_without_resources_lacks_each():
    broken = violations(replace(planned(), resources=np.zeros((0, 0), np.int64)))
    assert sum(line.endswith("but holds none") for line in broken) == 4
    assert violations(replace(planned(), resources=np.zeros(6, np.int64)))[0].startswith("shape")


def test_facts_need_only_be_possible():
    early = {"Pin": (1, 1, 7, BOB, SETTER)}  # The setter was quick, and Bob stayed on.
    assert violations(planned(now=2, **early)) == []
    assert violations(planned(now=1, **early))[-1].startswith("booking")
    (broken,) = violations(planned(now=5, Pin=(1, 3, 6, ANN, SETTER)))
    assert broken.startswith("booking")
