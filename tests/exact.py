"""A CP-SAT model of a tiny real shop, written from the shop file alone, to prove optima."""

from itertools import accumulate, permutations

from ortools.sat.python import cp_model

from htga_ray.files.shop_writer import shop_document
from htga_ray.problem.measures import MEASURES

HORIZON = 150


def proven_optimum(instance, ranks, kept=(), now=0):
    """The least value of each rank in turn, where a rank has a whole coefficient for each measure.

    `kept` has the machine and start of each operation that must stay. Times must be whole.
    """
    shop, model = shop_document(instance), cp_model.CpModel()
    measures = _measures(shop, model, dict(kept), now)
    values = []
    for coefficients in ranks:
        value = sum(c * measures[name] for c, name in zip(coefficients, MEASURES, strict=True))
        model.minimize(value)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        assert solver.solve(model) == cp_model.OPTIMAL
        values.append(round(solver.objective_value))
        model.add(value == values[-1])
    return values


def proven_front(instance, names, kept=(), now=0):
    """The least sum of the measures is on the front. Then all that it dominates is ruled out."""
    shop, model = shop_document(instance), cp_model.CpModel()
    measures, front = _measures(shop, model, dict(kept), now), []
    model.minimize(sum(measures[name] for name in names))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    while (status := solver.solve(model)) == cp_model.OPTIMAL:
        front.append(tuple(solver.value(measures[name]) for name in names))
        is_better = [model.new_bool_var("") for _ in names]
        for name, value, better in zip(names, front[-1], is_better, strict=True):
            model.add(measures[name] < value).only_enforce_if(better)
        model.add_bool_or(is_better)
    assert status == cp_model.INFEASIBLE
    return sorted(front)


def _measures(shop, model, kept, now):
    def number():
        return model.new_int_var(0, HORIZON, "")

    def largest(values):
        model.add_max_equality(result := number(), [0, *values])
        return result

    operations = {
        (job["name"], n): operation
        for job in shop["jobs"]
        for n, operation in enumerate(job["operations"], 1)
    }
    start, end = ({key: number() for key in operations} for _ in range(2))
    on = {key: {m: model.new_bool_var("") for m in operations[key]["on"]} for key in operations}
    for key, operation in operations.items():
        model.add_exactly_one(on[key].values())
        model.add(start[key] == kept[key][1] if key in kept else start[key] >= now)
        model.add_bool_and([on[key][kept[key][0]]] if key in kept else [])
        for other in map(tuple, operation.get("after", [(key[0], key[1] - 1)] * (key[1] > 1))):
            for source, was_there in on[other].items():
                for machine, is_here in on[key].items():
                    lag = shop.get("transport", {}).get(source, {}).get(machine, 0)
                    lag += operations[other].get("wait", 0)
                    model.add(start[key] >= end[other] + lag).only_enforce_if(was_there, is_here)

    loads, setups = [], []
    for machine in shop["machines"]:
        own = {key: on[key][machine["name"]] for key in on if machine["name"] in on[key]}
        loads.append(sum(operations[key]["on"][machine["name"]] * own[key] for key in own))
        setups += _sequence(shop, model, machine, operations, own, start, end)

    ends, late, is_late, flow = [], [], [], []
    for job in shop["jobs"]:
        keys, weight = [key for key in operations if key[0] == job["name"]], job.get("weight", 1)
        for key in keys:
            model.add(start[key] >= job.get("release", 0))
        ends.append(largest(end[key] for key in keys))
        flow.append(weight * (ends[-1] - job.get("release", 0)))
        if "due" in job:
            late.append((weight, largest([ends[-1] - job["due"]])))
            is_late.append((weight, model.new_bool_var("")))
            model.add(ends[-1] <= job["due"]).only_enforce_if(~is_late[-1][1])
    return {
        "makespan": largest(ends),
        "weighted_tardiness": sum(weight * time for weight, time in late),
        "tardy_jobs": sum(weight * flag for weight, flag in is_late),
        "max_tardiness": largest(time for _, time in late),
        "flow_time": sum(flow),
        "total_workload": sum(loads),
        "max_workload": largest(loads),
        "setup_time": sum(setups),
    }


def _sequence(shop, model, machine, operations, own, start, end):
    """Puts a machine's operations on a circuit, and returns the terms of its setups."""
    is_up = [not any(a <= t < b for a, b in machine.get("down", ())) for t in range(HORIZON)]
    worked, before, after = [0, *accumulate(is_up)], {}, {}
    table = shop["setups"][machine["setup"]] if "setup" in machine else {"families": []}
    place = {family: index for index, family in enumerate(table["families"])}
    family = {key: place.get(operations[key].get("family")) for key in own}
    node = {key: index for index, key in enumerate(own, 1)}
    arcs, terms = [(0, 0, model.new_bool_var(""))], []
    for key, is_here in own.items():
        duration = operations[key]["on"][machine["name"]]
        for times, work in ((start, before), (end, after)):
            work[key] = model.new_int_var(0, HORIZON, "")
            model.add_element(times[key], worked, work[key])
        may_pause = duration and operations[key].get("pauses", True)
        spans = [
            (a, b)
            for a in range(HORIZON)
            for b in range(a + duration, min(HORIZON, a + duration + 25 * bool(may_pause)) + 1)
            if worked[b] - worked[a] == duration and (not duration or (is_up[a] and is_up[b - 1]))
        ]
        model.add_allowed_assignments([start[key], end[key]], spans).only_enforce_if(is_here)
        is_first = model.new_bool_var("")
        arcs += [(0, node[key], is_first), (node[key], 0, model.new_bool_var(""))]
        arcs.append((node[key], node[key], ~is_here))
        model.add_implication(is_here, ~arcs[0][2])
        if family[key] is not None and "first" in table:
            model.add(before[key] >= table["first"][family[key]]).only_enforce_if(is_first)
            terms.append(table["first"][family[key]] * is_first)
    for one, other in permutations(own, 2):
        arcs.append((node[one], node[other], follows := model.new_bool_var("")))
        pair = family[one], family[other]
        setup = 0 if None in pair else table["times"][pair[0]][pair[1]]
        terms.append(setup * follows)
        model.add(before[other] >= after[one] + setup).only_enforce_if(follows)
        model.add(start[other] >= end[one]).only_enforce_if(follows)
        if place and node[one] > node[other]:  # At one moment, they would be listed the other way.
            model.add(end[other] > start[one]).only_enforce_if(follows)
    model.add_circuit(arcs)
    return terms
