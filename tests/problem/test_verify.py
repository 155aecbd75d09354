from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given

from htga_ray.errors import HtgaError
from htga_ray.problem.critical_path import critical_path
from htga_ray.problem.instance import Instance
from htga_ray.problem.model import Model
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.verify import verify, violations
from tests.shops import instances, random_schedule

SHOP = Instance.from_lists([[{1: 4}, {2: 2}], [{1: 0, 2: 1}]])


def schedule(*rows):
    return Schedule(SHOP, *np.array(rows).T)


@pytest.mark.parametrize(
    ("rows", "rules"),
    [
        ([(0, 0, 4), (1, 4, 6), (0, 0, 0)], []),
        ([(0, 0, 4), (1, 4, 6), (0, 4, 4)], []),
        ([(0, 0, 4), (1, 4, 6), (0, 2, 2)], ["overlap"]),
        ([(0, 0, 4), (1, 4, 6), (1, 5, 6)], ["overlap"]),
        ([(0, 0, 4), (1, 3, 5), (1, 0, 1)], ["precedence"]),
        ([(0, 0, 3), (1, 4, 6), (1, 0, 1)], ["duration"]),
        ([(0, 0, 4), (0, 4, 6), (9, 0, 1)], ["machine", "machine"]),
        ([(0, -1, 3), (1, 4, 6), (-1, 0, 0)], ["start", "missing"]),
        ([(0, 0, 4)], ["shape"]),
    ],
)
def test_each_broken_rule_is_named(rows, rules):
    assert [line.partition(":")[0] for line in violations(schedule(*rows))] == rules


@pytest.mark.parametrize("pauses", [True, False])
@pytest.mark.parametrize("work", range(4))
def test_of_all_starts_and_ends_around_downtime_only_the_true_ones_pass(work, pauses):
    model, down = Model(), {3, 4, 6}
    machine = model.add_machine("Saw", down=[(3, 5), (6, 7)])
    model.add_operation(model.add_job("Legs"), {machine: work}, pauses=pauses)
    shop = model.instance()
    for start, end in product(range(11), repeat=2):
        ticks = {*range(start, end)}
        is_right = len(ticks - down) == work and not {start, end - 1} & down
        is_right = is_right and (pauses or not ticks & down) if work else start == end
        plan = Schedule(shop, *np.array([[0], [start], [end]]))
        assert (not violations(plan)) == is_right, (start, end)


def test_verify_raises_with_the_first_violation():
    with pytest.raises(HtgaError, match="job 1 operation 2 starts at 3, before"):
        verify(schedule((0, 0, 4), (1, 3, 5), (1, 0, 1)))


@given(instances())
def test_the_critical_path_of_a_valid_schedule_spans_its_makespan(instance):
    valid = random_schedule(instance)
    assert violations(valid) == []
    path = critical_path(valid)
    assert (valid.start[path[0]], valid.end[path[-1]]) == (0, valid.makespan)
    for before, after in pairwise(path):
        assert valid.end[before] == valid.start[after]
        same_job = instance.job_of[before] == instance.job_of[after]
        assert same_job or valid.machine[before] == valid.machine[after]


def test_the_critical_path_stops_at_needless_idle_time():
    assert critical_path(schedule((0, 0, 4), (1, 5, 7), (1, 0, 1))) == [1]
