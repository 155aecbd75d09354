"""One island on a worker, which evolves in short time slices so that the worker stays responsive.

An island spends a slice on its search, or on waiting for its attempt at a proof. Each slice gives
an `IslandUpdate`. Where a slice ends changes nothing about the search.
"""

from collections.abc import Callable

from htga_ray.islands.exchange import MigrantExchange
from htga_ray.islands.messages import IslandStart, IslandUpdate, SearchSpec
from htga_ray.islands.migration import Emigrants, Migrants
from htga_ray.islands.proving import Prover
from htga_ray.islands.recorder import IslandRecorder
from htga_ray.islands.records import CurvePoint, Migration
from htga_ray.search.arrays import NEVER
from htga_ray.search.island import Budget, Island

# A slice ends with the first step to finish after this long.
SLICE_SECONDS, _FIRST_SLICE_SECONDS = 0.1, 0.002


class EvolvingIsland:
    """An island with its budget, its migrants and its curve."""

    def __init__(
        self,
        spec: SearchSpec,
        index: int,
        start: IslandStart,
        stride: int,
        clock: Callable[[], float],
    ) -> None:
        self.index, self._budget = index, start.budget
        self.island = Island(spec.shop, spec.searches[index], start.state)
        self.exchange = MigrantExchange(spec, index, self.island, start.received)
        self.prover: Prover | None = None
        self._spec, self._initial, self._stride, self._clock = spec, start.initial, stride, clock
        self._interval = spec.interval
        self._recorder = IslandRecorder(index, self.island, clock, start.budget.seconds)
        self._proof_counted_at = 0.0  # until when its attempt's time has been counted

    @property
    def budget(self) -> Budget:
        return self._budget.knowing(self.island.state().proofs.bound)

    @property
    def epoch(self) -> int:
        """The last that it has completed."""
        return self.island.state().generations // self._interval

    @property
    def has_budget(self) -> bool:
        state = self.island.state()
        return self.budget.allows(state.generations, state.evaluations, state.cost)

    def deliver(self, migrants: Migrants) -> None:
        if self.has_budget:
            self.exchange.deliver(migrants)

    def evolve(self) -> tuple[IslandUpdate, Emigrants | None]:
        """Spend one slice. There are emigrants if it has completed an epoch."""
        island, epoch, recorder = self.island, self.epoch, self._recorder
        seconds_before = island.state().seconds
        if island.state().cost == NEVER:
            island.evolve(self.budget, elapsed=self._clock(), pause_after=0)
            recorder.add_point()
            if self._initial is not None:
                island.admit(int(island.population.costs().argmax()), self._initial)
                recorder.add_point()

        migrations = self._admit_migrants()
        if prover := self.prover:
            prover.note(island.state().generations, island.state().cost)
            if self.has_budget:
                prover.begin_if_due()
        if prover and prover.is_busy:
            end, self._proof_counted_at = recorder.end_point(), self._clock()
        else:
            end = self._search(epoch)
        update = recorder.update(end, island.state().seconds - seconds_before, migrations)
        return update, self._emigrants_after(epoch)

    def skip_epoch(self) -> tuple[IslandUpdate, Emigrants | None]:
        """Exchange migrants as if it had evolved, while an attempt at a proof has its CPU."""
        epoch, migrations, state = self.epoch, self._admit_migrants(), self.island.state()
        self.island.stand_by(0.0, (epoch + 1) * self._interval - state.generations)
        update = self._recorder.update(self._recorder.end_point(), 0.0, migrations)
        return update, self._emigrants_after(epoch)

    def follow_proof(self, prover: Prover, is_last: bool = False) -> IslandUpdate:
        """Account for a slice in which its attempt has gone on, or has ended."""
        before, recorder = self.island.state(), self._recorder
        cost = before.cost
        prover.note(before.generations, cost)
        if is_last or prover.is_over:
            prover.conclude()
        self.island.stand_by(busy := self._clock() - self._proof_counted_at, 0)
        self._proof_counted_at += busy
        if self.island.state().cost < cost or not prover.is_busy:
            recorder.add_point()
        return recorder.update(recorder.end_point(), busy, [])

    def _search(self, epoch: int) -> CurvePoint:
        """Returns the point at which the slice has ended."""
        island, recorder, until = self.island, self._recorder, self._last_generation(epoch)
        due, now = recorder.next_measurement(self._interval), self._clock()
        pause_at = now + SLICE_SECONDS
        if self._spec.front:  # A front is measured between slices, and grows fastest at first.
            pause_at = min(pause_at, now + _FIRST_SLICE_SECONDS + island.state().seconds / 2)
        while True:
            for improvement in island.evolve(self.budget, min(due, until), now, pause_at - now):
                recorder.add_improvement(improvement)
                if self.prover:
                    self.prover.note(improvement.generation, improvement.cost)
            generations, now = island.state().generations, self._clock()
            is_over = not self.has_budget or now >= self.budget.seconds
            end = recorder.add_point() if generations >= due or is_over else recorder.end_point()
            if generations < due or generations >= until:
                return end
            due = recorder.next_measurement(self._interval)

    def _last_generation(self, epoch: int) -> int:
        """A slice passes no possible barrier, no epoch's end and no attempt at a proof."""
        base = epoch * self._interval if self._spec.migrating else 0
        strides = (self.island.state().generations - base) // self._stride + 1
        until = base + strides * self._stride
        if self._spec.migrating:
            until = min(until, base + self._interval)
        return min(until, self.prover.due) if self.prover else until

    def _admit_migrants(self) -> list[Migration]:
        if self.exchange.received >= self.epoch:
            return []
        before = self.island.state().cost
        migrations = self.exchange.admit(self.epoch, self.budget, self._clock())
        if self.island.state().cost < before:
            self._recorder.add_point()
        return migrations

    def _emigrants_after(self, epoch: int) -> Emigrants | None:
        if not self._spec.migrating or self.epoch == epoch:
            return None
        return self.exchange.emigrants(self.epoch, since=epoch * self._interval)
