"""Shops of up to five operations, with every field drawn over its whole range, and their optima.

The brute force reads the rules off the manual, and shares no code with the product.
"""

import random
import warnings
from decimal import Decimal
from fractions import Fraction
from itertools import count, pairwise, product
from typing import NamedTuple

import numpy as np

from htga_ray import InputError, Model
from htga_ray.problem.measures import MEASURES
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.replanning import PlanRow, begun_by
from htga_ray.problem.schedule import Schedule

FAMILIES = ("red", "white", "blue")
MOST_BITS, MOST_DECIMALS = 53, 9


class Operation(NamedTuple):
    job: int
    number: int
    on: dict
    after: list
    wait: int
    family: str | None
    pauses: bool


class Job(NamedTuple):
    release: int
    due: int | None
    weight: Decimal


class Row(NamedTuple):
    machine: int
    start: int
    end: int
    setup: int


class TinyShop:
    """Its times are in ticks of `10 ** -decimals`."""

    def __init__(self, seed):
        self._random = draw = random.Random(seed)
        self._bits = draw.choice([3, 3, 6, 12, 17, 24, 29, 31, 33, 38, draw.randint(0, MOST_BITS)])
        self._unit = draw.choice([1, 1, draw.getrandbits(max(0, self._bits - 4)) or 1])
        self._strays = draw.choice([0, 0, 0.1])  # the share of numbers with a size of their own
        self.decimals = draw.choice([0, 0, 0, 1, draw.randint(0, MOST_DECIMALS)])
        self._has = {
            part for part in ("down", "setups", "graph", "lags", "facts") if draw.random() < 0.5
        }
        self.machines = range(draw.randint(1, 3))
        self.down = [self._downtime() for _ in self.machines]
        self.setups = [self._setup_table() for _ in self.machines]
        self.transport = {route: self._lag() for route in product(self.machines, repeat=2)}
        owners = sorted(draw.randrange(4) for _ in range(draw.choice([1, 2, 3, 4, 4, 5, 5])))
        self.jobs = {job: self._job() for job in owners}
        self.operations = self._operations(owners)
        self.objective = [self._rank() for _ in range(draw.choice([1, 1, 2, 3]))]
        self.now, self.earlier, self.kept = 0, {}, {}
        self.is_replanned = draw.random() < 0.4
        if self.is_replanned:
            self._begin()

    def _whole(self, bits):
        draw = self._random
        return draw.getrandbits(
            draw.randint(0, MOST_BITS) if draw.random() < self._strays else bits
        )

    def _time(self):
        if self._random.random() < 0.1:
            return 0
        time = self._whole(self._bits)
        return time - time % self._unit

    def _lag(self):
        return self._time() if "lags" in self._has and self._random.random() < 0.5 else 0

    def _weight(self):
        draw = self._random
        if draw.random() < 0.8:
            return Decimal(self._whole(2) + (draw.random() < 0.8))
        digits = draw.getrandbits(draw.randint(0, draw.choice([12, MOST_BITS])))
        return Decimal(digits).scaleb(-draw.randint(0, MOST_DECIMALS))

    def _downtime(self):
        lengths = [self._time() for _ in range(2 * self._random.randint(0, 4))]
        edges = [sum(lengths[: n + 1]) for n in range(len(lengths) * ("down" in self._has))]
        return [span for span in [*pairwise(edges)][::2] if span[0] < span[1]]

    def _setup_table(self):
        """By the previous family, which is "first" at the start, and the next. One is left out."""
        if "setups" not in self._has or self._random.random() < 0.2:
            return {}
        pairs = product(("first", *FAMILIES[:2]), FAMILIES[:2])
        return {pair: self._time() * self._random.randint(0, 1) for pair in pairs}

    def _job(self):
        draw = self._random
        far = draw.getrandbits(draw.randint(0, MOST_BITS))
        due = draw.choice([None, self._time(), 2 * self._time(), -9 * self._time(), far, -far])
        return Job(draw.choice([0, 0, self._time()]), due, self._weight())

    def _operations(self, owners):
        draw, operations = self._random, []
        ranked = draw.sample(range(len(owners)), len(owners))
        for own, job in enumerate(owners):
            number = owners[: own + 1].count(job)
            after = [own - 1] * (number > 1)
            if "graph" in self._has:
                after = [other for other in ranked[: ranked.index(own)] if draw.random() < 0.3]
            eligible = draw.sample(self.machines, draw.randint(1, min(2, len(self.machines))))
            on = {machine: self._time() for machine in eligible}
            family, pauses = draw.choice([*FAMILIES, *FAMILIES[:2], None]), draw.random() < 0.6
            operations.append(Operation(job, number, on, after, self._lag(), family, pauses))
        return operations

    def _rank(self):
        names = self._random.sample(MEASURES, self._random.choice([1, 1, 1, 2, 3]))
        if len(names) == 1 and self._random.random() < 0.7:
            return {names[0]: Decimal(1)}
        return {name: self._weight() for name in names}

    def _begin(self):
        draw, plan = self._random, {}
        while choices := [*self._choices(plan)]:
            own, machine = draw.choice(choices)
            plan[own] = self._placed(plan, own, machine, draw.choice([0, 0, self._time()]))
        self.earlier = plan = self._as_it_went(plan) if "facts" in self._has else plan
        moments = [time for row in plan.values() for time in (row.start, row.end)]
        moments = [max(0, time) for time in moments]
        self.now = draw.choice([draw.randint(0, max(moments)), draw.choice(moments), self._time()])
        self.kept = {own: row for own, row in plan.items() if row.start < self.now}

    def _as_it_went(self, plan):
        """In the same order, at times that heed no duration, lag, release or downtime."""
        draw, went = self._random, {}
        opening = draw.choice([0, -self._time()])
        for own, (machine, _, _, setup) in plan.items():
            after = self.operations[own].after
            ends = [row.end for n, row in went.items() if n in after or row.machine == machine]
            start = max([opening, *ends]) + draw.choice([0, self._time()])
            went[own] = Row(machine, start, start + 1 + self._time(), setup)
        return went

    # The rules.

    def _choices(self, plan):
        for own, operation in enumerate(self.operations):
            if own not in plan and all(other in plan for other in operation.after):
                yield from ((own, machine) for machine in operation.on)

    def _done_by(self, machine, time, work):
        for since, until in self.down[machine]:
            if work and until > time and since < time + work:
                time, work = until, work - max(0, since - time)
        return time + work

    def _begun_at(self, machine, time, work):
        for since, until in reversed(self.down[machine]):
            if work and since < time and until > time - work:
                time, work = since, work - max(0, time - until)
        return time - work

    def _setup_may_begin(self, machine, family):
        """Now, unless the earlier plan has begun one for that family."""
        for own, row in self.earlier.items():
            if self.kept.get(own) is None and row.machine == machine:
                is_alike = self.operations[own].family == family
                began = self._begun_at(machine, row.start, row.setup)
                return min(self.now, began) if is_alike else self.now
        return self.now

    def _placed(self, plan, own, machine, earliest):
        """As early as it can run, after all that the plan has on the machine."""
        operation, work = self.operations[own], self.operations[own].on[machine]
        start = max(earliest, self.jobs[operation.job].release)
        for other in operation.after:
            lag = self.operations[other].wait + self.transport[plan[other].machine, machine]
            start = max(start, plan[other].end + lag)
        last = next((other for other in reversed(plan) if plan[other].machine == machine), None)
        free, family = (0, "first") if last is None else (plan[last].end, self._family(last))
        setup = self.setups[machine].get((family, operation.family), 0)
        if last is None or last in self.kept:
            free = max(free, self._setup_may_begin(machine, operation.family))
        start = max(start, self._done_by(machine, free, setup))
        if self.setups[machine] and not work and last is not None and last > own:
            start += plan[last].start == start  # At one moment, they would go by their numbers.
        while work:
            end = self._done_by(machine, start, work)
            start = self._begun_at(machine, end, work)
            if operation.pauses or end - start == work:
                break
            start = min(until for _, until in self.down[machine] if until > start)
        return Row(machine, start, self._done_by(machine, start, work), setup)

    def _family(self, own):
        return self.operations[own].family

    def plans(self):
        """Every plan without needless idle time, from every order and choice of machines."""
        layer = {(): self.kept}
        for _ in range(len(self.operations) - len(self.kept)):
            longer = (
                plan | {own: self._placed(plan, own, machine, self.now)}
                for plan in layer.values()
                for own, machine in self._choices(plan)
            )
            layer = {
                tuple(sorted(plan.items(), key=lambda item: item[1].machine)): plan
                for plan in longer
            }
        return list(layer.values())

    def measures(self, plan):
        """In the user's units."""
        tick, ends, loads = Fraction(1, 10**self.decimals), {}, [0] * len(self.machines)
        for own, row in plan.items():
            job = self.operations[own].job
            ends[job] = max(ends.get(job, row.end), row.end)
            loads[row.machine] += self.operations[own].on[row.machine]
        jobs = [(ends[name], job, Fraction(job.weight)) for name, job in self.jobs.items()]
        late = [(end - job.due, w) for end, job, w in jobs if job.due is not None and end > job.due]
        return {
            "makespan": tick * max(0, *ends.values()),
            "weighted_tardiness": tick * sum(time * weight for time, weight in late),
            "tardy_jobs": sum(weight for _, weight in late),
            "max_tardiness": tick * max((time for time, _ in late), default=0),
            "flow_time": tick * sum(max(0, end - job.release) * w for end, job, w in jobs),
            "total_workload": tick * sum(loads),
            "max_workload": tick * max(loads),
            "setup_time": tick * sum(row.setup for row in plan.values()),
        }

    def values(self, measures):
        """Of the objective's ranks."""
        return [
            sum(Fraction(weight) * measures[name] for name, weight in rank.items())
            for rank in self.objective
        ]

    # To the product, and back.

    def _units(self, ticks):
        return None if ticks is None else Decimal(ticks).scaleb(-self.decimals)

    def problem(self):
        model, units = Model(), self._units
        for machine in self.machines:
            model.add_machine(f"M{machine}", down=[[*map(units, s)] for s in self.down[machine]])
            if table := {pair: units(time) for pair, time in self.setups[machine].items()}:
                first = {family: table.pop(("first", family)) for family in FAMILIES[:2]}
                model.add_setups(f"M{machine}", table, first=first)
        for (source, destination), time in self.transport.items():
            model.add_transport(f"M{source}", f"M{destination}", units(time))
        for name, (release, due, weight) in self.jobs.items():
            model.add_job(f"J{name}", release=units(release), due=units(due), weight=weight)
        keys = [(f"J{each.job}", each.number) for each in self.operations]
        for job, _, on, after, wait, family, pauses in self.operations:
            on = {f"M{machine}": units(time) for machine, time in on.items()}
            rest = {"wait": units(wait), "family": family, "pauses": pauses}
            model.add_operation(f"J{job}", on, after=[keys[other] for other in after], **rest)
        instance, begun = model.instance(), None
        if self.is_replanned:
            rows = [
                PlanRow(*keys[own], f"M{row.machine}", *(Fraction(units(t)) for t in row[1:3]))
                for own, row in self.earlier.items()
            ]
            begun = begun_by(instance, rows, units(self.now))
            instance = begun.kept.instance
        if instance.time_scale != 10**self.decimals:
            raise InputError("its ticks are coarser than those drawn")
        for own, row in self.kept.items():
            if row.end > self.now and "facts" in self._has:  # Downtime may prolong it.
                if begun.kept.machine[own] != row.machine:
                    raise InputError("work that may not pause starts again")
                self.kept[own] = row._replace(end=int(begun.kept.end[own]))
        problem = Problem(instance, Objective.of(self.objective), begun)
        problem.check()
        return problem

    def schedule(self, instance, plan):
        columns = zip(*(plan[own][:3] for own in range(len(plan))), strict=True)
        now = self.now if self.is_replanned else None
        return Schedule(instance, *(np.array(column, np.int64) for column in columns), now)


def tiny_problems():
    """With its seed, each shop that is not refused as past the limits, and its problem."""
    for seed in count():
        shop = TinyShop(seed)
        try:
            with warnings.catch_warnings(action="ignore"):
                problem = shop.problem()
        except InputError as refusal:
            assert any(cause in str(refusal) for cause in _REFUSALS), (seed, refusal)  # noqa: PT017
        else:
            yield seed, shop, problem


_REFUSALS = (
    *("above the limit", "too large to compare", "fits no window"),
    *("weight above 0", "same measure twice", "coarser than those drawn", "starts again"),
)
