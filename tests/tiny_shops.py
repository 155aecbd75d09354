"""Shops of up to five operations, with every field drawn over its whole range, and their optima.

The brute force reads the rules off the manual, and shares no code with the product.
"""

import math
import random
import warnings
from decimal import Decimal
from fractions import Fraction
from itertools import chain, combinations, count, pairwise, product
from typing import NamedTuple

import numpy as np

from htga_ray import InputError, Model
from htga_ray.problem.measures import MEASURES
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.replanning import PlanRow, begun_by
from htga_ray.problem.schedule import Schedule

FAMILIES = ("red", "white", "blue")
MOST_BITS, MOST_SIZE_BITS, MOST_DECIMALS = 53, 40, 9
MOST_ASSIGNMENTS = 48  # of machines and resources, beyond which an operation gets no more choices


class Operation(NamedTuple):
    job: int
    number: int
    on: dict  # for each machine a duration, or one for each worker
    after: list
    wait: int
    family: str | None
    pauses: bool
    needs: tuple = ()  # each has the resources to choose from, and its part of the work or None
    size: Decimal = Decimal(1)
    release: int = 0


class Job(NamedTuple):
    release: int
    due: int | None
    weight: Decimal


class Row(NamedTuple):
    machine: int
    start: int
    end: int
    setup: int
    held: tuple = ()


