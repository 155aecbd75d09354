"""The general engine's loop: make a move, and keep it if it passes the Metropolis test."""

import math
from typing import NamedTuple

from htga_ray.search.archive import ArchiveData, is_full, offer
from htga_ray.search.arrays import index
from htga_ray.search.constraints import ConstraintData
from htga_ray.search.general.black_box import evaluate, own_change
from htga_ray.search.general.deadlines import reweigh
from htga_ray.search.general.energy import Scalarisation, measure_all, measure_jobs
from htga_ray.search.general.parameters import Parameters
from htga_ray.search.general.prices import cause_of, price_beyond, set_prices
from htga_ray.search.general.reinsertion import change_mode, move_jobs, options_of
from htga_ray.search.general.shift import shift
from htga_ray.search.general.timetable import (
    BROKEN,
    CLOSES,
    CRITICAL,
    MISSED,
    MOVED,
    MOVES_UNTIL,
    OPENS,
    RETIMED,
    Timetable,
)
from htga_ray.search.general.timing import (
    breach_of,
    cost_of,
    end_of,
    keep_batch,
    keep_missed,
    rough_start,
)
from htga_ray.search.general.trial import begin, draw_threshold, keep, undo
from htga_ray.search.general.workspace import (
    Workspace,
    is_settled,
    judge_any,
    judge_settled,
    reprice,
    try_insertion,
)
from htga_ray.search.jit import helper, kernel
from htga_ray.search.local_search import LOCAL_COST, RANK, LocalSearchState
from htga_ray.search.objective import MAX_LOAD, SETUPS, WORKLOAD, ObjectiveData
from htga_ray.search.own_measures import OwnMeasures
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.rng import Rng, random_below, random_unit

TRIALS = 32  # in an iteration
_ITERATIONS_BETWEEN_SORTS = 16


class Cooling(NamedTuple):
    """In units of energy."""

    temperature: float
    factor: float  # for each iteration
    price: float  # of a tick's delay to a typical job
    caution: float  # of a tick's delay that leaves the window
    duration: float  # a typical one, in ticks


class Window(NamedTuple):
    """Positions of the order. Those from `moves_until` on are retimed, but not moved."""

    opens: int
    moves_until: int
    closes: int


@kernel
def anneal(
    shop: ProblemData,
    rules: ConstraintData,
    objective: ObjectiveData,
    scalarisation: Scalarisation,
    table: Timetable,
    workspace: Workspace | None,
    local: LocalSearchState,
    archive: ArchiveData | None,
    rng: Rng,
    tuning: Parameters,
    cooling: Cooling,
    window: Window,
    iterations: int,
    target: int,
) -> int:
    """Returns the iterations made, which are fewer if it meets the target or fills the archive.

    Only a window that holds the whole shop knows the cost, and keeps the best schedule. It also
    sets the prices that smaller ones need, which must then follow each other in time.
    """
    trial, temperature, price, retimed = table.trial, cooling.temperature, cooling.price, 0
    size = window.moves_until - window.opens
    is_whole = _open(rules, objective, scalarisation, table, workspace, window)
    has_loads = (
        scalarisation.price[WORKLOAD] + scalarisation.price[MAX_LOAD] + scalarisation.price[SETUPS]
        > 0
    )
    off_path = tuning.off_path_for_loads if has_loads else tuning.off_path
    kept = tried = evaluate(objective.own, objective, table, local)
    left = 0  # of the iteration's trials. An insertion counts as one for each job.
    for iteration in range(iterations):
        if local.counters[LOCAL_COST] <= target or _is_full(archive):
            return iteration
        if iteration % _ITERATIONS_BETWEEN_SORTS == 0 or rules.couplings is not None:
            _sort_by_start(rules, table)
        temperature, left = temperature * cooling.factor, left + TRIALS
        if iteration % tuning.weight_interval == 0:
            is_free = is_whole and local.phase[RANK] == 0  # Others might not find their way back.
            if reweigh(rules.deadlines, table, tuning, is_free) and not table.measures[BROKEN]:
                set_prices(rules, objective, scalarisation, table)
        while left > 0:
            if trial[CRITICAL] and random_unit(rng) >= off_path:
                operation = table.critical[index(random_below(rng, trial[CRITICAL]))]
            else:
                operation = table.order[index(window.opens + random_below(rng, size))]
            begin(table)
            modes = min(options_of(shop, operation)[1], tuning.modes_tried)
            problem = (shop, rules, objective, scalarisation)
            scale = (price, cooling.duration, temperature)
            jobs, threshold = try_insertion(
                rules.couplings, problem, table, workspace, rng, tuning, scale
            )
            left -= max(jobs, 1)
            if jobs:
                pass
            elif random_unit(rng) * modes < tuning.job_moves:
                move_jobs(
                    shop,
                    rules,
                    objective,
                    scalarisation,
                    table,
                    rng,
                    tuning,
                    operation,
                    price,
                    cooling.duration,
                )
            elif modes > 1 and random_unit(rng) < tuning.mode_moves:
                change_mode(shop, rules, table, rng, tuning, operation, price)
            else:
                shift(rules, table, rng, tuning, operation)
            if trial[MOVED] == 0:
                continue
            threshold = threshold if jobs else draw_threshold(rng, temperature)
            limit = math.inf if _is_black_box(objective.own) else threshold
            change = judge_any(workspace, problem, table, limit, cooling.caution, jobs > 0)
            is_timed = change < math.inf
            if _is_black_box(objective.own) and is_timed:
                tried = evaluate(objective.own, objective, table, local)
                change += own_change(objective, local, tuning, kept, tried)
            if is_timed:
                is_kept = is_whole and change <= threshold
                _record(archive, shop, rules, objective, table, local, is_kept, tried[0])
            if change > threshold:
                undo(rules, objective, table, is_timed or workspace is not None)
                continue
            kept = tried
            retimed += keep(rules, table) * trial[RETIMED]
            if retimed > tuning.repricing * size:
                reprice(rules, objective, scalarisation, table, workspace)
                retimed = 0
    return iterations


