"""The move for coupled jobs, where most others end in a deadlock.

It takes a few jobs out, and inserts each in turn at the best places for all its operations.
"""

from htga_ray.search.arrays import Indices, index, signed
from htga_ray.search.constraints import END, ConstraintData
from htga_ray.search.general.deadlines import missed_change
from htga_ray.search.general.energy import Scalarisation, energy_change, marginal_price, measure_all
from htga_ray.search.general.network import UNTIMED, Network
from htga_ray.search.general.parameters import Parameters
from htga_ray.search.general.place_tree import Prices, Tree, search_places
from htga_ray.search.general.places import draw_price
from htga_ray.search.general.reinsertion import options_of, take_out_job
from htga_ray.search.general.settling import settle
from htga_ray.search.general.slack import price_of_lateness, set_slack
from htga_ray.search.general.timetable import BROKEN, MISSED, MOST_MOVED, MOVED, Timetable
from htga_ray.search.general.trial import put_back, undo
from htga_ray.search.jit import helper, kernel
from htga_ray.search.objective import (
    EARLINESS,
    FLOW_TIME,
    MAKESPAN,
    MAX_TARDINESS,
    SETUPS,
    WORKLOAD,
    ObjectiveData,
)
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_below, random_unit


@kernel
def insert_jobs(
    shop: ProblemData,
    rules: ConstraintData,
    objective: ObjectiveData,
    scalarisation: Scalarisation,
    table: Timetable,
    network: Network,
    tree: Tree,
    rng: Rng,
    tuning: Parameters,
    operation: int,
    price: float,
    duration: float,
    threshold: float,
) -> int:
    """Returns the jobs tried. It undoes all if one has no place within the threshold."""
    jobs, none = _take_out_jobs(shop, rules, table, tree, rng, tuning, operation), len(table.order)
    for job in range(jobs):
        first, stop = signed(tree.bounds[job]), signed(tree.bounds[job + 1])
        settle(rules, objective, scalarisation, table, network, None, False)
        measure_all(objective, scalarisation, table)
        table.measures[EARLINESS] = table.kept_measures[EARLINESS]  # Idle time comes afterwards.
        bound = threshold - energy_change(scalarisation, table)
        bound -= missed_change(rules.deadlines, rules, scalarisation, table)
        for number in range(first, table.trial[MOVED]):
            network.state[table.moved[number, 0]] = UNTIMED
            bound -= (
                scalarisation.price[WORKLOAD] * rules.workload[table.option[table.moved[number, 0]]]
            )
        prices = _prices(
            objective,
            scalarisation,
            table,
            rng,
            tuning,
            table.moved[first:stop, 0],
            price,
            duration,
        )
        set_slack(rules, objective, scalarisation, table, network, tree.slacks, tuning)
        origin = _origin(shop, table, rng, tuning, table.moved[first, 0], duration)
        problem = shop, rules, table, network, tree, rng, tuning, prices
        if not search_places(*problem, first, stop - first, origin, bound):
            for number in range(first, table.trial[MOVED]):
                put_back(rules, table, table.moved[number, 0], none, none)
            undo(rules, objective, table, True)
            table.trial[MOVED] = 0
            return job + 1
        for level in range(stop - first):
            place, moved = tree.best[level], table.moved[first + level, 0]
            table.option[moved] = place["option"]
            put_back(rules, table, moved, place["behind"], place["ahead"])
    return jobs


@helper
def _take_out_jobs(
    shop: ProblemData,
    rules: ConstraintData,
    table: Timetable,
    tree: Tree,
    rng: Rng,
    tuning: Parameters,
    operation: int,
) -> int:
    """Neighbours of each other, or any. Each is left in its quickest mode, and in no queue."""
    nodes, size, trial, jobs = table.nodes, len(table.order), table.trial, 0
    are_near = random_unit(rng) < tuning.near_jobs
    wanted = tuning.fewest_jobs + random_below(rng, 1 + tuning.most_jobs - tuning.fewest_jobs)
    wanted = 1 if table.kept_measures[BROKEN] else wanted  # Any other might have no place at all.
    for _ in range(2 * wanted):
        job = shop.job_of[operation]
        first, stop = shop.first_operation[job], shop.first_operation[job + 1]
        if jobs == wanted or trial[MOVED] + min(stop - first, MOST_MOVED // 2) > MOST_MOVED:
            break
        node = nodes[first + random_below(rng, stop - first)]
        following = node["before"] if random_below(rng, 2) else node["after"]
        take_out_job(shop, rules, table, operation)
        jobs += trial[MOVED] > tree.bounds[jobs]
        tree.bounds[jobs] = trial[MOVED]
        operation = following if are_near and following != size else index(random_below(rng, size))
    for moved in table.moved[: trial[MOVED], 0]:
        for option in range(shop.first_option[moved], shop.first_option[moved + 1]):
            if rules.duration[option] < rules.duration[table.option[moved]]:
                table.option[moved] = option
    return jobs


@helper
def _origin(
    shop: ProblemData,
    table: Timetable,
    rng: Rng,
    tuning: Parameters,
    operation: int,
    duration: float,
) -> int:
    """From when places are listed. If not all can be, they are those near its former one."""
    listed = tuning.places_listed // min(options_of(shop, operation)[1], tuning.modes_tried)
    if shop.num_jobs <= listed:
        return 0
    return signed(table.nodes[operation]["kept_end"] - random_unit(rng) * listed * 2 * duration)


@helper
def _prices(
    objective: ObjectiveData,
    scalarisation: Scalarisation,
    table: Timetable,
    rng: Rng,
    tuning: Parameters,
    operations: Indices,
    price: float,
    duration: float,
) -> Prices:
    """An overdraft raises a maximum by as much. How many jobs of a sum it reaches is a guess."""
    of_any = marginal_price(scalarisation, table, FLOW_TIME)
    of_late = price_of_lateness(scalarisation, table, duration)
    overdraft = marginal_price(scalarisation, table, MAKESPAN) + marginal_price(
        scalarisation, table, MAX_TARDINESS
    )
    overdraft += draw_price(rng, tuning, price * tuning.reach) * (of_any + of_late > 0)
    last, weight = operations[-1], 1.0
    for operation in operations[: len(table.weight)]:
        weight = max(weight, table.weight[operation])
    job, own_delay, grace = table.nodes[last]["job"], 0.0, 0
    if job != END:
        own_delay = objective.weight[job] * (of_any + of_late)
        grace = 0 if of_any else max(0, objective.due[job] - table.end[last])
    noise, loads = tuning.place_noise * duration * (overdraft or price), scalarisation.price
    own = own_delay, grace, loads[WORKLOAD], loads[SETUPS]
    return Prices(overdraft, loads[MISSED] * weight, *own, noise, int(duration))