class TinyShop:
    """Its times are in ticks of `10 ** -decimals`. A `rich` one may have resources and batches."""

    _measures, _sizes = MEASURES[:8], (1, 2, 3, 4, 4, 5, 5)
    _usual_bits = 3, 3, 6, 12, 17, 24, 29, 31, 33, 38

    def __init__(self, seed, rich=False):
        self._random = draw = random.Random(seed)
        self._bits = draw.choice([*self._usual_bits, draw.randint(0, MOST_BITS)])
        self._unit = draw.choice([1, 1, draw.getrandbits(max(0, self._bits - 4)) or 1])
        self._strays = draw.choice([0, 0, 0.1])  # the share of numbers with a size of their own
        self.decimals = draw.choice([0, 0, 0, 1, draw.randint(0, MOST_DECIMALS)])
        self._has = {
            part for part in ("down", "setups", "graph", "lags", "facts") if draw.random() < 0.5
        }
        self.machines = range(draw.randint(1, 3))
        self.down = [self._downtime("down") for _ in self.machines]
        self.setups = [self._setup_table() for _ in self.machines]
        self.transport = {route: self._lag() for route in product(self.machines, repeat=2)}
        owners = sorted(draw.randrange(4) for _ in range(draw.choice(self._sizes)))
        self.jobs = {job: self._job() for job in owners}
        self.operations = self._operations(owners)
        self.away, self.batch = [], {}
        if rich:
            self._enrich()
        self.now, self.earlier, self.kept = 0, {}, {}
        self._add_rules()
        self.objective = [self._rank() for _ in range(draw.choice([1, 1, 2, 3]))]
        self.is_replanned = draw.random() < 0.4
        if self.is_replanned and self.can_run():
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

    def _downtime(self, part):
        lengths = [self._time() for _ in range(2 * self._random.randint(0, 4))]
        edges = [sum(lengths[: n + 1]) for n in range(len(lengths) * (part in self._has))]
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

    def _enrich(self):
        draw, parts = self._random, ("workers", "needs", "away", "batches", "releases")
        self._has |= {part for part in parts if draw.random() < 0.6}
        self.away = [self._downtime("away") for _ in range(draw.randint(1, 3))]
        bits = draw.choice([0, 0, 3, draw.randint(0, MOST_SIZE_BITS - 2)])
        unit = Decimal(draw.getrandbits(bits) + 1).scaleb(-draw.choice([0, 0, 1, MOST_DECIMALS]))
        hair = Decimal(1).scaleb(unit.as_tuple().exponent)
        for machine in self.machines:
            if self._maybe("batches"):
                self.batch[machine] = unit * draw.choice([0, 1, 2, 2, 3, 3, 4, 4])
        self._assignments = math.prod(len(each.on) for each in self.operations)
        for own, operation in enumerate(self.operations):
            on = {
                machine: {worker: self._time() for worker in self._some_resources()}
                if machine not in self.batch and self._maybe("workers")
                else time
                for machine, time in operation.on.items()
            }
            may_need = not on.keys() & self.batch.keys()
            self.operations[own] = operation._replace(
                on=on,
                family=draw.choice([operation.family, self.operations[0].family]),
                needs=tuple(
                    (self._some_resources(), draw.choice([None, self._time(), self._time() // 3]))
                    for _ in range(draw.choice([1, 1, 2]) * (may_need and self._maybe("needs")))
                ),
                size=draw.choice([0 * unit, unit, unit, unit, unit + hair, 2 * unit]),
                release=self._time() * self._maybe("releases") * draw.randint(0, 1),
            )

    def _add_rules(self):
        self.job_rules, self.operation_rules = {}, {}  # further arguments for the `Model`

    def _maybe(self, part):
        return part in self._has and self._random.random() < 0.65

    def _some_resources(self):
        most = min(len(self.away), 1 + (2 * self._assignments <= MOST_ASSIGNMENTS))
        chosen = self._random.sample(range(len(self.away)), self._random.randint(1, most))
        self._assignments *= len(chosen)
        return chosen

    def _rank(self):
        names = self._random.sample(self._measures, self._random.choice([1, 1, 1, 2, 3]))
        if len(names) == 1 and self._random.random() < 0.7:
            return {names[0]: Decimal(1)}
        return {name: self._weight() for name in names}

    def _begin(self):
        draw, plan = self._random, {}
        while choices := [*self._choices(plan)]:
            plan |= self._placed(plan, *draw.choice(choices), draw.choice([0, 0, self._time()]))
        batches = self._batches(plan).values()
        if any(own[1:] and plan[own[0]].start == plan[own[0]].end for own in batches):
            self._has.discard("facts")  # If it took time, it might hold its own predecessor.
        self.earlier = plan = self._as_it_went(plan) if "facts" in self._has else plan
        moments = [time for row in plan.values() for time in (row.start, row.end)]
        moments = [max(0, time) for time in moments]
        self.now = draw.choice([draw.randint(0, max(moments)), draw.choice(moments), self._time()])
        self.kept = {own: row for own, row in plan.items() if row.start < self.now}

    def _as_it_went(self, plan):
        """In the same order, at times that heed no duration, lag, release or downtime."""
        draw, went = self._random, {}
        opening = draw.choice([0, -self._time()])
        for (machine, *_), members in self._batches(plan).items():
            after = [other for own in members for other in self.operations[own].after]
            held = {*plan[members[0]].held}
            ends = [
                row.end
                for n, row in went.items()
                if n in after or row.machine == machine or held & {*row.held}
            ]
            start = max([opening, *ends]) + draw.choice([0, self._time()])
            end = start + 1 + self._time()
            went |= {own: plan[own]._replace(start=start, end=end) for own in members}
        return went

    # The rules.

    def _batches(self, plan):
        """In the plan's order. Off a batch machine, each operation is one of its own."""
        batches = {}
        for own, row in plan.items():
            batches.setdefault(
                row[:3] if row.machine in self.batch else (row.machine, own), []
            ).append(own)
        return batches

    def _choices(self, plan):
        """What can run next: some operations together, on a machine and with resources."""
        ready = [
            own
            for own, operation in enumerate(self.operations)
            if own not in plan and all(other in plan for other in operation.after)
        ]
        for own in ready:
            operation = self.operations[own]
            for machine, time in operation.on.items():
                if machine in self.batch:
                    others = [n for n in ready if n > own and machine in self.operations[n].on]
                    for rest in chain(*(combinations(others, n) for n in range(len(others) + 1))):
                        if self._may_share(machine, (own, *rest)):
                            yield (own, *rest), machine, ()
                    continue
                workers = [time] * isinstance(time, dict)
                for held in product(*workers, *(some for some, _ in operation.needs)):
                    if len({*held}) == len(held):
                        yield (own,), machine, held

    def _may_share(self, machine, members):
        size = sum(self.operations[own].size for own in members)
        return size <= self.batch[machine] and len({*map(self._family, members)}) == 1

    def _duration(self, own, machine, held):
        time = self.operations[own].on[machine]
        return time[held[0]] if isinstance(time, dict) else time

    def _parts(self, own, held, work):
        parts = [
            work if part is None else min(part, work) for _, part in self.operations[own].needs
        ]
        return [work] * (len(held) - len(parts)) + parts

    def _done_by(self, down, time, work):
        for since, until in down:
            if work and until > time and since < time + work:
                time, work = until, work - max(0, since - time)
        return time + work

    def _down(self, machine, holds, done):
        """The spans that stop the work once so much is done. A hold is a resource and its part."""
        away = (self.away[resource] for resource, part in holds if part > done)
        return sorted(chain(self.down[machine], *away))

    def _moment(self, machine, holds, time, work):
        for done, step in pairwise(sorted({0, work, *(part for _, part in holds if part < work)})):
            time = self._done_by(self._down(machine, holds, done), time, step - done)
        return time

    def let_go(self, own, row):
        """When each of its resources is free again."""
        work = self._duration(own, row.machine, row.held)
        holds = [*zip(row.held, self._parts(own, row.held, work), strict=True)]
        return {
            resource: row.end
            if part == work
            else min(row.end, self._moment(row.machine, holds, row.start, part))
            for resource, part in holds
        }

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

    def _ready(self, plan, own, machine):
        operation = self.operations[own]
        arrivals = (
            plan[n].end + self.operations[n].wait + self.transport[plan[n].machine, machine]
            for n in operation.after
        )
        return max(operation.release, self.jobs[operation.job].release, *arrivals)

    def _placed(self, plan, members, machine, held, earliest):
        """As early as they can run, after all that the plan has on the machine and resources."""
        own, work = members[0], max(self._duration(each, machine, held) for each in members)
        frees = [t for each in plan.items() for n, t in self.let_go(*each).items() if n in held]
        start = max(earliest, *frees, *(self._ready(plan, each, machine) for each in members))
        last = next((other for other in reversed(plan) if plan[other].machine == machine), None)
        free, family = (0, "first") if last is None else (plan[last].end, self._family(last))
        if machine in self.batch and last is not None and not work:
            # A batch of no duration may even hold an operation and its successor.
            batch = [*self._batches(plan)[plan[last][:3]], *members]
            if start <= plan[last].start == free and self._may_share(machine, batch):
                return dict.fromkeys(members, plan[last]._replace(setup=0))
        setup = self.setups[machine].get((family, self._family(own)), 0)
        if last is None or last in self.kept:
            free = max(free, self._setup_may_begin(machine, self._family(own)))
        start = max(start, self._done_by(self.down[machine], free, setup))
        # At one moment, they would be one batch, or would go by their numbers.
        if not work and last is not None and plan[last].start == start:
            start += machine in self.batch or (bool(self.setups[machine]) and last > own)
        holds = [*zip(held, self._parts(own, held, work), strict=True)]
        down, pauses = (
            self._down(machine, holds, 0),
            all(self.operations[n].pauses for n in members),
        )
        while work and (
            any(since <= start < until for since, until in down)
            or (not pauses and self._moment(machine, holds, start, work) > start + work)
        ):
            start = min(until for _, until in down if until > start)
        row = Row(machine, start, self._moment(machine, holds, start, work), 0, held)
        return dict.fromkeys(members, row) | {own: row._replace(setup=setup)}

    def _family(self, own):
        return self.operations[own].family

    def can_run(self):
        """Whether each operation has a machine that holds it, and different resources."""
        everything = range(len(self.operations))
        return all(any(self._choices({*everything} - {own})) for own in everything)

    def plans(self):
        """Every plan without needless idle time, from every order and all choices."""
        layers = [{} for _ in range(len(self.operations) + 1)]
        layers[len(self.kept)][()] = self.kept
        for plan in (plan for layer in layers for plan in layer.values()):
            for choice in self._choices(plan):
                longer = plan | self._placed(plan, *choice, self.now)
                key = tuple(sorted(longer.items(), key=lambda item: item[1].machine))
                layers[len(longer)][key] = longer
        return list(layers[-1].values())

    def measures(self, plan):
        """In the user's units."""
        tick, ends, loads = Fraction(1, 10**self.decimals), {}, [0] * len(self.machines)
        for own, row in plan.items():
            job = self.operations[own].job
            ends[job] = max(ends.get(job, row.end), row.end)
            loads[row.machine] += self._duration(own, row.machine, row.held)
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
            "weighted_earliness": tick * self._earliness(ends),
        }

    def _earliness(self, ends):
        return 0

    def values(self, measures):
        """Of the objective's ranks."""
        return [
            sum(Fraction(weight) * measures[name] for name, weight in rank.items())
            for rank in self.objective
        ]

    # To the product, and back.

    def _units(self, ticks):
        return None if ticks is None else Decimal(ticks).scaleb(-self.decimals)

    def _time_or_workers(self, time):
        if isinstance(time, dict):
            return {f"R{worker}": self._units(own) for worker, own in time.items()}
        return self._units(time)

    def problem(self):
        model, units = Model(), self._units
        for machine in self.machines:
            down = [[*map(units, span)] for span in self.down[machine]]
            model.add_machine(f"M{machine}", down=down, batch=self.batch.get(machine))
            if table := {pair: units(time) for pair, time in self.setups[machine].items()}:
                first = {family: table.pop(("first", family)) for family in FAMILIES[:2]}
                model.add_setups(f"M{machine}", table, first=first)
        for resource, spans in enumerate(self.away):
            model.add_resource(f"R{resource}", down=[[*map(units, span)] for span in spans])
        for (source, destination), time in self.transport.items():
            model.add_transport(f"M{source}", f"M{destination}", units(time))
        for name, (release, due, weight) in self.jobs.items():
            dates = {"release": units(release), "due": units(due), **self.job_rules.get(name, {})}
            model.add_job(f"J{name}", weight=weight, **dates)
        keys = [(f"J{each.job}", each.number) for each in self.operations]
        for own, each in enumerate(self.operations):
            model.add_operation(
                f"J{each.job}",
                {f"M{machine}": self._time_or_workers(time) for machine, time in each.on.items()},
                after=[keys[other] for other in each.after],
                wait=units(each.wait),
                family=each.family,
                pauses=each.pauses,
                needs=[{"any": [f"R{n}" for n in some], "for": units(p)} for some, p in each.needs],
                size=each.size,
                release=units(each.release),
                **self.operation_rules.get(own, {}),
            )
        instance, begun = model.instance(), None
        if self.is_replanned:
            rows = [
                PlanRow(
                    *keys[own],
                    f"M{row.machine}",
                    *(Fraction(units(t)) for t in row[1:3]),
                    resources=tuple(f"R{n}" for n in row.held),
                )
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
        held = np.full((len(plan), max(len(row.held) for row in plan.values())), -1)
        for own, row in plan.items():
            held[own, : len(row.held)] = row.held
        return Schedule(instance, *(np.array(column, np.int64) for column in columns), now, held)


def tiny_problems(rich=False, kind=TinyShop):
    """With its seed, each shop that is possible and within the limits, and its problem."""
    for seed in count():
        shop = kind(seed, rich)
        try:
            with warnings.catch_warnings(action="ignore"):
                problem = shop.problem()
        except InputError as refusal:
            causes = _REFUSALS if shop.can_run() else (*_REFUSALS, *_IMPOSSIBLE)
            assert any(cause in str(refusal) for cause in causes), (seed, refusal)  # noqa: PT017
        else:
            yield seed, shop, problem


_REFUSALS = (
    *("above the limit", "too large to compare", "fits no window"),
    *("weight above 0", "same measure twice", "coarser than those drawn", "starts again"),
)
_IMPOSSIBLE = "more needs than different resources", "machines hold at most"