@helper
def _open(
    rules: ConstraintData,
    objective: ObjectiveData,
    scalarisation: Scalarisation,
    table: Timetable,
    workspace: Workspace | None,
    window: Window,
) -> bool:
    """Retime it after what earlier windows have changed. Returns whether it is the whole shop."""
    trial, size = table.trial, window.closes - window.opens
    trial[OPENS], trial[MOVES_UNTIL], trial[CLOSES] = window
    has_settled = is_settled(workspace, rules, scalarisation)
    if has_settled:
        table.kept_measures[BROKEN] = 1
        judge_settled(workspace, rules, objective, scalarisation, table)
    for position in range(window.opens, window.closes):
        operation = table.retimed[position - window.opens] = table.kept_order[position] = (
            table.order[position]
        )
        node = table.nodes[operation]
        end = table.end[operation] if has_settled else end_of(rules, table, operation)
        table.end[operation] = node["kept_end"] = end
        keep_batch(rules.batches, table, operation)
        keep_missed(rules.deadlines, rules, table, operation)
        node["cause"] = cause_of(rules, table, operation)
        node["outer_price"] = price_beyond(rules, table, operation)
    trial[RETIMED], table.measures[MISSED] = size, table.missed.sum()
    if size == len(table.order):
        measure_all(objective, scalarisation, table)
    else:
        measure_jobs(objective, scalarisation, table)
    for column in range(len(table.measures)):
        table.kept_measures[column] = table.measures[column]
    reprice(rules, objective, scalarisation, table, workspace)
    return window.moves_until - window.opens == len(table.order)


@helper
def _sort_by_start(rules: ConstraintData, table: Timetable) -> None:
    """Moves blur the order, and then a trial passes more operations. It changes no link."""
    order, opens, until = table.order, table.trial[OPENS], table.trial[MOVES_UNTIL]
    for position in range(opens + 1, until):
        operation = order[position]
        place = position
        start = rough_start(rules, table, order[position])
        while place > opens and rough_start(rules, table, order[place - 1]) > start:
            order[place] = order[place - 1]
            place -= 1
        order[place] = operation
    for position in range(opens, until):
        table.kept_order[position] = order[position]
        table.nodes[order[position]]["position"] = position


@helper
def _is_black_box(own: OwnMeasures | None) -> bool:
    return own is not None


@helper
def _is_full(archive: ArchiveData | None) -> bool:
    if archive is None:
        return False
    return is_full(archive)


@helper
def _record(
    archive: ArchiveData | None,
    shop: ProblemData,
    rules: ConstraintData,
    objective: ObjectiveData,
    table: Timetable,
    local: LocalSearchState,
    is_kept: bool,
    cost: int,
) -> None:
    """An archive is offered every schedule that has been timed to its end.

    `cost` is known only under a user's measure.
    """
    if archive is not None:
        if not breach_of(table):
            offer(archive, shop, rules, table.actual, table.end, table.measures)
    elif is_kept:
        if not _is_black_box(objective.own):
            cost = cost_of(objective, table)
        if cost < local.counters[LOCAL_COST]:
            local.counters[LOCAL_COST] = cost
            for place in range(len(table.order)):
                local.best_order[place] = table.order[place]
                local.best_option[place] = table.option[place]
