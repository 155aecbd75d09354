"""Only neighbours need a setup between them, so a machine's order is a circuit."""

from itertools import permutations

from ortools.sat.python.cp_model import ArcT, LinearExpr

from htga_ray.search.exact.holds import Hold
from htga_ray.search.exact.variables import Variables


def add_setups(variables: Variables, holds: list[Hold]) -> list[LinearExpr]:
    """Returns the terms of that machine's time in setups."""
    model, rules, start, end = variables.model, variables.rules, variables.start, variables.end
    option = [min(hold.work) for hold in holds]  # Those of one hold have the same setups.
    if rules is None or not rules.setup_row[option[0]]:
        return []
    is_unused, terms = model.new_bool_var(""), []
    arcs: list[ArcT] = [(0, 0, is_unused)]
    for node, (hold, own) in enumerate(zip(holds, option, strict=True), 1):
        is_first, is_last = model.new_bool_var(""), model.new_bool_var("")
        arcs += [(0, node, is_first), (node, 0, is_last), (node, node, ~hold.is_made)]
        model.add_implication(hold.is_made, ~is_unused)
        model.add(start[hold.operation] >= int(rules.first_ready[own])).only_enforce_if(is_first)
        terms.append((first := int(rules.first_setup[own])) * is_first)
        if (machine := variables.machine[own]) in variables.freed:
            freed = variables.clock(machine).at(variables.freed[machine])
            model.add(hold.since >= freed + first).only_enforce_if(is_first)
    for (a, one), (b, other) in permutations(enumerate(holds), 2):
        arcs.append((a + 1, b + 1, follows := model.new_bool_var("")))
        setup = int(rules.setup_time[rules.setup_row[option[a]] + rules.setup_column[option[b]]])
        model.add(other.since >= one.until + setup).only_enforce_if(follows)
        if setup:
            terms.append(setup * follows)
        elif 0 in one.work.values() and 0 in other.work.values():
            # The machine's clock may stand still. At one moment, they go by their numbers.
            model.add(end[other.operation] >= start[one.operation] + int(a > b)).only_enforce_if(
                follows
            )
    model.add_circuit(arcs)
    return terms
