"""Why each late order is late, in a sentence or two.

An explanation walks back from the order's last step, into a component's order where that came last,
and names the longest waits on the way. It describes this plan only: removing one wait may just
lengthen the next.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, starmap
from statistics import median
from typing import Any, NamedTuple

from htga_ray.answers import words
from htga_ray.answers.alone import earliest_ends
from htga_ray.answers.delays import Delay, Delays, Kind, Reason
from htga_ray.answers.spans import down_within
from htga_ray.problem.downtime import Downtime
from htga_ray.problem.measures import late_jobs
from htga_ray.problem.schedule import Schedule
from htga_ray.problem.timing import NONE

# The latest orders are explained until their chains have this many operations: a second's work.
_MOST_LINKS = 10_000
_NAMED, _LISTED = 2, 10  # of the orders ahead: in a sentence, and as data
_WORTH_SAYING = 4  # A reason is left out if another, or the lateness, is this many times as long.

_FOR = {
    Kind.MATERIAL: "for its material or release",
    Kind.FIXED_START: "for its fixed start",
    Kind.BUSY: "for {}",
    Kind.OFF: "for the working hours of {}",
    Kind.BATCH: "for the rest of its batch",
    Kind.WINDOW: "for enough time to run without a pause",
    Kind.RULE: "for the sake of an overlap or a longest wait",
    Kind.CHOICE: "by the plan's choice",
}


class Lateness(NamedTuple):
    reason: str  # the main one, in a few words
    why: str
    earliest_end: int  # No plan ends it sooner.
    waiting: dict[str, int]  # the ticks of all its delays, by what takes them up, the most first
    delays: list[Delay]  # in time order


def why_late(schedule: Schedule) -> dict[int, Lateness]:
    """Explanations by job, the latest first. In a very large shop, only the latest get one."""
    if not (late := late_jobs(schedule)):
        return {}
    explainer, found, links = _Explainer(schedule), {}, 0
    for job, ticks in late.items():
        links += len(chain := explainer.delays.chain(job))
        if links > _MOST_LINKS:
            break
        found[job] = explainer.explain(job, ticks, chain[::-1])
    return found


def lateness_by_name(schedule: Schedule, found: dict[int, Lateness]) -> dict[str, dict[str, Any]]:
    """As plain values, in the shop's names and units."""
    instance, names = schedule.instance, _holder_names(schedule)
    jobs, units = instance.job_labels, instance.to_units

    def wait(delay: Delay) -> dict[str, Any]:
        kind, holder = _main(delay)
        return {
            "job": jobs[instance.job_of[delay.operation]],
            "operation": words.number_of(instance, delay.operation),
            "from": units(delay.since),
            "until": units(delay.until),
            "cause": kind.value,
            "of": None if holder == NONE else names[holder],
            "behind": [jobs[job] for job in _behind(delay)[:_LISTED]],
        }

    return {
        jobs[job]: {
            "reason": own.reason,
            "why": own.why,
            "earliest_end": units(own.earliest_end),
            "waits": [*map(wait, own.delays)],
        }
        for job, own in found.items()
    }


class _Stoppage(NamedTuple):
    ticks: int
    text: str


