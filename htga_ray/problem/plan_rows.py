"""An earlier plan in the user's names and units, and what its rows report to the shop."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from htga_ray.errors import InputError, warn
from htga_ray.problem.details import IN_TURN, NO_PROGRESS, DoneStep, Progress
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.instance import Instance, operation_name, routes_by_job
from htga_ray.problem.progress import counted, require_possible, require_reported_by, shortened
from htga_ray.problem.ticks import Exact

# A shop that has finished nothing of so many orders was exported before the plan was carried out.
_ORDERS_OF_AN_OLD_EXPORT = 5


class PlanRow(NamedTuple):
    """An operation of an earlier plan. Its number is from 1."""

    job: str
    number: int
    machine: str
    start: Fraction
    end: Fraction | None
    step: str = ""
    label: str = ""
    is_forecast: bool = False  # whether the end is known to be one that we worked out
    resources: tuple[str, ...] = ()
    typed: Progress = NO_PROGRESS
    is_pinned: bool = False
    done: DoneStep | None = None  # if the shop itself reports it done, and so lacks it

    def name_in(self, instance: Instance) -> str:
        return operation_name(instance, self.job, self.number, self.step, self.label)


Pairs = Sequence[tuple[PlanRow, int | None]]  # each with its operation, if the shop has it


def with_current_posts(instance: Instance, rows: Sequence[PlanRow]) -> list[PlanRow]:
    """A post has another name once somebody joins or leaves it. Its earliest person decides."""
    named = {name for row in rows for name in row.resources}
    posts = {instance.resource_labels[n] for n in instance.details.people} - named
    post_of = {person: post for post in sorted(posts) for person in post.split(IN_TURN)}
    lost, renamed = named.difference(instance.resource_labels), dict[str, str]()
    turns = ((at, name, who) for name in lost for at, who in enumerate(name.split(IN_TURN)))
    for _, name, person in sorted(turns):
        if name not in renamed and post_of.get(person) in posts:
            renamed[name] = post_of[person]
            posts.remove(renamed[name])
    return [row._replace(resources=tuple(renamed.get(n, n) for n in row.resources)) for row in rows]


def with_typed(
    instance: Instance, pairs: Pairs, now: Fraction, *, is_saved: bool = False
) -> Instance:
    """The shop as it is at `now`, with what was typed into the plan taken off."""
    details, typed = instance.details, _typed(instance, pairs)
    pinned = frozenset(n for row, n in pairs if row.is_pinned and n is not None)
    if not (typed or pinned or details):
        return instance
    require_reported_by(instance, now)
    reports = {
        n: merged(details.progress.get(n), typed.get(n)) for n in {*details.progress, *typed}
    }
    for n, report in sorted(reports.items()):
        require_possible(instance, n, report, now)
    steps: dict[int, tuple[Progress, Exact | None]] = {}
    routes = [*routes_by_job(instance).values()]
    for route in (routes[job] for job in sorted({instance.job_of[n] for n in typed})):
        own = counted(instance, route, [reports.get(n, NO_PROGRESS) for n in route])
        steps |= dict(zip(route, own, strict=True))
    typed = {n: own._replace(done=True) if steps[n][0].done else own for n, own in typed.items()}
    instance = shortened(instance, steps)
    # Where work under way goes on now depends on the plan.
    begun = {n for n, own in reports.items() if own.has_begun and not is_saved}
    fixed_start = {n: at for n, at in instance.constraints.fixed_start.items() if n not in begun}
    return replace(
        instance,
        constraints=replace(instance.constraints, fixed_start=fixed_start),
        details=replace(instance.details, typed=typed, pinned=pinned),
    )


def merged(own: Progress | None, typed: Progress | None) -> Progress:
    """The shop's own report of an operation and the typed one. The further along wins."""
    if own is None or typed is None:
        return own or typed or NO_PROGRESS
    return typed._replace(
        done=bool(typed.done),
        start=own.start if typed.start is None else typed.start,
        machine=own.machine if own.has_begun and own.machine else typed.machine,
        quantity_done=max(own.quantity_done, typed.quantity_done),
        scrapped=max(own.scrapped, typed.scrapped),
    )


