"""Machines and resources, each of which one operation holds at a time."""

from typing import NamedTuple

from ortools.sat.python.cp_model import Domain, IntVar, LinearExprT

from htga_ray.search.constraints import END
from htga_ray.search.exact.variables import Variables, WorkingTime, grouped


class Hold(NamedTuple):
    """Of one machine or resource by one operation, in whichever of its options."""

    operation: int
    work: dict[int, int]  # for which each of those options holds it
    is_made: IntVar
    since: IntVar  # on the clock of that machine, or in real time
    until: LinearExprT


def add_machine(variables: Variables, machine: int) -> list[Hold]:
    """In working time an operation is as long as its duration, however often its machine pauses."""
    work = {option: variables.duration[option] for option in variables.on_machine[machine]}
    if any(variables.may_block(variables.operation[option]) for option in work):
        return _add_stays(variables, variables.clock(machine), work)
    return _add_holds(variables, variables.clock(machine), work)


def add_resources(variables: Variables) -> list[list[Hold]]:
    if (rules := variables.rules) is None:
        return []
    works: dict[int, dict[int, int]] = {}
    for option in variables.chosen:
        for place, resource in enumerate(rules.resources[option].tolist()):
            if resource != END:
                work = rules.phases.work[option, place] if rules.phases else rules.duration[option]
                works.setdefault(resource, {})[option] = int(work)
    return [_add_holds(variables, variables.real_time, work) for work in works.values()]


def _add_holds(variables: Variables, clock: WorkingTime, work: dict[int, int]) -> list[Hold]:
    model, holds, intervals = variables.model, [], []
    for operation, options in grouped(work, variables.operation).items():
        own, since = {each: work[each] for each in options}, clock.at(variables.start[operation])
        is_made = variables.any_of([variables.leads[each] for each in options])
        length, until = _length_and_end(variables, clock, since, own)
        intervals.append(model.new_optional_interval_var(since, length, until, is_made, ""))
        holds.append(Hold(operation, own, is_made, since, until))
    model.add_no_overlap(intervals)
    return holds


def _add_stays(variables: Variables, clock: WorkingTime, work: dict[int, int]) -> list[Hold]:
    """A machine may be let go while it is down, so these are kept apart in real time."""
    model, holds, intervals = variables.model, [], []
    for operation, options in grouped(work, variables.operation).items():
        own, start = {each: work[each] for each in options}, variables.start[operation]
        is_made = variables.any_of([variables.leads[each] for each in options])
        leave, least = variables.leave[operation], min(own.values())
        length = model.new_int_var(least, max(least, variables.horizon), "")
        intervals.append(model.new_optional_interval_var(start, length, leave, is_made, ""))
        holds.append(Hold(operation, own, is_made, clock.at(start), clock.at(leave)))
    model.add_no_overlap(intervals)
    return holds


def _length_and_end(
    variables: Variables, clock: WorkingTime, since: IntVar, work: dict[int, int]
) -> tuple[LinearExprT, LinearExprT]:
    model, works = variables.model, {*work.values()}
    pausing = {option for option in work if variables.may_pause(option, clock)}
    if len(works) == 1 and not pausing:
        return min(works), since + min(works)
    lengths = Domain.from_values([*works])
    if pausing:
        lengths = Domain(min(works), max(*works, variables.horizon))
    length = model.new_int_var_from_domain(lengths, "")
    ends = {option: clock.at(variables.moment(option, part)) for option, part in work.items()}
    is_shared = len({end.index for end in ends.values()}) == 1
    until = ends[min(work)] if is_shared else variables.new_time()
    for option, part in work.items():
        flag = variables.leads[option]
        model.add(length >= part if option in pausing else length == part).only_enforce_if(flag)
        if not is_shared:
            model.add(until == ends[option]).only_enforce_if(flag)
    return length, until