class _Explainer:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule, self._instance = schedule, schedule.instance
        self.delays, self._earliest = Delays(schedule), earliest_ends(schedule)
        self._now, machines = schedule.now or 0, schedule.instance.num_machines
        self._names = [
            f"{'machine' if n < machines else 'resource'} {name}" if name.isdigit() else name
            for n, name in enumerate(_holder_names(schedule))
        ]

    def explain(self, job: int, late: int, chain: list[int]) -> Lateness:
        instance, earliest = self._instance, self._earliest[job]
        due, end = instance.constraints.due[job], int(self._schedule.end[chain[-1]])
        delays = [delay for operation in chain for delay in self.delays.of(operation)]
        parts, waiting = sum((delay.parts for delay in delays), Counter[Reason]()), Counter[str]()
        for (kind, holder), ticks in parts.items():
            waiting[self._names[holder] if kind == Kind.BUSY else kind.value] += ticks
        if end <= self._now:
            return Lateness("ended late", f"It ended at {self._at(end)}.", end, {}, [])

        unavoidable, stoppage = earliest - due, self._stoppage(late, chain)
        facts = ["it is already overdue"] * (due <= self._now)
        facts += self._dates(job, late, chain, delays)
        if stoppage:
            facts.append(stoppage.text)
        if unavoidable > 0:
            facts += self._set_times(late, chain)
            facts.append(f"even alone in the shop it could not end before {self._at(earliest)}")
        # What competition adds to a hopeless order may be too little to speak of.
        is_told = _WORTH_SAYING * (end - earliest) > late
        queues = [delay for delay in delays if delay.behind and is_told]
        sentences = [*filter(None, [_listed(facts), self._queues(job, queues)])]
        sentences = sentences or [f"its work, pauses and transport last until {self._at(end)}"]

        material = parts[Reason(Kind.MATERIAL)]
        main = max(parts.items(), key=lambda part: _weight(*part), default=None)
        is_avoidable = unavoidable < min(late - unavoidable, parts.total())
        if stoppage and (not main or stoppage.ticks >= _weight(*main)):
            reason = stoppage.text
        elif main and is_avoidable:
            reason = self._in_short(*main)
        elif due <= self._now:
            reason = "already overdue"
        elif material >= unavoidable > 0:
            reason = self._in_short(Reason(Kind.MATERIAL), material)
        else:
            reason = "too little time, even alone" if unavoidable > 0 else "its work takes too long"
        why = " ".join(f"{_capitalised(text)}." for text in sentences)
        return Lateness(reason, why, earliest, dict(waiting.most_common()), delays)

    def _set_times(self, late: int, chain: list[int]) -> Iterator[str]:
        """What no shift or machine of the shop's own would shorten."""
        schedule, now, outside = self._schedule, self._now, self._instance.details.outside
        spans = [
            (schedule.end[n], self.delays.ready(following)) for n, following in pairwise(chain)
        ]
        stays = [
            (schedule.start[n], schedule.end[n]) for n in chain if schedule.machine[n] in outside
        ]
        for what, own in ("outside work takes", stays), ("set times between steps take", spans):
            ticks = sum(max(int(until - max(since, now)), 0) for since, until in own)
            if _WORTH_SAYING * ticks > max(late, schedule.end[chain[-1]] - now):
                yield f"{what} {words.length(self._instance, ticks)}"

    def _dates(self, job: int, late: int, chain: list[int], delays: list[Delay]) -> Iterator[str]:
        """The longest wait for material or a fixed start, and the last for another order."""
        instance, job_of = self._instance, self._instance.job_of
        if dated := [delay for delay in delays if not delay.behind]:
            delay = max(dated, key=_length)
            if _WORTH_SAYING * _length(delay) > late:
                own, (kind, _) = job_of[delay.operation], _main(delay)
                who = "it" if own == job else instance.job_labels[own]
                if kind == Kind.FIXED_START or delay.operation != instance.first_operation[own]:
                    who = self._step(job, delay.operation)
                yield f"{who} waits {_FOR[kind]} until {self._at(delay.until)}"
        for earlier, _ in [pair for pair in pairwise(chain) if job_of[pair[0]] != job][-1:]:
            if (end := int(self._schedule.end[earlier])) > self._now:
                other = job_of[earlier]
                name = instance.job_labels[other]
                is_last = earlier + 1 == instance.first_operation[other + 1]
                part = name if is_last else self._step(job, earlier)
                yield f"it needs {part}, which ends at {self._at(end)}"

    def _stoppage(self, late: int, chain: list[int]) -> _Stoppage | None:
        """The longest downtime in its way that is neither weekly nor the whole shop's."""
        instance, schedule, found = self._instance, self._schedule, []
        for operation in chain if instance.clock else ():
            queued = (delay.since for delay in self.delays.of(operation) if delay.behind)
            since = min(queued, default=max(int(schedule.start[operation]), self._now))
            for holder in self.delays.holders(operation):
                spans = down_within(
                    self.delays.downtime(holder), since, int(schedule.end[operation])
                )
                found += [(until - at, at, holder) for at, until in spans if at < until]
        for ticks, since, holder in sorted(found, reverse=True)[: 2 * len(chain)]:
            if _WORTH_SAYING * ticks > late and self._is_unusual(holder, since, since + ticks):
                until = self.delays.downtime(holder).end_of_work(since, 1) - 1
                span = f"from {self._at(since)} to {self._at(until)}"
                return _Stoppage(ticks, f"{self._names[holder]} does not work {span}")
        return None

    def _is_unusual(self, holder: int, since: int, until: int) -> bool:
        """Whether it works then in later weeks, and some other machine keeps its usual hours."""
        instance, week = self._instance, words.ticks_in(self._instance, words.WEEK)
        shifts = [((until - since) // week + n) * week for n in (1, 2, 3)]

        def usual(down: Downtime) -> float:
            return median(down.working_time(since + shift, until + shift) for shift in shifts)

        if not usual(self.delays.downtime(holder)):
            return False
        others = set(range(instance.num_machines)) - instance.details.outside - {holder}
        calendars = map(instance.constraints.downtime, others)
        return not others or any(
            own.working_time(since, until) >= usual(own) > 0 for own in calendars
        )

    def _queues(self, job: int, queues: list[Delay]) -> str:
        weights = {d.operation: sum(starmap(_weight, d.parts.items())) for d in queues}
        least = max(
            [max(weights.values(), default=0) / _WORTH_SAYING, *sorted(weights.values())[-2:-1]]
        )
        told = [delay for delay in queues if weights[delay.operation] >= least][:2]
        text = ", and ".join(self._queue(job, delay) for delay in told)
        if rest := sum(map(_length, queues)) - sum(map(_length, told)):
            text += f"; other steps wait {words.length(self._instance, rest)} in all"
        return text

    def _queue(self, job: int, delay: Delay) -> str:
        instance, reason, ticks = self._instance, _main(delay), _length(delay)
        share = delay.parts[reason] / ticks
        cause = _FOR[reason.kind].format(self._names[reason.holder])
        if jobs := [instance.job_labels[other] for other in _behind(delay)]:
            cause += f" behind {words.some_of(jobs, _NAMED)}"
        elif reason.kind == Kind.BUSY:
            cause += " to be set up"
        how = "" if share == 1 else "mostly " if share > 0.5 else "partly "
        span = f"{words.length(instance, ticks)}, until {self._at(delay.until)}"
        return f"{self._step(job, delay.operation)} waits {span}, {how}{cause}"

    def _in_short(self, reason: Reason, ticks: int) -> str:
        cause = _FOR[reason.kind].format(self._names[reason.holder])
        return f"waits {words.length(self._instance, ticks)} {cause}"

    def _step(self, job: int, operation: int) -> str:
        name, own = words.step_name(self._instance, operation), self._instance.job_of[operation]
        return name if own == job else f"{name} of {self._instance.job_labels[own]}"

    def _at(self, ticks: int) -> str:
        return words.moment(self._instance, ticks)


def _holder_names(schedule: Schedule) -> list[str]:
    return [*words.place_names(schedule.instance), *schedule.instance.resource_labels]


def _length(delay: Delay) -> int:
    return delay.until - delay.since


def _main(delay: Delay) -> Reason:
    return delay.parts.most_common(1)[0][0]


def _behind(delay: Delay) -> list[int]:
    kind, holder = _main(delay)
    return delay.behind[holder] if kind == Kind.BUSY else []


def _listed(clauses: list[str]) -> str:
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), *clauses[-1:]]))


def _weight(reason: Reason, ticks: int) -> float:
    """A night or a weekend is long, but tells a planner little."""
    return ticks / _WORTH_SAYING if reason.kind == Kind.OFF else ticks


def _capitalised(text: str) -> str:
    """Unless it begins with one of the shop's names."""
    is_ours = text.startswith(
        ("it ", "its ", "step ", "even alone ", "outside work ", "set times ")
    )
    return text[0].upper() + text[1:] if is_ours else text
