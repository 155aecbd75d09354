"""An operation's times: how its end follows from its start, and when its successors may start."""

from ortools.sat.python.cp_model import Domain, IntVar, LinearExpr

from htga_ray.search.exact.variables import Variables, grouped


def add_work(variables: Variables, operation: int) -> None:
    model, rules, options = variables.model, variables.rules, variables.options[operation]
    start, end = variables.start[operation], variables.end[operation]
    model.add_exactly_one(variables.chosen[option] for option in options)
    durations, may_last_longer = [variables.duration[option] for option in options], False
    for option in options:
        if rules is not None:
            flag = variables.chosen[option]
            model.add(start >= int(rules.release[option])).only_enforce_if(flag)
            if rules.overlaps:
                model.add(end >= int(rules.overlaps.least_end[option])).only_enforce_if(flag)
            _add_phases(variables, option)
            may_join = variables.leads[option] is not flag
            may_last_longer |= may_join or variables.may_pause(option, variables.real_time)
    lengths = Domain.from_values(durations)
    if may_last_longer:
        lengths = Domain(min(durations), max(*durations, variables.horizon))
    length = model.new_int_var_from_domain(lengths, "")
    if not may_last_longer:
        for option, duration in zip(options, durations, strict=True):
            model.add(length == duration).only_enforce_if(variables.chosen[option])
    model.new_interval_var(start, length, end, "")
    if rules and rules.deadlines:
        for time, latest in zip((start, end), rules.deadlines, strict=True):
            if latest[operation] < variables.horizon:
                model.add(time <= max(int(latest[operation]), -1))


def _add_phases(variables: Variables, option: int) -> None:
    model, flag, operation = variables.model, variables.leads[option], variables.operation[option]
    since, done = variables.start[operation], 0
    may_pause = variables.may_pause(option, variables.real_time)
    for work, clock in (variables.phases(option) or {0: variables.real_time}).items():
        until, part = variables.moment(option, work), work - done
        if clock.has_downtime:
            if not done:
                model.add_linear_expression_in_domain(since, clock.starts).only_enforce_if(flag)
            model.add_linear_expression_in_domain(until, clock.ends).only_enforce_if(flag)
            model.add(clock.at(until) == clock.at(since) + part).only_enforce_if(flag)
        if may_pause and clock.has_downtime:
            model.add(until >= since + part).only_enforce_if(flag)
        else:
            model.add(until == since + part).only_enforce_if(flag)
        since, done = until, work


def add_arcs(variables: Variables, earlier: int, successors: list[int]) -> None:
    rules, start, end = variables.rules, variables.start, variables.end
    passed = _passing_time(variables, earlier) if successors else None
    for later in successors:
        if passed is None:
            _add_lag(variables, earlier, later, start[later] - end[earlier])
        else:
            _add_lag(variables, earlier, later, start[later] - passed)
            _add_lag(variables, earlier, later, end[later] - end[earlier])
        if rules and rules.couplings and rules.couplings.max_wait[earlier] < variables.horizon:
            longest = int(rules.couplings.max_wait[earlier])
            variables.model.add(start[later] <= end[earlier] + longest)


def _add_lag(variables: Variables, earlier: int, later: int, gap: LinearExpr) -> None:
    """The gap must hold the wait and the transport."""
    model, rules = variables.model, variables.rules
    slack = gap - (int(rules.wait[earlier]) if rules else 0)
    model.add(slack >= 0)
    if rules is None or not len(rules.transport):
        return
    flags = [variables.chosen[option] for option in variables.options[later]]
    destinations = [variables.machine[option] for option in variables.options[later]]
    for source, options in grouped(variables.options[earlier], variables.machine).items():
        if any(times := rules.transport[source, destinations].tolist()):
            is_there = variables.any_of([variables.chosen[option] for option in options])
            model.add(slack >= LinearExpr.weighted_sum(flags, times)).only_enforce_if(is_there)


def _passing_time(variables: Variables, operation: int) -> IntVar | None:
    """A moment by which the share of its overlap is done, if it has one."""
    model, options = variables.model, variables.options[operation]
    if (works := variables.works_before_overlap(operation)) is None:
        return None
    model.add((passed := variables.new_time()) >= variables.start[operation] + min(works))
    for option, work in zip(options, works, strict=True):
        since, done = variables.start[operation], 0
        for until, clock in variables.phases(option).items():
            if done < work <= until:
                is_done = clock.at(passed) >= clock.at(since) + work - done
                model.add(is_done).only_enforce_if(variables.chosen[option])
            since, done = variables.moment(option, until), until
    return passed
