"""The measures of a `ShopModel`, as `search.objective` computes them."""

from collections.abc import Sequence
from functools import cache

from ortools.sat.python.cp_model import IntVar, LinearExpr, LinearExprT

from htga_ray.search import objective as measures
from htga_ray.search.constraints import neighbours
from htga_ray.search.exact.loads import bound_by_loads
from htga_ray.search.exact.model import ShopModel
from htga_ray.search.exact.subproblem import Subproblem
from htga_ray.search.objective import Baseline


def add_objective(shop_model: ShopModel, subproblem: Subproblem, in_detail: bool) -> IntVar:
    """Keep the subproblem's limits, and minimise the level, which is returned."""
    model, measure = shop_model.model, cache(_Measures(shop_model, in_detail).of)
    level = model.new_int_var(subproblem.lowest, subproblem.highest, "")
    limits = [*subproblem.limits[:-1], subproblem.step * level]
    for coefficients, limit in zip(subproblem.coefficients, limits, strict=True):
        terms = [times * measure(number) for number, times in enumerate(coefficients) if times]
        model.add(LinearExpr.sum(terms) <= limit)
    model.minimize(level)
    return level


class _Measures:
    """Each is at least the schedule's, and can equal it. That is enough, as none is maximised."""

    def __init__(self, shop_model: ShopModel, in_detail: bool) -> None:
        self._in_detail = in_detail
        self._of, self._model, shop = shop_model, shop_model.model, shop_model.shop
        self._begun = [0] * (shop.num_machines + 1)
        self._dated: list[tuple[LinearExprT, int, int]] = []  # ends, due dates and weights
        if (objective := shop.objective) is None:
            self._ends = [shop_model.end[first - 1] for first in shop.first_operation[1:].tolist()]
            return
        self._begun, self._ends = objective.begun_load.tolist(), []
        for job, begun_end in enumerate(objective.begun_end.tolist()):
            ends = [shop_model.end[sink] for sink in neighbours(objective.sinks, job)]
            is_plain = len(ends) == 1 and not begun_end
            self._ends.append(ends[0] if is_plain else self._largest([*ends, begun_end]))
        jobs = zip(self._ends, objective.due.tolist(), objective.weight.tolist(), strict=True)
        self._dated = [(end, due, weight) for end, due, weight in jobs if due < shop.horizon]

    def of(self, measure: int) -> LinearExprT:
        objective, dated = self._of.shop.objective, self._dated
        match measure:
            case measures.MAKESPAN:
                return self._makespan()
            case measures.TARDINESS:
                return sum(weight * self._tardiness([(end, due)]) for end, due, weight in dated)
            case measures.TARDY_JOBS:
                return sum(weight * self._is_late(end, due) for end, due, weight in dated)
            case measures.MAX_TARDINESS:
                return self._tardiness([(end, due) for end, due, _ in dated])
            case measures.FLOW_TIME if objective is not None:
                jobs = zip(
                    self._ends, objective.release.tolist(), objective.weight.tolist(), strict=True
                )
                return sum(weight * (end - release) for end, release, weight in jobs)
            case measures.WORKLOAD:
                return sum(self._loads())
            case measures.MAX_LOAD:
                return self._largest(self._loads())
            case measures.EARLINESS if objective is not None:
                weights = enumerate(objective.early_weight.tolist())
                return sum(
                    weight * self._earliness(objective, job) for job, weight in weights if weight
                )
            case measures.SETUPS:
                return LinearExpr.sum(self._of.setups) + self._begun[-1]
            case measures.DISRUPTION if objective is not None:
                return self._disruption(objective.baseline)
        raise ValueError(f"the model lacks the measure {measure}")

    def _makespan(self) -> IntVar:
        makespan = self._largest(self._ends)
        bound_by_loads(self._of, makespan, self._in_detail)
        return makespan

    def _loads(self) -> list[LinearExprT]:
        on_machine = self._of.on_machine
        return [self._of.load(on_machine.get(m, [])) + at for m, at in enumerate(self._begun[:-1])]

    def _tardiness(self, jobs: Sequence[tuple[LinearExprT, int]]) -> IntVar:
        """The most of any. A job that was due before time 0 can be later than the horizon."""
        overdue = max([0, *(-due for _, due in jobs)])
        return self._largest([end - due for end, due in jobs], overdue)

    def _earliness(self, objective: measures.ObjectiveData, job: int) -> IntVar:
        """It falls as the end rises, so that must be exact."""
        ends = [self._of.end[sink] for sink in neighbours(objective.sinks, job)]
        due, end = int(objective.due[job]), self._largest([])
        self._model.add_max_equality(end, [*ends, int(objective.begun_end[job])])
        return self._largest([due - end], max(due, 0))

    def _disruption(self, baseline: Baseline) -> LinearExprT:
        chosen, step = self._of.chosen, 1 << baseline.step_bits
        terms = [int(baseline.of_option[option]) * flag for option, flag in chosen.items()]
        for end, (_, former, most) in zip(
            self._of.end, baseline.operations.T.tolist(), strict=True
        ):
            if most:
                steps, is_far = self._model.new_int_var(0, most, ""), self._model.new_bool_var("")
                self._model.add(steps == most).only_enforce_if(is_far)
                for moved in end - former, former - end:
                    self._model.add(step * steps >= moved).only_enforce_if(~is_far)
                terms.append(1 * steps)
        return LinearExpr.sum(terms)

    def _largest(self, values: Sequence[LinearExprT], beyond_horizon: int = 0) -> IntVar:
        largest = self._model.new_int_var(0, self._of.shop.horizon + beyond_horizon, "")
        for value in values:
            self._model.add(largest >= value)
        return largest

    def _is_late(self, end: LinearExprT, due: int) -> IntVar:
        is_late = self._model.new_bool_var("")
        self._model.add(end <= due).only_enforce_if(~is_late)
        return is_late
