"""The rules of a run: how far each island may go, when migrants travel, and when it all ends.

With synchronous migration and a counted budget, each decision here is taken at a barrier, from
counters alone. Where a request ran, and where the clock cut it short, then change nothing.
"""

import heapq
import math

from htga_ray.islands.archipelago import Archipelago
from htga_ray.islands.messages import EvolveReply, EvolveRequest, SearchSpec
from htga_ray.islands.migration import ROUTING, Migrant, migration_rng
from htga_ray.islands.records import Migration
from htga_ray.islands.settings import StopSettings
from htga_ray.islands.topology import routes_of
from htga_ray.search.arrays import NEVER
from htga_ray.search.island import Budget

# Islands of a reproducible run meet at least this often, to learn if one has reached the target.
_MOST_GENERATIONS_APART = 100


class Epochs:
    """Turns an archipelago into requests, and their replies into its next value."""

    def __init__(
        self, spec: SearchSpec, stop: StopSettings, target: int, archipelago: Archipelago
    ) -> None:
        self._spec, self._stop, self._target, self._all = spec, stop, target, archipelago
        settings, count = spec.settings, len(spec.algorithms)
        self._budgets = [_budget_of(island, count, stop, target) for island in range(count)]
        self._migrating = count > 1 and settings.migrants > 0 and settings.topology != "none"
        self._synchronous = settings.synchronous or count == 1
        counted = stop.time_limit is None or bool(stop.generations or stop.evaluations)
        self._reproducible = self._synchronous and counted
        archipelago.history.by_clock = not counted
        self._destinations: dict[int, dict[int, list[int]]] = {}  # by epoch and source
        self._queue: list[tuple[float, int]] = []
        self._under_way = 0
        self.reason: str | None = None
        if not self._synchronous:
            archipelago.barrier = NEVER
        elif archipelago.barrier == NEVER and stop.stagnation is not None:
            # Resumed from a budget that needed no barriers, and stagnation is judged at one.
            archipelago.barrier = archipelago.generations
        for island in range(count):
            self._queue_if_due(island)
        self._decide()

    def take(self, most: int) -> list[int]:
        """Islands that have work to do, those that have had the least time first."""
        islands = [heapq.heappop(self._queue)[1] for _ in range(min(most, len(self._queue)))]
        self._under_way += len(islands)
        return islands

    def request(self, island: int, pause_after: float) -> EvolveRequest:
        state, interval = self._all.states[island], self._spec.interval
        until = self._all.barrier
        if self._migrating:
            until = min(until, _next_multiple(state.generations, interval))
        return EvolveRequest(
            island=island,
            state=state,
            immigrants=tuple(self._all.inboxes[island]),
            initial=self._all.initial if island == 0 and state.makespan == NEVER else None,
            budget=self._budgets[island],
            until_generation=until,
            emigrate=self._migrating and until % interval == 0,
            elapsed=self._all.seconds,
            pause_after=pause_after,
        )

    def put_back(self, island: int) -> None:
        """The island's request was lost, and will be given again."""
        self._under_way -= 1
        self._queue_if_due(island)

    def absorb(self, request: EvolveRequest, reply: EvolveReply) -> None:
        island, all_ = request.island, self._all
        generation = all_.states[island].generations
        for migrant, accepted in zip(request.immigrants, reply.accepted, strict=True):
            route = migrant.source, island, migrant.solution.makespan
            all_.history.add_migration(
                Migration(migrant.epoch, generation, request.elapsed, *route, accepted)
            )
        delivered = set(map(id, request.immigrants))
        all_.inboxes[island] = [m for m in all_.inboxes[island] if id(m) not in delivered]
        all_.states[island] = reply.state
        all_.history.add_points(island, reply.points)
        self._note_best(reply)

        epoch = reply.state.generations // self._spec.interval
        emigrants = [Migrant(island, epoch, solution) for solution in reply.emigrants]
        if self._synchronous:
            all_.outboxes[island] = emigrants
        elif emigrants:
            self._post(emigrants)
        self.put_back(island)
        self._decide()

    def fraction(self) -> float | None:
        """The share of the budget that is spent, if it has an end."""
        stop, states, shares = self._stop, self._all.states, []
        if stop.time_limit is not None:
            shares.append(self._all.seconds / stop.time_limit)
        if stop.generations is not None:
            shares.append(sum(s.generations for s in states) / len(states) / stop.generations)
        if stop.evaluations is not None:
            shares.append(sum(state.evaluations for state in states) / stop.evaluations)
        return min(1.0, max(shares)) if shares else None

    def _note_best(self, reply: EvolveReply) -> None:
        all_, makespan = self._all, reply.state.makespan
        if makespan > all_.best_makespan:
            return
        first = next(point for point in reply.points if point.best == makespan)
        if makespan < all_.best_makespan:
            all_.best_makespan, all_.best_seconds = makespan, first.seconds
            # Without barriers, a slow island's generation says nothing about the run's.
            all_.best_generation = first.generation if self._synchronous else all_.generations
        else:
            all_.best_seconds = min(all_.best_seconds, first.seconds)
            if self._synchronous:
                all_.best_generation = min(all_.best_generation, first.generation)

    def _decide(self) -> None:
        all_, stagnation = self._all, self._stop.stagnation
        at_barrier = not self._queue and not self._under_way
        if self.reason is not None:
            return
        if all_.best_makespan <= self._target and (at_barrier or not self._reproducible):
            self.reason = "target"
        elif at_barrier and not any(map(self._has_budget, range(len(all_.states)))):
            by_generations = all_.generations >= (self._stop.generations or NEVER)
            self.reason = "generations" if by_generations else "evaluations"
        elif (
            stagnation is not None
            and (at_barrier or not self._synchronous)
            and all_.generations - all_.best_generation >= stagnation
        ):
            self.reason = "stagnation"
        elif at_barrier:
            self._cross_barrier()

    def _cross_barrier(self) -> None:
        all_, stagnation = self._all, self._stop.stagnation
        all_.history.merge_curves()
        for island, emigrants in enumerate(all_.outboxes):
            if emigrants:
                self._post(emigrants)
                all_.outboxes[island] = []
        ahead = [NEVER]
        if self._migrating:
            ahead.append(_next_multiple(all_.barrier, self._spec.interval))
        if self._reproducible and len(all_.states) > 1:
            ahead.append(all_.barrier + _MOST_GENERATIONS_APART)
        if stagnation is not None:
            ahead.append(max(all_.barrier + 1, all_.best_generation + stagnation))
        all_.barrier = min(ahead)
        for island in range(len(all_.states)):
            self._queue_if_due(island)

    def _post(self, emigrants: list[Migrant]) -> None:
        source, epoch = emigrants[0].source, emigrants[0].epoch
        for destination in self._destinations_at(epoch).get(source, ()):
            # A slow island gets only the newest from each neighbour, so its inbox stays small.
            inbox = self._all.inboxes[destination]
            inbox[:] = [migrant for migrant in inbox if migrant.source != source] + emigrants

    def _destinations_at(self, epoch: int) -> dict[int, list[int]]:
        if epoch not in self._destinations:
            if len(self._destinations) >= (1 if self._synchronous else len(self._all.states)):
                del self._destinations[next(iter(self._destinations))]
            rng = migration_rng(self._spec.seed, ROUTING, 0, epoch)
            routes = routes_of(self._spec.settings.topology, len(self._all.states), rng)
            destinations = self._destinations[epoch] = {}
            for source, destination in routes:
                destinations.setdefault(source, []).append(destination)
        return self._destinations[epoch]

    def _has_budget(self, island: int) -> bool:
        state, budget = self._all.states[island], self._budgets[island]
        return (
            state.generations < budget.generations
            and state.evaluations < budget.evaluations
            and state.makespan > budget.target
        )

    def _queue_if_due(self, island: int) -> None:
        state = self._all.states[island]
        if state.generations < self._all.barrier and self._has_budget(island):
            heapq.heappush(self._queue, (state.seconds, island))


def _budget_of(island: int, count: int, stop: StopSettings, target: int) -> Budget:
    evaluations = NEVER
    if stop.evaluations is not None:
        evaluations = (stop.evaluations + count - 1 - island) // count
    return Budget(stop.generations or NEVER, evaluations, stop.time_limit or math.inf, target)


def _next_multiple(generation: int, interval: int) -> int:
    return (generation // interval + 1) * interval
