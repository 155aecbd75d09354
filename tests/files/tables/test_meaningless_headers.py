"""Under headers that say nothing, a table gives the right shop or a refusal, never another shop."""

import os
import random
from string import ascii_lowercase
from unittest import mock

import pytest

from htga_ray.errors import InputError
from htga_ray.files.tables import advice
from tests.files.advice import outcomes
from tests.files.layouts import csv_text, parsed, routes, workbook_bytes

pytestmark = pytest.mark.filterwarnings("ignore::htga_ray.errors.InputWarning")

SEEDS = range(int(os.environ.get("HTGA_TABLE_SEEDS", 150)))


class Dice(random.Random):
    def words(self, count):
        """No language has these, and they are no unit of time."""
        found = {}
        while len(found) < count:
            found["Q" + "".join(self.choices(ascii_lowercase, k=4))] = None
        return list(found)

    def labels(self, count, stem):
        first = self.choice([0, 1, 1, 101])
        numbers = [str(number) for number in range(first, first + count)]
        return self.choice([numbers, [stem + each for each in numbers], self.words(count)])

    def shop(self, machines, *, choices=3, flow=False, same_time=False):
        longest = self.choice([3, 9, 30, 99])
        quarters = self.random() < 0.2

        def time():
            return self.randint(1, longest) + (0.25 if quarters else 0)

        def options():
            chosen = self.sample(machines, self.randint(1, min(choices, len(machines))))
            shared = time()
            return {machine: shared if same_time else time() for machine in chosen}

        def route():
            if flow:
                return [{machine: time()} for machine in machines]
            return [options() for _ in range(self.randint(1, 5))]

        return {job: route() for job in self.labels(self.randint(1, 7), "J")}

    def steps(self, jobs):
        """Each operation with its job and its label."""
        style, total = self.randrange(5), 0
        for job, route in jobs.items():
            names = self.words(len(route))
            for at, options in enumerate(route):
                total += 1
                yield job, [at + 1, at, 10 * (at + 1), total, names[at]][style], options


def long(dice, machines):
    jobs = dice.shop(machines, choices=dice.choice([1, 3]))
    rows = [[job, step, *each] for job, step, own in dice.steps(jobs) for each in own.items()]
    return jobs, rows, [None] * 4


def long_in_any_order(dice, machines):
    jobs, rows, header = long(dice, machines)
    order = dice.sample(range(4), 4)
    if isinstance(rows[0][1], int) and dice.random() < 0.3:
        rows.sort(key=lambda row: row[2])  # As in a list of each machine's work.
    return jobs, [[row[at] for at in order] for row in rows], header


def long_without_steps(dice, machines):
    jobs = dice.shop(machines, choices=1)
    rows = [[job, *each] for job, _, own in dice.steps(jobs) for each in own.items()]
    return jobs, rows, [None] * 3


def lists(dice, machines):
    jobs = dice.shop(machines, same_time=True)
    rows = [[job, step, ", ".join(own), min(own.values())] for job, step, own in dice.steps(jobs)]
    return jobs, rows, [None] * 4


def wide(dice, machines):
    machines = dice.words(len(machines) + 1)
    jobs, blank = dice.shop(machines, choices=9), dice.choice([None, "-", 0])
    rows = [[j, step, *(own.get(m, blank) for m in machines)] for j, step, own in dice.steps(jobs)]
    return jobs, rows, [None, None, *machines]


def wide_without_steps(dice, machines):
    jobs, rows, header = wide(dice, machines)
    return jobs, [[job, *times] for job, _, *times in rows], header[1:]


def flow_shop(dice, machines):
    machines = dice.words(len(machines) + 1)
    jobs = dice.shop(machines, flow=True)
    rows = [[job, *(time for own in route for time in own.values())] for job, route in jobs.items()]
    return jobs, rows, [None, *machines]


def padded(rows):
    width = max(map(len, rows))
    return [row + [None] * (width - len(row)) for row in rows], [None] * width


def route_pairs(dice, machines):
    jobs = dice.shop(machines, choices=1)
    rows = [[job, *(x for own in route for x in own.popitem())] for job, route in copy(jobs)]
    return jobs, *padded(rows)


def alternative_pairs(dice, machines):
    jobs = dice.shop(machines)
    rows = [[job, step, *sum(own.items(), ())] for job, step, own in dice.steps(jobs)]
    return jobs, *padded(rows)


def copy(jobs):
    return [(job, [dict(options) for options in route]) for job, route in jobs.items()]


LAYOUTS = [
    *(long, long_in_any_order, long_without_steps, lists),
    *(wide, wide_without_steps, flow_shop, route_pairs, alternative_pairs),
]


def table(layout, seed):
    dice = Dice(seed)
    jobs, rows, header = layout(dice, dice.labels(dice.randint(1, 6), "M"))
    numbered = [f"c{number}" for number in range(len(header))]
    names = dice.choice([dice.words(len(header)), numbered])
    return jobs, [[own or name for own, name in zip(header, names, strict=True)], *rows]


def shop_or_none(content):
    try:
        with mock.patch.object(advice, "_MOST_TRIED", 0):  # Trying out the advice takes longest.
            return routes(parsed(content))
    except InputError:
        return None


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_is_never_another_shop(layout):
    for seed in SEEDS:
        jobs, rows = table(layout, seed)
        content = workbook_bytes(Qwer=rows) if seed % 50 == 0 else csv_text(rows)
        assert shop_or_none(content) in (jobs, None), (seed, csv_text(rows))


def test_two_matrices_are_never_another_shop():
    for seed in SEEDS[::5]:
        dice = Dice(seed)
        jobs = dice.shop(dice.labels(dice.randint(2, 6), "M"), choices=1)
        jobs = dict(zip(map(str, range(1, 9)), jobs.values(), strict=False))
        sheets = [
            padded([[part(own) for own in route] for route in jobs.values()])[0]
            for part in (min, lambda own: min(own.values()))
        ]
        dice.shuffle(sheets)
        content = workbook_bytes(**dict(zip(dice.words(2), sheets, strict=True)))
        assert shop_or_none(content) in (jobs, None), (seed, sheets)


@pytest.mark.parametrize("layout", [long, wide])
def test_values_alone_decide_some_tables(layout):
    """Refusing all would pass the tests above."""
    tables = (table(layout, seed) for seed in SEEDS)
    assert sum(shop_or_none(csv_text(rows)) == jobs for jobs, rows in tables) > len(SEEDS) / 20


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_advice_mostly_leads_to_the_right_shop(layout):
    """A refusal lists six readings at most, and a tiny table may fit dozens."""
    found = 0
    for seed in SEEDS[::10]:
        jobs, rows = table(layout, seed)
        shops = outcomes(
            lambda columns, rows=rows: parsed(csv_text(rows), columns=columns), depth=5
        )
        found += any(routes(shop) == jobs for shop in shops)
    assert found >= 0.5 * len(SEEDS[::10])
