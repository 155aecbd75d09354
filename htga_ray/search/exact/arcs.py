"""How soon, and how late, an operation may follow a predecessor."""

from ortools.sat.python.cp_model import IntVar, LinearExpr

from htga_ray.search.exact.variables import Variables, grouped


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
