"""When a run ends, and which of the islands' work counts.

Islands do not wait to be told to go on. A reproducible run is judged in hindsight, at *barriers*:
generations that all islands have passed. Those decisions rest on counters alone, and what an island
did past the last barrier is dropped, so its speed changes nothing. So when one island meets the
target, the others' work still counts up to the next barrier.
"""

import math

from htga_ray.islands.archipelago import Archipelago
from htga_ray.islands.messages import IslandUpdate, SearchSpec
from htga_ray.islands.settings import StopSettings
from htga_ray.search.arrays import INVALID, NEVER
from htga_ray.search.island import Budget

# A reproducible run has a barrier at least this often, to learn if an island has met the target.
_MOST_GENERATIONS_APART = 100


class Stopping:
    """Moves an archipelago's pending updates into its history, until `reason` is set."""

    def __init__(
        self, spec: SearchSpec, stop: StopSettings, target: int, archipelago: Archipelago
    ) -> None:
        self._spec, self._stop, self.target, self._archipelago = spec, stop, target, archipelago
        count = len(spec.algorithms)
        self.budgets = [_budget_of(island, count, stop, target) for island in range(count)]
        synchronous = spec.settings.synchronous or count == 1
        self.is_reproducible = synchronous and (stop.is_counted or stop.stagnation is not None)
        archipelago.history.by_clock = not stop.is_counted
        # No time slice may pass a generation that can be a barrier.
        self.stride = _MOST_GENERATIONS_APART if self.is_reproducible and count > 1 else NEVER
        if self.is_reproducible and stop.stagnation is not None:
            self.stride = 1
        if not self.is_reproducible:
            archipelago.barrier = NEVER
        elif archipelago.barrier == NEVER and self.stride != NEVER:
            archipelago.barrier = self._generations()  # Resumed from a budget that had none.
        self.reason: str | None = None
        self.judge()

    def judge(self) -> None:
        """Count all that is sure to be part of the run."""
        archipelago, stagnation = self._archipelago, self._stop.stagnation
        while not (self.reason and self.is_reproducible):
            self._count_until(archipelago.barrier)
            going_on = [*filter(self._has_budget, range(len(self.budgets)))]
            at_barrier = all(self._counters(each)[0] >= archipelago.barrier for each in going_on)
            if at_barrier or not self.is_reproducible or len(self.budgets) == 1:
                archipelago.history.merge_curves()
                if archipelago.front and (now := archipelago.history.overall()):
                    archipelago.front.measure(now)
            if self.reason or (self.is_reproducible and not at_barrier):
                return
            if archipelago.front and stagnation:
                archipelago.front.note_gain(None if self.is_reproducible else self._generations())
            if self.is_satisfied():
                self.reason = "target"
            elif not going_on:
                by_generations = self._generations() >= (self._stop.generations or NEVER)
                self.reason = "generations" if by_generations else "evaluations"
            elif stagnation and self._generations() - archipelago.gain_generation >= stagnation:
                self.reason = "stagnation"
            elif not self.is_reproducible:
                return
            else:
                archipelago.barrier = self._next_barrier()

    def is_satisfied(self) -> bool:
        """Whether the run has all that it seeks."""
        archipelago = self._archipelago
        if archipelago.front:
            return archipelago.front.is_optimal()
        return archipelago.best_cost <= min(max(self.target, *archipelago.bounds), INVALID - 1)

    def count_all(self) -> None:
        """For a run that the clock or the user has ended."""
        if not self.reason:
            self._count_until(NEVER)

    def fraction(self) -> float | None:
        """The share of the budget that is spent, if it has an end."""
        stop, shares = self._stop, []
        counters = map(self._counters, range(len(self.budgets)))
        generations, evaluations, _ = zip(*counters, strict=True)
        if stop.time_limit is not None:
            shares.append(self._archipelago.seconds / stop.time_limit)
        if stop.generations is not None:
            shares.append(sum(generations) / len(generations) / stop.generations)
        if stop.evaluations is not None:
            shares.append(sum(evaluations) / stop.evaluations)
        return min(1.0, max(shares)) if shares else None

    def _count_until(self, barrier: int) -> None:
        for island, pending in enumerate(self._archipelago.pending):
            while pending and self._counters(island)[0] < barrier:
                self._count(pending.popleft())

    def _count(self, update: IslandUpdate) -> None:
        archipelago, end = self._archipelago, update.end
        archipelago.history.add(update)
        archipelago.bounds[end.island] = update.bound
        archipelago.busy_seconds += update.seconds
        if archipelago.front and update.archive:
            archipelago.front.apply(end.island, update.archive)
        if end.best > archipelago.best_cost:
            return
        first = next(point for point in (*update.points, end) if point.best == end.best)
        if end.best < archipelago.best_cost:
            archipelago.best_seconds, archipelago.best_island = first.seconds, end.island
            # Without barriers, a slow island's generation says nothing about the run's.
            archipelago.best_generation = (
                first.generation if self.is_reproducible else self._generations()
            )
        else:
            archipelago.best_seconds = min(archipelago.best_seconds, first.seconds)
            if self.is_reproducible:
                archipelago.best_generation = min(archipelago.best_generation, first.generation)
        # In a tie the first island counts, and not the quickest.
        if end.island <= archipelago.best_island:
            archipelago.best, archipelago.best_island = update.best, end.island

    def _next_barrier(self) -> int:
        barrier, ahead = self._archipelago.barrier, [NEVER]
        if self._spec.migrating:
            ahead.append((barrier // self._spec.interval + 1) * self._spec.interval)
        if len(self.budgets) > 1:
            ahead.append(barrier + _MOST_GENERATIONS_APART)
        if self._stop.stagnation is not None:
            stagnant_at = self._archipelago.gain_generation + self._stop.stagnation
            ahead.append(max(barrier + 1, stagnant_at))
        return min(ahead)

    def _counters(self, island: int) -> tuple[int, int, int]:
        """An island's generations, evaluations and cost, as far as they count."""
        point = self._archipelago.history.latest(island)
        return (point.generation, point.evaluations, point.best) if point else (0, 0, NEVER)

    def _has_budget(self, island: int) -> bool:
        budget = self.budgets[island].knowing(self._archipelago.bounds[island])
        return budget.allows(*self._counters(island))

    def _generations(self) -> int:
        return max(self._counters(island)[0] for island in range(len(self.budgets)))


def _budget_of(island: int, count: int, stop: StopSettings, target: int) -> Budget:
    evaluations = NEVER
    if stop.evaluations is not None:
        evaluations = (stop.evaluations + count - 1 - island) // count
    return Budget(stop.generations or NEVER, evaluations, stop.time_limit or math.inf, target)
