"""What annealing adds for couplings and for earliness. Other shops compile none of it."""

import math
from typing import Any, NamedTuple

from htga_ray.search.arrays import index
from htga_ray.search.constraints import END, ConstraintData, Couplings
from htga_ray.search.general.couplings import list_broken
from htga_ray.search.general.deadlines import missed_change
from htga_ray.search.general.energy import Scalarisation, energy_change, measure_all
from htga_ray.search.general.idle_time import Flow, list_critical
from htga_ray.search.general.job_insertion import insert_jobs
from htga_ray.search.general.network import Network
from htga_ray.search.general.parameters import Parameters
from htga_ray.search.general.place_tree import Tree
from htga_ray.search.general.prices import set_prices
from htga_ray.search.general.settling import settle
from htga_ray.search.general.timetable import BROKEN, CRITICAL, RETIMED, Timetable
from htga_ray.search.general.trial import draw_threshold, judge
from htga_ray.search.jit import helper
from htga_ray.search.objective import EARLINESS, ObjectiveData
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_below, random_unit


class Workspace(NamedTuple):
    """The scratch of settling, of idle time and of job insertion."""

    network: Network
    flow: Flow | None
    tree: Tree | None


@helper
def is_settled(
    workspace: Workspace | None, rules: ConstraintData, scalarisation: Scalarisation
) -> bool:
    if workspace is None:
        return False
    return bool(rules.couplings is not None or scalarisation.price[EARLINESS] > 0)


@helper
def judge_settled(
    workspace: Workspace | None,
    rules: ConstraintData,
    objective: ObjectiveData,
    scalarisation: Scalarisation,
    table: Timetable,
) -> float:
    """As `judge`. A local search whose couplings all hold never breaks one."""
    if workspace is None:
        return math.inf
    is_strict = table.kept_measures[BROKEN] == 0
    if not settle(
        rules, objective, scalarisation, table, workspace.network, workspace.flow, is_strict
    ):
        return math.inf
    measure_all(objective, scalarisation, table)
    return energy_change(scalarisation, table) + missed_change(
        rules.deadlines, rules, scalarisation, table
    )


@helper
def judge_any(
    workspace: Workspace | None,
    problem: tuple[ProblemData, ConstraintData, ObjectiveData, Scalarisation],
    table: Timetable,
    threshold: float,
    caution: float,
    must_settle: bool,
) -> float:
    """`judge` knows no couplings and no idle time, but is exact for a trial that meets neither.

    Couplings only delay, so a trial that fails without them is not settled either.
    """
    _, rules, objective, scalarisation = problem
    if workspace is None:
        return judge(rules, objective, scalarisation, table, threshold, caution)
    if not (must_settle or table.kept_measures[BROKEN]):
        change = judge(rules, objective, scalarisation, table, threshold, caution)
        if not (scalarisation.price[EARLINESS] > 0 and _meets_early_job(objective, table)):
            if not _meets_coupling(rules.couplings, table, workspace.network):
                return change
            if change > threshold:
                return math.inf
    return judge_settled(workspace, rules, objective, scalarisation, table)


@helper
def _meets_early_job(objective: ObjectiveData, table: Timetable) -> bool:
    for operation in table.retimed[: table.trial[RETIMED] * (len(objective.early_weight) > 0)]:
        job, end = table.nodes[operation]["job"], table.nodes[operation]["kept_end"]
        if (
            job != END
            and objective.early_weight[job]
            and min(end, table.end[operation]) <= objective.due[job]
        ):
            return True
    return False


@helper
def _meets_coupling(couplings: Couplings | None, table: Timetable, network: Network) -> bool:
    if couplings is None:
        return False
    for operation in table.retimed[: table.trial[RETIMED]]:
        before = table.nodes[operation]["before"]
        if network.is_watched[operation] or (
            before < len(table.order) and couplings.blocks[before]
        ):
            return True
    return False


@helper
def reprice(
    rules: ConstraintData,
    objective: ObjectiveData,
    scalarisation: Scalarisation,
    table: Timetable,
    workspace: Workspace | None,
) -> None:
    set_prices(rules, objective, scalarisation, table)
    if workspace is not None and table.measures[BROKEN]:
        list_broken(rules, table, workspace.network)
    elif workspace is not None and scalarisation.price[EARLINESS] > 0:
        list_critical(workspace.flow, table)


@helper
def try_insertion(
    couplings: Couplings | None,
    problem: tuple[ProblemData, ConstraintData, ObjectiveData, Scalarisation],
    table: Timetable,
    workspace: Any,
    rng: Rng,
    tuning: Parameters,
    scale: tuple[float, float, float],
) -> tuple[int, float]:
    """The more rigid the shop, the likelier. Returns the jobs tried, and the trial's threshold."""
    if couplings is None:
        return 0, 0.0
    (price, duration, temperature), operation = scale, index(random_below(rng, len(table.order)))
    if table.kept_measures[BROKEN]:
        operation = table.critical[index(random_below(rng, table.trial[CRITICAL]))]
    wait = 0 if couplings.blocks[operation] else couplings.max_wait[operation]
    if random_unit(rng) >= tuning.insertions * duration / (duration + wait):
        return 0, 0.0
    shop, rules, objective, scalarisation = problem
    scratch = table, workspace.network, workspace.tree
    threshold = draw_threshold(rng, temperature)
    plan = rng, tuning, operation, price, duration, threshold
    return insert_jobs(shop, rules, objective, scalarisation, *(scratch + plan)), threshold
