"""When a new order can be promised, if no other is to end later for it."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import chain
from pathlib import Path

import numpy as np

from htga_ray.answers import words
from htga_ray.answers.alone import earliest_ends
from htga_ray.answers.comparison import Comparison
from htga_ray.answers.plan import Answers
from htga_ray.api.interrupts import ctrl_c_event
from htga_ray.api.result import FilePath, Result
from htga_ray.errors import (
    InputError,
    InputWarning,
    NoScheduleError,
    quote,
    require_range,
    suggestion,
    summarise,
    warn,
)
from htga_ray.files.atomic import write_atomically
from htga_ray.files.schedule_file import write_schedule
from htga_ray.files.schedule_reader import Now, Plan, audit_schedule, read_begun, time_of
from htga_ray.files.schedule_workbook import schedule_workbook
from htga_ray.files.similar_order import with_similar_order
from htga_ray.islands.host import Cancelled
from htga_ray.islands.records import Outcome
from htga_ray.islands.run import run_search
from htga_ray.islands.settings import IslandSettings, StopSettings
from htga_ray.islands.threads import ThreadHost
from htga_ray.problem.clock import format_date
from htga_ray.problem.fitting import calmed, in_the_gaps
from htga_ray.problem.frozen_prefix import FrozenPrefix
from htga_ray.problem.instance import Instance
from htga_ray.problem.measures import job_ends, late_jobs_by_name
from htga_ray.problem.objective import Objective
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import UNSCHEDULED, Schedule
from htga_ray.problem.stability import Stability
from htga_ray.problem.verify import verify, violations
from htga_ray.search.population.htga_ts import HtgaTs

_ISLANDS = 2
_STABILITY = Fraction(1, 100)  # All changes together then weigh far less than one operation's time.
_STAGNATION = 20  # in generations, once the date is proved and only the changes are left to reduce
_MOST_BREAKDOWNS = 3  # More spans of downtime are a calendar of shifts.


class Promise:
    """What `promise` returns: when new orders can be ready. Print it to read that in words.

    Times are datetimes if the shop has dates, and otherwise numbers in its unit.

    Attributes:
        ends: For each new order, when it ends in `schedule`.
        ends_in_gaps: When each new order would end if no other work moved. It is empty if no such
            plan was found.
        ends_alone: For each new order, a time before which it could not end even in an empty shop.
        late: How late each new order is that misses its due date, in the shop's unit.
        is_earliest: Whether it is proved that no new order could end sooner.
        moved: How many operations of other orders have another start, machine or resource.
        schedule: The verified plan with the new orders.
    """

    def __init__(self, question: "_Question", schedule: Schedule, is_optimal: bool) -> None:
        self._question, self.schedule = question, schedule
        instance, jobs, ends = schedule.instance, question.jobs, job_ends(schedule)
        self._ends, self._due = ends, instance.constraints.due

        def by_name(times: list[int]) -> dict[str, datetime | float]:
            return {instance.job_labels[job]: words.when(instance, times[job]) for job in jobs}

        self.ends, self.ends_alone = by_name(ends), by_name(question.least_ends)
        self.ends_in_gaps = by_name(job_ends(question.first)) if question.first else {}
        late = late_jobs_by_name(schedule)
        self.late = {name: late[name] for name in self.ends if name in late}
        self.is_earliest = question.meets_bounds(schedule) or (is_optimal and len(jobs) == 1)
        self._changes = changes = Comparison(
            question.begun.earlier, schedule, np.arange(len(schedule.end))
        )
        self._is_other = ~np.isin(instance.job_of, jobs) & ~changes.is_new
        self.moved = int(self._is_other[changes.changed].sum())

    def write(self, path: FilePath) -> None:
        """Write the plan with the new orders.

        Args:
            path: A workbook, which also lists the changes, if the name ends in .xlsx, and otherwise
                CSV. It is replaced if it exists.

        Raises:
            HtgaError: The file cannot be written.
        """
        if Path(path).suffix.casefold() == ".xlsx":
            answers = Answers(self.schedule, self._question.begun)
            write_atomically(path, schedule_workbook(self.schedule, answers))
        else:
            write_schedule(self.schedule, path)

    def __str__(self) -> str:
        return "\n".join([*chain(*map(self._of_order, self._question.jobs)), *self._of_others()])

    def __repr__(self) -> str:
        ends = {name: words.as_text(end) for name, end in self.ends.items()}
        return f"Promise(ends={ends}, is_earliest={self.is_earliest}, moved={self.moved})"

    def _of_order(self, job: int) -> Iterator[str]:
        question, instance, end = self._question, self.schedule.instance, self._ends[job]
        yield f"{instance.job_labels[job]} can be promised for {self._date(end)}."
        if question.example:
            yield f"  {question.example}"
        if job in self._due:
            due, spare = words.as_text(words.due_date(instance, job)), self._due[job] - end
            yield (
                f"  That misses its due date, {due}, by {words.length(instance, -spare)}."
                if spare < 0
                else f"  That meets its due date, {due}"
                + (f", with {words.length(instance, spare)} to spare." if spare else ".")
            )
        if (least := question.least_ends[job]) == end:
            yield "  That is the earliest possible, even in an empty shop."
            return
        yield (
            "  That is the earliest possible without making another order "
            + ("late or later." if question.use_slack else "later.")
            if self.is_earliest
            else "  That is the best date found, and there may be an earlier one."
        )
        yield f"  Even in an empty shop, it could not end before {words.moment(instance, least)}."
        if question.first and self.moved:
            gaps = job_ends(question.first)[job]
            yield f"  With nothing else moved, it would end at {self._date(gaps)}."

    def _of_others(self) -> Iterator[str]:
        question, instance, changes = self._question, self.schedule.instance, self._changes
        elsewhere = int((changes.changes_machine & self._is_other).sum())
        machines = f", {elsewhere:,} of them to another machine" * bool(elsewhere)
        later = [
            instance.job_labels[n]
            for n, by in changes.ends_moved.items()
            if by > 0 and n not in question.jobs
        ]
        moves = f"{words.counted(self.moved, 'operation')} of other orders would move"
        yield f"{moves}{machines}." if self.moved else "Nothing else moves."
        if later:
            yield f"These would end later, but by their due dates: {words.some_of(later, 5)}."
        elif self.moved:
            yield "No other order would end later than in the plan."
        if others := [instance.job_labels[job] for job in question.new if job not in question.jobs]:
            yield f"Also new, and planned with no promise: {words.some_of(others, 5)}."
        yield f"New work starts no sooner than {words.moment(instance, question.begun.now)}."

    def _date(self, ticks: int) -> str:
        """A promise is rounded up to the minute."""
        instance = self.schedule.instance
        if not isinstance(at := words.when(instance, ticks), datetime):
            return words.moment(instance, ticks)
        shown = words.on_the_clock(instance, at)
        return format_date(shown + timedelta(minutes=shown < at))


def promise(
    instance: Instance,
    plan: Schedule | Result | FilePath,
    *,
    order: str | None = None,
    like: str | None = None,
    quantity: float | None = None,
    release: Now | None = None,
    now: Now | None = None,
    use_slack: bool = False,
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 0,
) -> Promise:
    """Find an early date for a new order, such that no other order ends later than in the plan.

    The order goes into the plan's gaps, and a search then moves other work to bring it forward.

    Args:
        instance: The shop. Its new orders are those that the plan lacks.
        plan: The present plan, or its file.
        order: The order to promise, if several are new. It may also be an order that the plan has
            already.
        like: An order or part with the routing of the new order. Use it to ask without adding the
            order to the shop.
        quantity: With `like`, how many pieces. By default, as many as that order has.
        release: With `like`, the time or date before which the order cannot start.
        now: The present time or date; work that starts earlier has happened. The default is the
            plan's start.
        use_slack: Whether orders that are early may end later, up to their due dates.
        seconds: How long to search, by default 10 seconds. With 0, the order only goes into the
            gaps.
        evaluations: How many schedules to evaluate. With this limit, the same `seed` gives the same
            answer.
        seed: The seed of the search's random numbers.

    Returns:
        The dates, and the plan that keeps them.

    Raises:
        InputError: No order is new, the plan no longer fits the shop, or `like` names an order
            whose whole routing the shop may not have.
        NoScheduleError: No way was found to add the order, as under a deadline of its own.
    """
    plan, example = plan.schedule if isinstance(plan, Result) else plan, ""
    if not isinstance(instance, Instance) or not isinstance(plan, Schedule | str | os.PathLike):
        raise InputError("promise needs an Instance, and a Result, a Schedule or a schedule's file")
    if isinstance(seconds, int | float):
        require_range("seconds", seconds, 0)
    stop = None if seconds == 0 else StopSettings(seconds, evaluations=evaluations)
    if like is not None:
        if order is not None:
            raise InputError("give order for one that the shop has, or like for one that it lacks")
        instance, example = _with_order_like(instance, str(like), quantity, release)
        order = instance.job_labels[-1]
    elif quantity is not None or release is not None:
        raise InputError("quantity and release go with like, which names the order or part to copy")
    question = _Question(instance, plan, now, order, use_slack, example)
    if question.first and (stop is None or question.meets_bounds(question.first)):
        schedule, is_optimal = question.first, False
    elif stop is None:
        raise NoScheduleError("no way was found to fit the order into the gaps; allow a search")
    else:
        schedule, is_optimal = question.search(stop, seed)
    verify(
        schedule := replace(schedule, instance=question.begun.earlier.instance, now=question.now)
    )
    _warn_of_calendars(schedule, question.urgent)
    return Promise(question, schedule, is_optimal)


def _warn_of_calendars(schedule: Schedule, operations: list[int]) -> None:
    """The shop's shifts may be listed for no more than the work that it had."""
    instance = schedule.instance
    for operation in operations:
        down = instance.constraints.downtime(int(schedule.machine[operation]))
        if len(down) > _MOST_BREAKDOWNS and schedule.end[operation] > down.until[-1]:
            machine = instance.machine_labels[schedule.machine[operation]]
            warn(
                f"the date may be too early: the calendar of {machine} ends at "
                f"{words.moment(instance, down.until[-1])}, and it is then taken to work all hours"
            )
            return


