"""Operations that keep their machines until their successors have started."""

from itertools import combinations

from ortools.sat.python.cp_model import IntVar

from htga_ray.search.constraints import neighbours
from htga_ray.search.exact.variables import Variables


def add_blocking(variables: Variables) -> None:
    """It sets `leave`, so it comes before the batches and the machines."""
    model, rules, start = variables.model, variables.rules, variables.start
    if not (rules and rules.couplings):
        return
    successors = (neighbours(rules.successors, each) for each in range(len(start)))
    awaited = {n: own for n, own in enumerate(successors) if own and rules.couplings.blocks[n]}
    staying = {*awaited}
    for machine, options in variables.on_machine.items():
        operations = sorted({variables.operation[option] for option in options})
        if rules.batches and rules.batches.kind[options[0]] and awaited.keys() & operations:
            staying.update(operations)  # Any of them may lead a batch that blocks.
        if begun := neighbours(rules.couplings.awaited, machine):
            variables.freed[machine] = freed = _after(variables, [start[each] for each in begun])
            for option in options:
                own = start[variables.operation[option]]
                model.add(own >= freed).only_enforce_if(variables.chosen[option])
    for operation in sorted(staying):
        starts = [start[each] for each in awaited.get(operation, ())]
        variables.leave[operation] = _after(variables, [variables.end[operation], *starts])


def order_instants(variables: Variables, machine: int) -> None:
    """At one moment, operations of no duration go by their numbers, so only the last can block."""
    model, start, operation = variables.model, variables.start, variables.operation
    instants = (each for each in variables.on_machine[machine] if variables.duration[each] == 0)
    for pair in combinations(instants, 2):
        one, other = (operation[option] for option in pair)
        if one != other and variables.may_block(one):
            is_apart, flags = model.new_bool_var(""), [variables.leads[each] for each in pair]
            model.add(start[one] != start[other]).only_enforce_if(is_apart)
            model.add(variables.leave[one] == start[one]).only_enforce_if(~is_apart, *flags)


def _after(variables: Variables, times: list[IntVar]) -> IntVar:
    last = variables.new_time()
    for time in times:
        variables.model.add(last >= time)
    return last