def _typed(instance: Instance, pairs: Pairs) -> dict[int, Progress]:
    typed, first = dict[int, Progress](), dict[str, int]()
    for row, operation in pairs:
        if operation is not None:
            first[row.job] = min(row.number, first.get(row.job, row.number))
            if row.typed is not NO_PROGRESS:
                typed[operation] = row.typed._replace(machine=row.machine)
    routes, lost = routes_by_job(instance), defaultdict[str, list[Progress]](list)
    for row in (row for row, n in pairs if n is None and row.typed is not NO_PROGRESS):
        own, known = row.typed, row.done.scrapped if row.done else 0
        # Done steps may have left the head of a route, or the shop with their order.
        is_head = 0 < row.number < first.get(row.job, math.inf)
        is_new = own.as_of is None and (own.has_begun or own.done is False)
        if not (row.done or (is_head and (own.done or not is_new))):
            cause = "has progress, but the shop has no such step"
            raise InputError(f"{own.place}{row.name_in(instance)} {cause}")
        if row.done and own.done is False:
            cause = "is typed as not done, but the shop reports it done; correct one of them"
            raise InputError(f"{own.place}{row.name_in(instance)} {cause}")
        if row.done and own.scrapped > known and row.job in routes:
            lost[row.job].append(own._replace(scrapped=own.scrapped - known))
    for job, reports in lost.items():  # Their rows leave the plan, so the next step remembers.
        own = typed.get(routes[job][0], Progress(place=reports[0].place))
        typed[routes[job][0]] = own._replace(scrapped=sum(r.scrapped for r in (own, *reports)))
    return typed


def with_waits(instance: Instance, pairs: Pairs, now: Fraction) -> Instance:
    """The wait after a done step whose end the shop does not know counts from the plan's."""
    release, routes = dict(instance.constraints.operation_release), routes_by_job(instance)
    for row, done in ((row, row.done) for row, _ in pairs if row.done and row.job in routes):
        first = routes[row.job][0]
        if done.wait and done.number == len(instance.details.done[row.job]):
            ends = row.typed.end, row.end, now
            ready = min(next(end for end in ends if end is not None), now) + done.wait
            if (time := math.ceil(ready * instance.time_scale)) > release.get(first, 0):
                release[first] = time
    if release == instance.constraints.operation_release:
        return instance
    return replace(instance, constraints=replace(instance.constraints, operation_release=release))


def current_reports(instance: Instance, pairs: Pairs, now: Fraction) -> dict[int, Progress]:
    """The shop's own and the typed ones. An export that is as old as the plan has no news."""
    own, typed = instance.details.progress, instance.details.typed
    ended = {row.job for row, n in pairs if n in own and n not in typed and (row.end or now) < now}
    has_left = (row.done or (n is None and row.start < now) for row, n in pairs)
    if len(ended) >= _ORDERS_OF_AN_OLD_EXPORT and not any(has_left):
        starts = ((row.start, own[n].start) for row, n in pairs if n is not None and n in own)
        if not any(at is not None and pairs[0][0].start <= at != row for row, at in starts):
            warn(
                "the shop reports no progress since the plan was made, so the plan's times are "
                "taken for what has happened; export it again, or type no under done"
            )
            own = {}
    return {n: merged(own.get(n), typed.get(n)) for n in sorted({*own, *typed})}


def carrying_typed(
    begun: FrozenPrefix, reports: dict[int, Progress], now: Fraction
) -> FrozenPrefix:
    """With the typed reports as the next plan is to read them: "not done" holds only for now."""
    instance = begun.earlier.instance
    if not instance.details.typed:
        return begun
    typed = {
        n: own._replace(
            done=own.done or None,
            as_of=now if own.as_of is None or reports[n].done is False else own.as_of,
            place="",
        )
        for n, own in instance.details.typed.items()
        if own.done or own.has_begun or own.scrapped
    }
    instance = replace(instance, details=replace(instance.details, typed=typed))
    return replace(begun, earlier=replace(begun.earlier, instance=instance))
