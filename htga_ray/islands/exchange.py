"""One island's side of migration: the migrants that wait to be admitted, and those that leave."""

from typing import cast

from htga_ray.islands import migration
from htga_ray.islands.messages import SearchSpec
from htga_ray.islands.migration import Emigrants, Migrants, migration_rng
from htga_ray.islands.records import Migration
from htga_ray.search.front.algorithm import ArchivingPopulation
from htga_ray.search.island import Budget, Island
from htga_ray.search.population.sharing import SharingPopulation


class MigrantExchange:
    """Migrants are solutions, with points of a front or in their place a section of a schedule."""

    def __init__(self, spec: SearchSpec, index: int, island: Island, received: int) -> None:
        self.received = received  # the last epoch at whose end it took in migrants
        self.arrivals: dict[tuple[int, int], Migrants] = {}  # by epoch and source
        self._spec, self._index, self._island = spec, index, island
        population = island.population
        self._archiving = population if isinstance(population, ArchivingPopulation) else None
        can_share = spec.exchanges_sections and isinstance(population, SharingPopulation)
        self._sharing = cast(SharingPopulation, population) if can_share else None

    def deliver(self, migrants: Migrants) -> None:
        """Keep them until they are due."""
        epoch, source = migrants.epoch, migrants.source
        if not self._spec.settings.synchronous:  # A slow island gets only the newest of each.
            self.arrivals = {key: kept for key, kept in self.arrivals.items() if key[1] != source}
        elif epoch + self._spec.delay <= self.received:
            return  # Its sender is repeating an epoch, after a resume.
        self.arrivals[epoch, source] = migrants

    def admit(self, epoch: int, budget: Budget, now: float) -> list[Migration]:
        """Offer the population those that are due at the end of `epoch`, and log each."""
        self.received, arrivals = epoch, self._take_due(epoch)
        seed, replacement = self._spec.seed, self._spec.settings.replacement
        state, population, log = self._island.state(), self._island.population, []
        when = state.generations, now
        progress = budget.progress(state.generations, state.evaluations, now)
        if self._sharing:
            sections = {each.source: each.section for each in arrivals if each.section}
            common = migration_rng(seed, migration.DIVIDING, 0, epoch)
            fits = self._sharing.exchange(self._index, sections, common)
            for source, section in sections.items():
                log.append(Migration(epoch, *when, source, self._index, section.cost, fits))
        rng = migration_rng(seed, migration.ARRIVING, self._index, epoch)
        for source, _, left_at, solutions, points, _ in arrivals:
            for solution in solutions:
                place = migration.place_won(population, solution, replacement, rng, progress)
                route = source, self._index, solution.cost
                log.append(Migration(left_at, *when, *route, accepted=place is not None))
                if place is not None:
                    self._island.admit(place, solution)
            if self._archiving and points:
                self._archiving.take_in(points)
        return log

    def emigrants(self, epoch: int, since: int) -> Emigrants:
        """Who leaves at the end of `epoch`. Archive points are new from the generation `since`."""
        if self._sharing and (section := self._sharing.section()):
            return Emigrants([], section=section)
        settings = self._spec.settings
        rng = migration_rng(self._spec.seed, migration.LEAVING, self._index, epoch)
        count, population = int(settings.migrants), self._island.population
        solutions = migration.select_emigrants(population, count, settings.selection, rng)
        if not self._archiving:
            return Emigrants(solutions)
        points = migration.select_points(self._archiving.archive.points, since, rng)
        return Emigrants(solutions, points)

    def _take_due(self, epoch: int) -> list[Migrants]:
        """In the order of their sources, so that it does not matter who was quicker."""
        keys = [*self.arrivals]
        if self._spec.settings.synchronous:
            keys = [key for key in keys if key[0] == epoch - self._spec.delay]
        return [self.arrivals.pop(key) for key in sorted(keys, key=lambda key: key[1])]
