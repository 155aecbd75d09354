"""Tiny shops with every time rule, and their optima, where idle time may be needed or may pay.

For given modes and orders, each rule says that some start is no earlier than other starts make it.
So raising starts until no rule is broken gives that order's earliest plan, or shows that it has
none. For the earliness, each job is then held back a tick at a time.
"""

from decimal import Decimal
from fractions import Fraction
from itertools import chain, combinations, product

from htga_ray.problem.measures import MEASURES
from tests.tiny_shops import MOST_BITS, Row, TinyShop

# Beyond these, the brute force leaves plans out.
_MOST_ROUNDS, _MOST_TICKS_HELD_BACK, _MOST_PLANS_HELD_BACK = 200, 16, 3000


class TimedShop(TinyShop):
    """`is_exhaustive` says whether `plans` had every optimum. Those that it gave are all valid."""

    _measures, _sizes = (*MEASURES, MEASURES[-1]), (1, 2, 3, 3, 4, 4, 4)
    _usual_bits = 1, 2, 2, 2, 3, 3, 3, 12, 31, 38

    def _add_rules(self):
        """Fixed starts and deadlines lie near those of some plan, so that many are just met."""
        draw, units, plan = self._random, self._units, {}
        parts = "max_wait", "blocks", "overlap", "start", "deadline", "early"
        self._has |= {part for part in parts if draw.random() < 0.6}
        everything = range(len(self.operations))
        self.overlap = {own: self._share(own) for own in everything if self._maybe("overlap")}
        while choices := [*self._choices(plan)]:
            plan |= self._placed(plan, *draw.choice(choices), draw.choice([0, 0, self._time()]))

        def near(time):
            return draw.choice([time, time, time, time + self._time(), time + 1, max(time - 1, 0)])

        def far():
            return draw.getrandbits(draw.randint(0, MOST_BITS))

        self.max_wait = {
            own: draw.choice([0, near(each.wait), near(each.wait), self._time(), far()])
            for own, each in enumerate(self.operations)
            if self._maybe("max_wait")
        }
        self.blocking = {own for own in everything if self._maybe("blocks")}
        self.fixed = {
            own: near(row.start) if draw.random() < 0.9 else far()
            for own, row in plan.items()
            if self._maybe("start") and draw.random() < 0.5
        }
        self.deadline = {
            job: near(end) if draw.random() < 0.9 else draw.choice([far(), far(), -far()])
            for job, end in self._job_ends(plan).items()
            if self._maybe("deadline")
        }
        self.early = {}
        for job, end in self._job_ends(plan).items():
            if self._maybe("early"):
                self.early[job] = self._weight()
                if (own := self.jobs[job]).due is None or draw.random() < 0.7:
                    self.jobs[job] = own._replace(due=near(end))
        self.job_rules = {
            job: {"deadline": units(self.deadline.get(job)), "early_weight": self.early.get(job)}
            for job in self.jobs
        }
        self.operation_rules = {
            own: {
                "max_wait": units(self.max_wait.get(own)),
                "blocks": own in self.blocking,
                "overlap": self.overlap.get(own),
                "start": units(self.fixed.get(own)),
            }
            for own in everything
        }

    def _share(self, own):
        """Its durations become multiples of the share's denominator."""
        draw, operation = self._random, self.operations[own]
        parts = draw.choice([1, 2, 2, 4, 5, *[1000] * (self._bits > 9)])

        def whole(time):
            if isinstance(time, dict):
                return {worker: whole(each) for worker, each in time.items()}
            return time + -time % parts

        self.operations[own] = operation._replace(on=whole(operation.on))
        return Decimal(draw.randint(0, parts)) / parts

    def _job_ends(self, plan):
        ends = sorted((row.end, self.operations[own].job) for own, row in plan.items())
        return {job: end for end, job in ends}

    def _earliness(self, ends):
        early = ((self.jobs[job].due - ends[job], weight) for job, weight in self.early.items())
        return sum(max(time, 0) * Fraction(weight) for time, weight in early)

    # The rules.

    def _holds(self, own, held, work):
        return [*zip(held, self._parts(own, held, work), strict=True)]

    def _passed(self, own, row):
        if own not in self.overlap:
            return row.end
        work = self._duration(own, row.machine, row.held)
        share = int(Fraction(self.overlap[own]) * work)
        holds = self._holds(own, row.held, work)
        return min(row.end, self._moment(row.machine, holds, row.start, share))

    def _lag_between(self, plan, earlier, machine):
        return self.operations[earlier].wait + self.transport[plan[earlier].machine, machine]

    def _ready(self, plan, own, machine):
        operation = self.operations[own]
        arrivals = (
            self._passed(n, plan[n]) + self._lag_between(plan, n, machine) for n in operation.after
        )
        return max(operation.release, self.jobs[operation.job].release, *arrivals)

    def _successors(self, own):
        return [n for n, each in enumerate(self.operations) if own in each.after]

    def _leaves(self, plan, own):
        starts = (plan[n].start for n in self._successors(own) if own in self.blocking)
        return max([plan[own].end, *starts])

    def _row(self, step, start, least_end=0):
        """The first that starts and ends no sooner."""
        members, machine, held = step
        work = max(self._duration(each, machine, held) for each in members)
        holds = self._holds(members[0], held, work)
        down, pauses = (
            self._down(machine, holds, 0),
            all(self.operations[n].pauses for n in members),
        )

        def first_from(time):
            while work and (
                any(since <= time < until for since, until in down)
                or (not pauses and self._moment(machine, holds, time, work) > time + work)
            ):
                time = min(until for _, until in down if until > time)
            return Row(machine, time, self._moment(machine, holds, time, work), 0, held)

        if (row := first_from(start)).end >= least_end:
            return row
        enough = least_end
        while enough - start > 1:
            middle = (start + enough) // 2
            start, enough = (
                (middle, enough) if first_from(middle).end < least_end else (start, middle)
            )
        return first_from(enough)

    def _orders(self, steps=()):
        """Each step is a batch, a machine and resources. Instants may go before predecessors."""
        placed = {*self.kept, *(own for members, _, _ in steps for own in members)}
        if not (left := [own for own in range(len(self.operations)) if own not in placed]):
            yield steps
        for own in left:
            operation = self.operations[own]
            for machine, time in operation.on.items():
                others = [n for n in left if n > own and machine in self.operations[n].on]
                others *= machine in self.batch
                rests = chain(*(combinations(others, n) for n in range(len(others) + 1)))
                workers = [time] * isinstance(time, dict)
                for rest, held in product(
                    rests, product(*workers, *(n for n, _ in operation.needs))
                ):
                    members = own, *rest
                    if len({*held}) < len(held):
                        continue
                    if machine in self.batch and not self._may_share(machine, members):
                        continue
                    missing = {n for each in members for n in self.operations[each].after}
                    missing -= {*placed, *members}
                    is_instant = not any(self._duration(each, machine, held) for each in members)
                    if is_instant or not missing or missing <= self.overlap.keys():
                        yield from self._orders((*steps, (members, machine, held)))

    def _raised(self, plan, steps, place, least_ends):
        """That step's row, as early as all other rows allow."""
        members, machine, held = step = steps[place]
        own = members[0]
        start = max(self.now, *(self._ready(plan, each, machine) for each in members))
        start = max(start, plan[own].start, *(self.fixed.get(each, 0) for each in members))
        least_end = max(least_ends.get(each, 0) for each in members)
        for each in members:
            for n in self.operations[each].after:
                least_end = max(least_end, plan[n].end + self._lag_between(plan, n, machine))
            for n in self._successors(each) if each in self.max_wait else ():
                least_end = max(least_end, plan[n].start - self.max_wait[each])
        before = [*self.kept, *(n for earlier, _, _ in steps[:place] for n in earlier)]
        frees = (t for n in before for r, t in self.let_go(n, plan[n]).items() if r in held)
        before = [n for n in before if plan[n].machine == machine]
        last, start = before[-1] if before else None, max([start, *frees])
        free = max([0, *(self._leaves(plan, n) for n in before)])
        if last is None or last in self.kept:
            free = max(free, self._setup_may_begin(machine, self._family(own)))
        family = "first" if last is None else self._family(last)
        setup = self.setups[machine].get((family, self._family(own)), 0)
        start = max(start, self._done_by(self.down[machine], free, setup))
        # At one moment, they would be one batch, or would go by their numbers.
        if last is not None and plan[last].start == start == self._row(step, start).end:
            start += machine in self.batch or last > own
        return self._row(step, start, least_end)._replace(setup=setup)

    def _is_too_late(self, plan, own):
        row, operation = plan[own], self.operations[own]
        begun = (n for n in operation.after if n in self.kept and n in self.max_wait)
        latest = min(
            [self.fixed.get(own, row.start), *(plan[n].end + self.max_wait[n] for n in begun)]
        )
        return row.start > latest or row.end > self.deadline.get(operation.job, row.end)

    def _earliest(self, steps, least_ends):
        plan = self.kept | {own: self._row(step, self.now) for step in steps for own in step[0]}
        last_down = max((until for own in (*self.down, *self.away) for _, until in own), default=0)
        rounds_without_downtime = 0
        for _ in range(_MOST_ROUNDS):
            moved = []
            for place, (members, _, _) in enumerate(steps):
                row, before = self._raised(plan, steps, place, least_ends), plan[members[0]]
                moved += [before.start] * (row.start > before.start)
                plan |= dict.fromkeys(members, row._replace(setup=0)) | {members[0]: row}
                if any(self._is_too_late(plan, own) for own in members):
                    return None
            if not moved:
                return plan
            # Without downtime these are longest paths, so only a cycle can go on for so long.
            rounds_without_downtime = (rounds_without_downtime + 1) * (min(moved) >= last_down)
            if rounds_without_downtime > 2 * len(steps) + 2:
                return None
        self.is_exhaustive = False
        return None

    def _held_back(self, plan):
        """Each way to have one early job end later: by which operation, and when."""
        for job, end in self._job_ends(plan).items():
            if self.early.get(job) and end < (due := self.jobs[job].due):
                is_near = due - end <= _MOST_TICKS_HELD_BACK
                self.is_exhaustive &= is_near
                for own in plan.keys() - self.kept.keys():
                    if self.operations[own].job == job:
                        yield own, end + 1 if is_near else due

    def plans(self, with_idle_time=None):
        """Empty if none is valid. They have needless idle time if the objective may gain by it."""
        if with_idle_time is None:
            with_idle_time = any("weighted_earliness" in rank for rank in self.objective)
        # Such holds can be taken in a circle, which no order gives.
        self.is_exhaustive = not any(p == 0 for each in self.operations for _, p in each.needs)
        orders, plans, spare = {}, {}, _MOST_PLANS_HELD_BACK
        for steps in self._orders():
            users = [[s for s in steps if s[1] == machine] for machine in self.machines]
            users += ([s for s in steps if resource in s[2]] for resource in range(len(self.away)))
            orders.setdefault(repr(users), steps)
        for steps in orders.values():
            seen = set()
            for least_ends in (queue := [{}]):
                if not (plan := self._earliest(steps, least_ends)):
                    continue
                if (key := tuple(sorted(plan.items()))) not in seen and with_idle_time:
                    later = [least_ends | {own: end} for own, end in self._held_back(plan)]
                    spare -= len(later)
                    self.is_exhaustive &= spare >= 0
                    queue += later * (spare >= 0)
                seen.add(key)
                plans[key] = plan
        return list(plans.values())
