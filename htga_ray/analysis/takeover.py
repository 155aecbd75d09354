"""What migration does to the islands: their diversity, and how fast a good value spreads.

Runs record no parents, so takeover goes by the islands' best values alone.
"""

import io
import math
from collections.abc import Iterable, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np
import pandas as pd

from htga_ray.analysis.budgets import Values
from htga_ray.analysis.design import Design, InstanceRuns
from htga_ray.analysis.export import COUNT, TEXT, Cell, ReportTable
from htga_ray.analysis.paper import ReadFile
from htga_ray.analysis.variants import Variant
from htga_ray.analysis.wording import counted
from htga_ray.errors import HtgaError
from htga_ray.tracking import names
from htga_ray.tracking.reading import RunRecord

_FILE, _COLUMNS = "convergence.csv", ["generation", "evaluations", "best", "diversity"]


class IslandHistory(NamedTuple):
    """Of one run."""

    evaluations: Values  # of all islands, taking them to advance in step
    diversity: Values  # the islands' mean at each
    # For each island, the generations by which it followed the first to the value that was the best
    # halfway; inf if it never did. Empty for a lone island, and for a front.
    lags: Values
    watched: float  # the generations for which all islands went on after that first


Histories = dict[InstanceRuns, dict[Variant, list[IslandHistory]]]


def read_histories(design: Design, read_file: ReadFile) -> tuple[Histories, list[str]]:
    """Only where the islands are under study. With a sentence on the runs that lack one."""
    found: Histories = {}
    if not any(key.startswith("islands.") for one in design.variants for key in one.factors):
        return found, []
    lost, reason = 0, f"their {_FILE} is missing or damaged"
    for instance in design.instances:
        for variant in design.distinct:
            for run in instance.cells.get(variant, {}).values():
                try:
                    history = island_history(read_file(run.id, _FILE) or b"", bool(run.front))
                except HtgaError as error:  # Asking a lost store for each run would take hours.
                    return {}, [f"The runs' {_FILE} could not be read: {error}"]
                if history:
                    found.setdefault(instance, {}).setdefault(variant, []).append(history)
                lost += history is None
    return found, [f"This leaves out {counted(lost, 'run')}, since {reason}."] * bool(lost)


def island_history(content: bytes, has_front: bool = False) -> IslandHistory | None:
    try:
        table = pd.read_csv(io.BytesIO(content), dtype={"island": str})
        by_island = table[table["island"] != "all"].groupby("island")
        islands = [rows[_COLUMNS].to_numpy(float).T for _, rows in by_island]
    except (ValueError, KeyError):
        return None
    if not islands or any(np.isnan(own).any() for own in islands):
        return None
    counts = np.unique(np.concatenate([own[1] for own in islands]))
    # A population that is still being built has no distances, and records 0.
    counts = counts[counts >= max(own[1][(own[3] > 0).argmax()] for own in islands)]
    diversity = np.mean([held(counts, own[1], own[3]) for own in islands], axis=0)
    last = min(generations[-1] for generations, *_ in islands)
    value = min(float(held(last // 2, generations, best)) for generations, _, best, _ in islands)
    reached = np.array([own[0][own[2] <= value].min(initial=math.inf) for own in islands])
    lags = np.where(reached <= last, reached - reached.min(), math.inf)
    lags = lags if len(islands) > 1 and not has_front else np.empty(0)
    return IslandHistory(len(islands) * counts, diversity, lags, max(0, last - reached.min()))


def held(at: Values | float, steps: Values, values: Values) -> Values:
    """A staircase's values. Before its first step, that of the first."""
    return np.asarray(values[np.maximum(np.searchsorted(steps, at, side="right") - 1, 0)])


def takeover_table(histories: Histories) -> ReportTable:
    rows: list[list[Cell]] = []
    for instance, cells in histories.items():
        for variant, own in cells.items():
            times = [float(one.lags.max()) for one in own if len(one.lags)]
            takeover = (
                [sum(map(math.isfinite, times)), _finite_median(times)] if times else [math.nan] * 2
            )
            row: list[Cell] = [instance.name, variant.name, len(own)]
            row += [median(float(one.diversity[-1]) for one in own), *takeover]
            rows.append([*row, _accepted(instance.cells[variant].values())])
    columns = {"Instance": TEXT, "Variant": TEXT, "Runs": COUNT, "Final diversity": ".3g"}
    columns |= {"Runs taken over": COUNT, "Takeover generations": "g", "Accepted %": ".1f"}
    return ReportTable("takeover", columns, rows)


def _finite_median(times: Sequence[float]) -> float:
    return middle if math.isfinite(middle := median(times)) else math.nan


def _accepted(runs: Iterable[RunRecord]) -> float:
    keys = names.MIGRATIONS, names.MIGRATIONS_ACCEPTED
    sent, accepted = np.sum([[run.metrics.get(key, 0) for key in keys] for run in runs], axis=0)
    return float(100 * accepted / sent) if sent else math.nan
