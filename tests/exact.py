"""A CP-SAT model of a tiny real shop, written from the shop file alone, to prove optima."""

from itertools import accumulate, combinations, permutations, product
from typing import NamedTuple

from ortools.sat.python import cp_model

from htga_ray.files.shop_writer import shop_document
from htga_ray.problem.measures import MEASURES

HORIZON = 150


class _Way(NamedTuple):
    flag: cp_model.IntVar
    duration: int
    holds: list  # each resource, with the work for which it is held


def proven_optimum(instance, ranks, kept=(), now=0):
    """The least value of each rank in turn, where a rank has a whole coefficient for each measure.

    `kept` has the machine and start of each operation that must stay. Times must be whole.
    It is None if no schedule is valid.
    """
    shop, model = shop_document(instance), cp_model.CpModel()
    measures = _measures(shop, model, dict(kept), now)
    values = []
    for coefficients in ranks:
        value = sum(c * measures[name] for c, name in zip(coefficients, MEASURES, strict=True))
        model.minimize(value)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        if (status := solver.solve(model)) == cp_model.INFEASIBLE and not values:
            return None
        assert status == cp_model.OPTIMAL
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
    start, end, passed = ({key: number() for key in operations} for _ in range(3))
    awaited = {key: [] for key in operations}
    on = {key: {m: model.new_bool_var("") for m in operations[key]["on"]} for key in operations}
    for key, operation in operations.items():
        model.add_exactly_one(on[key].values())
        model.add(start[key] >= operation.get("release", 0))
        model.add(start[key] == operation.get("start", start[key]))
        model.add(start[key] == kept[key][1] if key in kept else start[key] >= now)
        model.add_bool_and([on[key][kept[key][0]]] if key in kept else [])
        for other in map(tuple, operation.get("after", [(key[0], key[1] - 1)] * (key[1] > 1))):
            model.add(start[key] <= end[other] + operations[other].get("max_wait", HORIZON))
            awaited[other] += [start[key]] * operations[other].get("blocks", False)
            for source, was_there in on[other].items():
                for machine, is_here in on[key].items():
                    lag = shop.get("transport", {}).get(source, {}).get(machine, 0)
                    lag += operations[other].get("wait", 0)
                    first = (passed if "overlap" in operations[other] else end)[other]
                    model.add(start[key] >= first + lag).only_enforce_if(was_there, is_here)
                    model.add(end[key] >= end[other] + lag).only_enforce_if(was_there, is_here)
    leave = {key: largest([end[key], *own]) if own else end[key] for key, own in awaited.items()}

    loads, setups, holds = [], [], []
    for machine in shop["machines"]:
        own = {key: on[key][machine["name"]] for key in on if machine["name"] in on[key]}
        ways = {key: _ways(shop, model, machine, operations[key], own[key]) for key in own}
        loads.append(sum(way.duration * way.flag for key in own for way in ways[key]))
        frees = {key: [(leave[key], is_here)] for key, is_here in own.items()}
        if "batch" in machine:
            own, ways, frees = _batches(model, machine, operations, own, start, leave)
        for key, way in ((owner, each) for owner in ways for each in ways[owner]):
            until = [number() for _ in way.holds]
            time = operations[key]["on"][machine["name"]] if "batch" in machine else way.duration
            share = time * operations[key].get("overlap", 0)
            assert share == int(share)
            rows = _timings(machine, way, operations[key].get("pauses", True), int(share))
            times = start[key], end[key], passed[key], *until
            model.add_allowed_assignments(times, rows).only_enforce_if(way.flag)
            for (resource, _), time in zip(way.holds, until, strict=True):
                holds.append((resource["name"], key, time, way.flag))
        setups += _sequence(shop, model, machine, operations, own, start, end, frees)
    for (name, one, frees, flag), (same, other, leaves, also) in combinations(holds, 2):
        if name == same and one != other:
            is_earlier = model.new_bool_var("")
            model.add(start[other] >= frees).only_enforce_if(flag, also, is_earlier)
            model.add(start[one] >= leaves).only_enforce_if(flag, also, ~is_earlier)

    ends, late, is_late, flow, early = [], [], [], [], []
    for job in shop["jobs"]:
        keys, weight = [key for key in operations if key[0] == job["name"]], job.get("weight", 1)
        for key in keys:
            model.add(start[key] >= job.get("release", 0))
        ends.append(largest(end[key] for key in keys))
        model.add(ends[-1] <= job.get("deadline", HORIZON))
        flow.append(weight * (ends[-1] - job.get("release", 0)))
        if "due" in job:
            late.append((weight, largest([ends[-1] - job["due"]])))
            early.append(job.get("early_weight", 0) * largest([job["due"] - ends[-1]]))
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
        "weighted_earliness": sum(early),
    }