def _with_order_like(
    instance: Instance, like: str, quantity: float | None, release: Now | None
) -> tuple[Instance, str]:
    """With a sentence that says what was assumed."""
    time = Fraction(0) if release is None else time_of(instance, release, "release")
    shop, job = with_similar_order(instance, like, quantity, time)
    steps, new = range(*instance.first_operation[job : job + 2]), shop.num_jobs - 1
    text = f"It has the {words.counted(len(steps), 'step')} of {instance.job_labels[job]}"
    if pieces := shop.details.quantity.get(new):
        text += f", for a quantity of {pieces}"
    return shop, f"{text}."


class _Question:
    """`jobs` are to be promised, and `first` is the plan with all `new` ones in its gaps."""

    def __init__(
        self,
        shop: Instance,
        plan: Plan,
        now: Now | None,
        order: str | None,
        use_slack: bool,
        example: str,
    ) -> None:
        self.begun = begun = read_begun(shop, plan, 0 if now is None else now)
        self.use_slack, self.example, instance = use_slack, example, begun.earlier.instance
        self.now = None if now is None and not len(begun.kept.options) else begun.now
        self.new = self.jobs = _new_orders(shop, plan, now, begun)
        if order is not None:
            if (name := str(order)) not in instance.job_labels:
                hint = suggestion(name, instance.job_labels)
                raise InputError(f"the shop has no order {quote(name)}.{hint}")
            self.jobs = [instance.job_labels.index(name)]
        elif not self.new:
            raise InputError(
                "the plan has every order of the shop. Add the new order to the shop, or name an "
                "order or part with --like, or one to bring forward with --order"
            )
        self.urgent = np.flatnonzero(np.isin(instance.job_of, self.jobs)).tolist()
        self.least_ends = earliest_ends(begun.earlier)
        self.first = in_the_gaps(begun, self.urgent)

    def meets_bounds(self, schedule: Schedule) -> bool:
        ends = job_ends(schedule)
        return all(ends[job] == self.least_ends[job] for job in self.jobs)

    def search(self, stop: StopSettings, seed: int) -> tuple[Schedule, bool]:
        """The best plan, and whether it is optimal.

        Half of the budget goes to a free search, since only that can prove a date. The rest goes
        to one that stays near the plan, and so often reaches that date with fewer changes.
        """
        shop, begun = self._shop_to_solve(), self.begun
        start = FrozenPrefix(begun.now, replace(self.first or begun.earlier, instance=shop))
        free = Problem(shop, Objective.of("flow_time"), start)
        near = replace(
            free, stability=Stability(begun, _STABILITY) if begun.is_open.any() else None
        )
        limit, count = stop.time_limit, stop.evaluations
        stop = StopSettings(limit and limit / 2, evaluations=count and -(-count // 2))
        try:
            outcome = _run(free, stop, seed)
        except NoScheduleError as error:
            error.args = (f"with the other orders' planned ends as deadlines, {error}",)
            raise
        found, is_optimal = [outcome.schedule], outcome.stop_reason == "optimal"
        is_settled = is_optimal and self.first and free.cost(start.earlier) == free.cost(found[0])
        if not is_settled and outcome.stop_reason != "interrupted":
            with suppress(NoScheduleError):
                stop = replace(stop, stagnation=_STAGNATION) if is_optimal else stop
                found.append(_run(near, stop, seed).schedule)
        plans = [start.earlier] * bool(self.first) + [calmed(begun, n, self.urgent) for n in found]
        return min(plans, key=lambda plan: (free.cost(plan), near.cost(plan))), is_optimal

    def _shop_to_solve(self) -> Instance:
        """Only the orders to be promised have a weight, and those of the plan have deadlines."""
        instance = self.begun.earlier.instance
        has, deadlines = instance.constraints, dict(instance.constraints.deadline)
        for job, end in enumerate(job_ends(self.begun.earlier)):
            if job not in self.new:
                latest = max(end, has.due.get(job, end)) if self.use_slack else end
                deadlines[job] = min(latest, deadlines.get(job, latest))
        weights = dict.fromkeys(range(instance.num_jobs), 0)
        weights |= {job: max(has.weight_of(job), 1) for job in self.jobs}
        rules = replace(has, deadline=deadlines, weight=weights, early_weight={})
        return replace(instance, constraints=rules)


def _run(problem: Problem, stop: StopSettings, seed: int) -> Outcome:
    """As `solve` would, but without matching the plan to the shop again."""
    try:
        with ctrl_c_event() as cancel:
            return run_search(
                problem,
                [HtgaTs()] * _ISLANDS,
                islands=IslandSettings(_ISLANDS),
                stop=stop,
                seed=seed,
                host=ThreadHost(),
                cancel=cancel,
                announce=lambda line: print(line, file=sys.stderr),
            )
    except Cancelled:
        raise KeyboardInterrupt from None


def _new_orders(shop: Instance, plan: Plan, now: Now | None, begun: FrozenPrefix) -> list[int]:
    """Those that the plan lacks. Raises unless it still holds for all others."""
    with warnings.catch_warnings(action="ignore", category=InputWarning):  # They have been shown.
        stated, _ = audit_schedule(shop, plan, now)
    if faults := [*_faults(stated, begun.earlier)]:
        advice = (
            "Plan" if now is not None else "If work had begun before it, add --now. Otherwise plan"
        )
        raise InputError(
            f"the plan no longer fits the shop: {summarise(faults)}.\n{advice} again first, with "
            "initial_schedule= and now= in htga run, and ask with that plan. Leave the new order "
            "out of that run, or it may push others back."
        )
    return sorted({*begun.earlier.instance.job_of[begun.earlier.machine == UNSCHEDULED].tolist()})


def _faults(stated: Schedule, earlier: Schedule) -> Iterator[str]:
    """Of a plan as it is stated, and as it has been carried over to the shop."""
    instance, is_stated = earlier.instance, stated.machine != UNSCHEDULED
    job_of, factor = instance.job_of, stated.instance.time_scale / instance.time_scale
    is_lost = (earlier.machine == UNSCHEDULED) & np.isin(job_of, job_of[is_stated])
    for operation in np.flatnonzero(is_lost).tolist():
        yield f"{instance.describe(operation)} has no place in it"
    for rule, _, fault in (line.partition(": ") for line in violations(earlier)):
        if rule != "missing":
            yield fault
    # Work that new downtime prolongs may be in nobody's way, and yet end its order later.
    is_longer = earlier.end - earlier.start >= (stated.end - stated.start) / factor + 1
    is_last = earlier.end == np.array(job_ends(earlier))[job_of]
    for operation in np.flatnonzero(is_stated & is_longer & is_last).tolist():
        end = words.moment(instance, earlier.end[operation])
        yield f"{instance.describe(operation)} now lasts until {end}"
