"""Looks for rules that clash, and drops those that the clash does not need."""

from collections.abc import Callable, Collection
from itertools import chain

from htga_ray.errors import InfeasibleError
from htga_ray.problem.problem import Problem
from htga_ray.problem.schedule import Schedule
from htga_ray.search.arrays import INVALID
from htga_ray.search.clash.relaxation import Relaxations
from htga_ray.search.clash.rule import Rule, describe, limits_of
from htga_ray.search.clash.suspects import around_faults, plain_clashes
from htga_ray.search.conversion import ProblemConverter
from htga_ray.search.exact.policy import Effort
from htga_ray.search.exact.reach import is_small, is_within_reach
from htga_ray.search.exact.subproblem import subproblem_between

# All effort is in CP-SAT's deterministic seconds, each of which takes about ten by the clock.
_EFFORT_TO_NAME = 0.5
_SHARE_OF_AN_ATTEMPT = 0.25
# What it takes to make a relaxation and its model.
_EFFORT_TO_BUILD, _EFFORT_FOR_AN_OPERATION = 3e-4, 1e-5


class ClashFinder:
    """Each method gives an error only with a proof. `should_stop` is asked between attempts."""

    def __init__(self, problem: Problem, should_stop: Callable[[], bool] = lambda: False) -> None:
        self._problem, self._should_stop = problem, should_stop
        self._relaxations, self._left = Relaxations(problem), 0.0
        self._everything = range(problem.instance.num_operations)

    def by_arithmetic(self) -> InfeasibleError | None:
        """Quick on a shop of any size."""
        if (rules := next(plain_clashes(self._problem), None)) is None:
            return None
        fixed = self._problem.instance.constraints.fixed_start.keys()
        before = sorted(fixed & self._relaxations.operations_of(rules))
        return self._named([*dict.fromkeys([*(Rule("fixed_start", n) for n in before), *rules])])

    def near(self, nearest: Schedule, effort: float) -> InfeasibleError | None:
        """Around the faults of that schedule, and then in the whole shop."""
        self._left, limits = effort, [*limits_of(self._problem)]
        for rules in dict.fromkeys(
            map(tuple, chain(around_faults(self._relaxations, nearest), [limits]))
        ):
            if self._clash(self._relaxations.operations_of(rules), rules):
                return self._named([*rules])
        return self._named(limits) if self._clash(self._everything, limits) else None

    def explain(self, nearest: Schedule) -> InfeasibleError:
        """For a shop that has been proved to have no valid schedule."""
        return self.near(nearest, _EFFORT_TO_NAME / 2) or self._named([*limits_of(self._problem)])

    def _named(self, limits: list[Rule]) -> InfeasibleError:
        """Those are known to clash."""
        self._left, relaxations = _EFFORT_TO_NAME, self._relaxations
        is_local = self._clash(relaxations.operations_of(limits), limits)

        def operations(rules: list[Rule]) -> Collection[int]:
            return relaxations.operations_of(rules) if is_local else self._everything

        limits = self._needed(limits, lambda rules: self._clash(operations(rules), rules))
        own = operations(limits)
        every = [*relaxations.circumstances(own)]
        others = self._needed(every, lambda some: self._clash(own, limits, {*every} - {*some}))
        return InfeasibleError.of(describe(self._problem, limits + others))

    def _needed(self, rules: list[Rule], clash: Callable[[list[Rule]], bool]) -> list[Rule]:
        """A deletion filter, which drops ever shorter runs of them while the rest still clash."""
        length = len(rules)
        while length and self._has_effort():
            for first in reversed(range(0, len(rules), length)):
                if self._has_effort() and clash(rest := rules[:first] + rules[first + length :]):
                    rules = rest
            length = (min(length, len(rules) + 1) + 1) // 2 if length > 1 else 0
        return rules

    def _has_effort(self) -> bool:
        return self._left > 0 and not self._should_stop()

    def _clash(
        self, operations: Collection[int], limits: Collection[Rule], without: Collection[Rule] = ()
    ) -> bool:
        """False unless it can be proved."""
        if not (limits and self._has_effort()):
            return False
        if (part := self._relaxations.of(operations, limits, without)) is None:
            return False
        effort = Effort(self._left * _SHARE_OF_AN_ATTEMPT)
        self._left -= _EFFORT_TO_BUILD + _EFFORT_FOR_AN_OPERATION * part.instance.num_operations
        if any(plain_clashes(part)):
            return True
        if not (
            part.instance.constraints.can_clash
            and len((converter := ProblemConverter(part)).operations)
        ):
            return False
        subproblem = subproblem_between(shop := converter.shop(), 0, INVALID)
        if not (is_small(shop) and is_within_reach(shop, subproblem)):
            return False
        from htga_ray.search.exact.solver import Attempt  # OR-Tools is slow to import.

        attempt = Attempt(shop, subproblem, effort)
        is_impossible = attempt.is_impossible()
        self._left -= attempt.effort_spent
        return is_impossible
