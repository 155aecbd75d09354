"""Work that lets some resources go before it ends, and so passes through several calendars.

Each phase's calendar has no more downtime than the one before, so the end still decides the start.
"""

from typing import NamedTuple

from htga_ray.search.arrays import Indices, Times, signed
from htga_ray.search.calendars import Calendars, end_of_work, end_without_pause, start_of_work
from htga_ray.search.jit import helper


class Phases(NamedTuple):
    """[option, k]. Phase k ends when resource k is let go, and the last when the machine is."""

    work: Times  # that is done by then
    calendar: Indices  # of all that the phase holds


@helper
def end_of_phases(
    phases: Phases, calendars: Calendars | None, option: int, start: int, part: int
) -> int:
    """When that part of the work is done."""
    done = 0
    for each in range(phases.work.shape[1]):
        work = min(phases.work[option, each], part) - done
        if work > 0:
            start = end_of_work(calendars, phases.calendar[option, each], start, work)
            done += work
    return start


@helper
def start_of_phases(phases: Phases, calendars: Calendars | None, option: int, end: int) -> int:
    for phase in range(phases.work.shape[1] - 1, -1, -1):
        work = phases.work[option, phase] - (phases.work[option, phase - 1] if phase else 0)
        end = start_of_work(calendars, phases.calendar[option, phase], end, work)
    return end


@helper
def start_without_pause(
    phases: Phases, calendars: Calendars | None, option: int, start: int
) -> int:
    """The first from `start` on at which no phase meets its downtime."""
    tried = signed(-1)
    while tried != start:
        tried = start
        for phase in range(phases.work.shape[1]):
            work, calendar = phases.work[option, phase], phases.calendar[option, phase]
            if work:
                start = end_without_pause(calendars, calendar, start, work) - work
    return start
