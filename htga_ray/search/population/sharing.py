"""Islands that share one large schedule: each improves a section of its order, and all exchange.

A section holds the same operations however it is improved, so any sections fit together.
"""

from typing import NamedTuple

import numpy as np

from htga_ray.search.arrays import Indices, Integers
from htga_ray.search.local_search import LOCAL_COST, SharedSearch
from htga_ray.search.population.improving import OFFSPRING
from htga_ray.search.population.stages import StagedPopulation
from htga_ray.search.solution import Solution
from htga_ray.search.state import BEST_COST


class Section(NamedTuple):
    """A run of an island's order. Until islands agree on a schedule, each sends the whole."""

    order: Indices
    option: Indices  # of those operations
    facts: Integers  # the run's first position, and the sender's cost and stage

    @property
    def cost(self) -> int:
        return int(self.facts[1])


class SharingPopulation(StagedPopulation):
    """In a large shop, one line of descent takes most or all of the run."""

    def section(self) -> Section | None:
        """None while the island has other work than that line."""
        if not (engine := self._sharing_engine()):
            return None
        assert self.windows
        cost, order, option = engine.contribution()
        positions = self.windows.positions(len(order))
        facts = np.array([positions.start, cost, self.stage])
        return Section(order[positions].copy(), option[order[positions]], facts)

    def exchange(
        self, island: int, arrivals: dict[int, Section], random: np.random.Generator
    ) -> bool:
        """Take in the others' sections, and a new one to improve. Returns whether they fitted.

        Every island must get all sections of the epoch, and the same random numbers.
        """
        if not (engine := self._sharing_engine()) or not (own := self.section()):
            return False
        assert self.windows
        arrivals = {key: each for key, each in arrivals.items() if each.facts[2] == self.stage}
        sections, local = dict(sorted((arrivals | {island: own}).items())), self.local
        # Where islands have tried the same section, the best comes last.
        best_last = sorted(sections.values(), key=lambda section: -section.cost)
        _, order, option = engine.contribution()
        local.order[:], local.option[:] = order, option
        are_whole = {len(section.order) == len(order) for section in best_last}
        fits = bool(arrivals) and len(are_whole) == 1 and all(map(self._paste, best_last))
        if arrivals or self.windows.is_shared:
            self.windows.section[:] = self.windows.cursor[:] = 0
        if fits:
            positions = engine.divide([*sections].index(island), len(sections), random)
            self.windows.section[:] = positions.start, positions.stop
        return fits

    def replace(self, index: int, solution: Solution) -> None:
        """Islands that cannot exchange sections follow the best of them."""
        is_alone = self.windows and not self.windows.is_shared
        leads = self.local.counters[LOCAL_COST] == self.search.counters[BEST_COST]
        follows = is_alone and leads and self._sharing_engine() and not self.explores
        super().replace(index, solution)
        if follows and self.costs()[index] < self.local.counters[LOCAL_COST]:
            self.begin_from(index, index, 0.0)

    def _sharing_engine(self) -> SharedSearch | None:
        engine, windows = self.local_search, self.windows
        is_on_line = windows and self.place > OFFSPRING
        return engine if is_on_line and isinstance(engine, SharedSearch) else None

    def _paste(self, section: Section) -> bool:
        first = int(section.facts[0])
        there = self.local.order[first : first + len(section.order)]
        if fits := np.array_equal(np.sort(there), np.sort(section.order)):
            there[:], self.local.option[section.order] = section.order, section.option
        return fits
