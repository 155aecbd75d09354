"""One call of CP-SAT, on one CPU. What it finds depends on its effort, and not on the clock."""

import math
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from htga_ray.search.arrays import NEVER
from htga_ray.search.exact.model import ShopModel
from htga_ray.search.exact.objective import add_objective
from htga_ray.search.exact.policy import Effort
from htga_ray.search.exact.subproblem import Subproblem, horizon_of, subproblem_between
from htga_ray.search.objective import cost_from
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution, ends_of, stretched, unstretched

# A tree search for the bound raises it sooner, but is used only where few levels are open.
# With large times CP-SAT can creep on a tick at a time, which its deterministic time hardly counts.
# Its tree search does so where many levels are open, and any search may with a conflict for each.
_MOST_LEVELS_OF_A_TREE, _CONFLICTS_IN_A_SECOND = 1000, 200_000
# From numbers of about 10^8 on, CP-SAT's relaxation and its presolve prove wrong optima. Presolve
# sums some coefficients in 32 bits. So both are used only far below that.
_LARGEST_NUMBER_TRUSTED = 2**20


class AttemptResult(NamedTuple):
    """What CP-SAT has shown about a `Subproblem`."""

    bound: int  # no schedule costs less
    is_settled: bool  # whether the bound has the rank's least level
    solution: Solution | None = None  # a better one; an outline if no option has a batch's duration


class Attempt:
    """`solve` is called once, and `stop` from any thread."""

    def __init__(self, shop: ProblemData, subproblem: Subproblem, effort: Effort) -> None:
        self._shop, self._subproblem, self._solver = shop, subproblem, _new_solver(effort.seconds)
        self._horizon, parameters = horizon_of(shop, subproblem), self._solver.parameters
        room = int(shop.rules.batches.capacity.max()) if shop.rules and shop.rules.batches else 0
        is_trusted = max(self._horizon, room, *subproblem.limits) <= _LARGEST_NUMBER_TRUSTED
        self._relaxes, parameters.cp_model_presolve = effort.relaxes and is_trusted, is_trusted
        parameters.linearization_level = 2 if self._relaxes else 0
        is_narrow = subproblem.highest - subproblem.lowest < _MOST_LEVELS_OF_A_TREE
        parameters.optimize_with_lb_tree_search = self._relaxes and is_narrow

    def solve(self) -> AttemptResult:
        subproblem, solver = self._subproblem, self._solver
        shop_model, level, status = self._solved()
        if status == cp_model.INFEASIBLE:
            return AttemptResult(subproblem.bound(subproblem.highest + 1), True)
        if status == cp_model.OPTIMAL:
            return AttemptResult(
                subproblem.bound(solver.value(level)), True, self._solution(shop_model)
            )
        lowest = subproblem.lowest
        if status != cp_model.MODEL_INVALID and math.isfinite(solver.best_objective_bound):
            lowest = max(lowest, min(int(solver.best_objective_bound), subproblem.highest))
        solution = self._solution(shop_model) if status == cp_model.FEASIBLE else None
        return AttemptResult(subproblem.bound(lowest), False, solution)

    def is_impossible(self) -> bool:
        """In place of `solve`, where a schedule is of no use. This compiles no kernel."""
        return self._solved()[2] == cp_model.INFEASIBLE

    @property
    def effort_spent(self) -> float:
        return self._solver.deterministic_time

    def stop(self) -> None:
        """It is lost on a solver that has yet to start, so repeat it until `solve` returns."""
        self._solver.stop_search()

    def _solved(self) -> tuple[ShopModel, cp_model.IntVar, cp_model.CpSolverStatus]:
        shop_model = ShopModel(self._shop, self._horizon)
        level = add_objective(shop_model, self._subproblem, in_detail=self._relaxes)
        return shop_model, level, self._solver.solve(shop_model.model)

    def _solution(self, shop_model: ShopModel) -> Solution:
        shop, value = self._shop, self._solver.value
        plain = np.array([o for o, flag in shop_model.chosen.items() if value(flag)], np.uint32)
        start, end = (np.array([*map(value, each)]) for each in (shop_model.start, shop_model.end))
        option = stretched(shop, plain, start, end)
        if shop.objective is None:
            return Solution(int(end.max()), option, start)
        if (ends_of(shop, outline := Solution(NEVER, option, start)) != end).any():
            return outline
        load = shop.objective.begun_load.copy()
        np.add.at(load, shop.option_machine[plain], shop.option_duration[plain])
        load[-1] += sum(map(value, shop_model.setups))
        with np.errstate(over="ignore"):  # A rank that drops bits wraps round, as in a kernel.
            return outline._replace(cost=int(cost_from(shop.objective, option, end, load)))


def admits(shop: ProblemData, solution: Solution) -> bool:
    """Whether the model holds this schedule at its cost. If not, its proofs are worth nothing."""
    cost, shifts = solution.cost, [0] if shop.objective is None else shop.objective.shift.tolist()
    # A last rank that is 0 has needed no proof, and may be out of reach.
    shift = max(shift for shift in shifts if cost % (1 << shift) == 0)
    subproblem = subproblem_between(shop, cost, cost + (1 << shift))
    shop_model = ShopModel(shop, horizon_of(shop, subproblem))
    add_objective(shop_model, subproblem, in_detail=True)
    plain = unstretched(shop, solution)
    shop_model.model.add_bool_and(shop_model.chosen[each] for each in plain.option.tolist())
    for variable, start in zip(shop_model.start, plain.start.tolist(), strict=True):
        shop_model.model.add(variable == start)
    return _new_solver(10).solve(shop_model.model) == cp_model.OPTIMAL


def _new_solver(seconds: float) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    parameters = solver.parameters
    parameters.num_workers, parameters.max_deterministic_time = 1, seconds
    parameters.max_number_of_conflicts = math.ceil(_CONFLICTS_IN_A_SECOND * seconds)
    parameters.catch_sigint_signal = False
    parameters.cp_model_presolve, parameters.linearization_level = False, 0
    # Even where the optimum is small, an option that it never uses may overflow this part.
    parameters.presolve_inclusion_work_limit = 0
    # On job shops, each of these takes more time than it saves.
    parameters.cp_model_probing_level = parameters.symmetry_level = 0
    parameters.use_sat_inprocessing = False
    parameters.use_precedences_in_disjunctive_constraint = False
    parameters.max_size_to_create_precedence_literals_in_disjunctive = 0
    return solver
