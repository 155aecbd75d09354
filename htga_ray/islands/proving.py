"""The island that hands the best cost to CP-SAT whenever its search stalls."""

from collections.abc import Callable
from concurrent.futures import Future, wait
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from htga_ray.islands.host import in_background
from htga_ray.islands.messages import SearchSpec
from htga_ray.search.arrays import INVALID, NEVER
from htga_ray.search.exact.policy import AttemptPolicy
from htga_ray.search.exact.reach import is_small, is_within_reach
from htga_ray.search.exact.subproblem import subproblem_between
from htga_ray.search.island import Island, Proofs
from htga_ray.search.problem_data import ProblemData
from htga_ray.search.solution import Solution

if TYPE_CHECKING:
    from htga_ray.search.exact.solver import Attempt, AttemptResult

_STOP_SECONDS = 0.005


def proving_island(spec: SearchSpec) -> int | None:
    """The first whose algorithm asks for proofs, unless the shop is too large for any."""
    asking = (n for n, each in enumerate(spec.searches) if each.seeks_proofs)
    island = next(asking, None)
    return island if island is not None and is_small(spec.shop) else None


def load_solver() -> None:
    """OR-Tools is slow to import, so only runs that may use it do, before their clock starts."""
    import_module("htga_ray.search.exact.solver")


def is_confirmed(shop: ProblemData, best: Solution, bound: int) -> bool:
    """Whether a bound of CP-SAT's stands. One that the best schedule meets is tested with it."""
    if best.cost != bound:
        return best.cost > bound
    from htga_ray.search.exact.solver import admits

    return admits(shop, best)


class _RunningAttempt(NamedTuple):
    attempt: "Attempt"
    answer: "Future[AttemptResult]"
    cost: int  # that it is to beat


class Prover:
    """An attempt runs in a thread of its own, on the CPU that its worker then leaves idle.

    Until it ends, the island's state is that from which it began, so a checkpoint repeats it.
    """

    def __init__(
        self,
        shop: ProblemData,
        island: Island,
        policy: AttemptPolicy,
        bound: int,
        wake: Callable[[], None],
    ) -> None:
        """`bound` is known from the start, and `wake` is called when an attempt has ended."""
        self._shop, self._island, self._policy = shop, island, policy
        self._first_bound, self._wake = bound, wake
        self._under_way: _RunningAttempt | None = None

    @property
    def is_busy(self) -> bool:
        return self._under_way is not None

    @property
    def is_over(self) -> bool:
        """Whether its attempt has an answer, or has been overtaken by a better schedule."""
        own = self._under_way
        return own is not None and (own.answer.done() or self._proofs.cost < own.cost)

    @property
    def due(self) -> int:
        """The generation of the next attempt, unless there is a gain before it."""
        return self._proofs.due if self._proofs.cost > self._bound else NEVER

    def note(self, generation: int, cost: int) -> None:
        """Take in a cost that some schedule has. If it is a gain, the stall starts again.

        Invalid ones are all alike, so that coming nearer puts off no attempt.
        """
        proofs = self._proofs
        if cost < NEVER and (cost := min(cost, INVALID)) < proofs.cost:
            failures = 0 if proofs.cost == INVALID else proofs.failures
            due = generation + self._policy.stall(failures, cost)
            self._island.remember(proofs._replace(cost=cost, due=due, failures=failures))

    def begin_if_due(self) -> None:
        if self._island.state().generations >= self.due:
            self._begin()

    def conclude(self) -> None:
        """Take what the attempt has found by now."""
        if (under_way := self._under_way) is None:
            return
        self.abandon()
        answer, island, before = under_way.answer.result(), self._island, self._bound
        is_overtaken = self._proofs.cost < under_way.cost
        if (found := answer.solution) is not None:
            # The island's own timing of that order may be better, or worse, or even invalid.
            place = int(island.population.costs().argmax())
            island.admit(place, found._replace(cost=NEVER))
            if found.cost < island.state().cost:
                island.admit(place, found)
        cost, bound = min(self._proofs.cost, island.state().cost), max(before, answer.bound)
        island.remember(self._proofs._replace(cost=cost, bound=bound))
        if answer.is_settled and (bound > before or cost < under_way.cost):
            # The next rank may be as easy.
            self._wait(self._proofs.failures * (under_way.cost < INVALID), stall=0)
        else:
            failures = self._proofs.failures + (not is_overtaken)
            self._wait(failures, self._policy.stall(failures, cost))

    def abandon(self) -> None:
        """Returns once the CPU is free."""
        under_way, self._under_way = self._under_way, None
        while under_way and not under_way.answer.done():
            under_way.attempt.stop()
            wait([under_way.answer], _STOP_SECONDS)

    @property
    def _proofs(self) -> Proofs:
        return self._island.state().proofs

    @property
    def _bound(self) -> int:
        return max(self._first_bound, self._proofs.bound)

    def _begin(self) -> None:
        from htga_ray.search.exact.solver import Attempt

        cost, failures = self._proofs.cost, self._proofs.failures
        subproblem = subproblem_between(self._shop, self._bound, cost)
        if not is_within_reach(self._shop, subproblem):  # A lower cost may leave a smaller model.
            self._wait(failures, stall=NEVER)
            return
        attempt = Attempt(self._shop, subproblem, self._policy.effort(failures))
        self._under_way = _RunningAttempt(attempt, in_background(attempt.solve), cost)
        self._under_way.answer.add_done_callback(lambda _: self._wake())

    def _wait(self, failures: int, stall: int) -> None:
        due = self._island.state().generations + stall
        self._island.remember(self._proofs._replace(failures=failures, due=due))
