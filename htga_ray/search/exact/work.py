"""How an operation's end follows from its start and its option."""

from ortools.sat.python.cp_model import Domain

from htga_ray.search.exact.variables import Variables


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