def _ways(shop, model, machine, operation, is_here):
    """One for each choice of resources on that machine."""
    resources = {resource["name"]: resource for resource in shop.get("resources", ())}
    time, ways = operation["on"][machine["name"]], []
    needs = [{"any": time}] * isinstance(time, dict) + operation.get("needs", [])
    for names in product(*(need["any"] for need in needs)):
        if len({*names}) == len(names):
            duration = time[names[0]] if isinstance(time, dict) else time
            parts = (min(need.get("for", duration), duration) for need in needs)
            holds = [*zip(map(resources.get, names), parts, strict=True)]
            ways.append(_Way(model.new_bool_var(""), duration, holds))
    model.add(sum(way.flag for way in ways) == is_here)
    return ways


def _batches(model, machine, operations, own, start, leave):
    """A flag for each set that could be a batch.

    Returns who is first in one, the ways, and for each the times until which its batch may stay.
    """
    (ways, firsts, frees), instants = ({key: [] for key in own} for _ in range(3)), []
    for members in (each for n in range(len(own)) for each in combinations(own, n + 1)):
        if len({operations[key].get("family") for key in members}) > 1:
            continue
        if sum(operations[key].get("size", 1) for key in members) > machine["batch"]:
            continue
        work = max(operations[key]["on"][machine["name"]] for key in members)
        firsts[members[0]].append(flag := model.new_bool_var(""))
        instants += [(start[members[0]], flag)] * (work == 0)
        for key in members:
            ways[key].append(_Way(flag, work, []))
            frees[members[0]].append((leave[key], flag))
            model.add(start[key] == start[members[0]]).only_enforce_if(flag)
    for (one, flag), (other, also) in combinations(instants, 2):
        model.add(one != other).only_enforce_if(flag, also)
    is_first = {key: model.new_bool_var("") for key in own}
    for key, is_here in own.items():
        model.add(sum(way.flag for way in ways[key]) == is_here)
        model.add(sum(firsts[key]) == is_first[key])
    return is_first, ways, frees


def _timings(machine, way, pauses, share):
    """Each start that it can have, with when it ends, has done `share`, and lets resources go."""
    downs = [(machine, way.duration), *way.holds]
    downs = [({t for span in each.get("down", ()) for t in range(*span)}, p) for each, p in downs]
    rows = []
    for start in range(HORIZON - way.duration + 1):
        moments, time = [start], start
        while len(moments) <= way.duration:
            if not any(time in down for down, part in downs if part >= len(moments)):
                moments.append(time + 1)
            time += 1
        begins_at_once = moments[1:2] in ([], [start + 1])
        if begins_at_once and (pauses or time == start + way.duration):
            rows.append((start, time, moments[share], *(moments[part] for _, part in way.holds)))
    return rows


def _sequence(shop, model, machine, operations, own, start, end, frees):
    """Puts a machine's operations or batches on a circuit, and returns the terms of its setups."""
    is_up = [not any(a <= t < b for a, b in machine.get("down", ())) for t in range(HORIZON)]
    worked, before, after, free = [0, *accumulate(is_up)], {}, {}, {}
    table = shop["setups"][machine["setup"]] if "setup" in machine else {"families": []}
    place = {family: index for index, family in enumerate(table["families"])}
    family = {key: place.get(operations[key].get("family")) for key in own}
    node = {key: index for index, key in enumerate(own, 1)}
    arcs, terms = [(0, 0, model.new_bool_var(""))], []
    for key, is_here in own.items():
        free[key] = model.new_int_var(0, HORIZON, "")
        for time, flag in frees[key]:
            model.add(free[key] >= time).only_enforce_if(flag)
        for times, work in ((start, before), (free, after)):
            work[key] = model.new_int_var(0, HORIZON, "")
            model.add_element(times[key], worked, work[key])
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
        model.add(start[other] >= free[one]).only_enforce_if(follows)
        if node[one] > node[other]:  # At one moment, they would be listed the other way.
            model.add(end[other] > start[one]).only_enforce_if(follows)
    model.add_circuit(arcs)
    return terms
