"""Other solvers' results, matched to the instances of an experiment.

None of them was measured or verified here, so a report labels them as "quoted".
"""

import math
import os
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean, median
from typing import NamedTuple

import moocore
import numpy as np
import pandas as pd

from htga_ray.analysis.budgets import Values
from htga_ray.analysis.design import Design, InstanceRuns, Omission
from htga_ray.analysis.instance_names import InstanceNames, benchmark_of
from htga_ray.analysis.wording import first_few
from htga_ray.errors import InputError, naming, quote, quote_all
from htga_ray.files.results_file import StatedResults, StatedValue, read_results
from htga_ray.files.results_layout import BEST, RUN
from htga_ray.tracking import names

_NOISE = 1e-6  # of solvers that work in floating point
_MOST_RENAMED = 12


class ExternalResult(NamedTuple):
    """One solver on one instance. Unless `kind` is RUN, there is one value: a best or a mean."""

    solver: str
    instance: InstanceRuns
    kind: str
    values: list[float]
    seconds: float
    evaluations: float
    bound_violation: str  # says which value is below a proven bound; empty if none is
    fronts: Sequence[Values] = ()  # where the values are their hypervolumes
    is_kind_known: bool = True  # False for a lone value, which may be a run, a best or a mean

    @property
    def name(self) -> str:
        return f"{self.solver} (quoted)"

    def summary(self, values: Sequence[float]) -> float:
        """Like with like. A value of unknown kind ties with all from our best to our mean."""
        best, mean = self.instance.best(values), fmean(values)
        if not self.is_kind_known:
            return median([best, mean, *self.values])
        return best if self.kind == BEST else mean


class ExternalFile(NamedTuple):
    """What one file adds to a report."""

    source: str
    results: list[ExternalResult]
    omissions: list[Omission]
    description: str  # of how its columns and names were read


def read_external_file(
    design: Design,
    source: str | os.PathLike[str] | pd.DataFrame,
    solver: str | None,
    columns: Mapping[str, str | Sequence[str]] | None,
    earlier: Sequence[ExternalFile],
) -> ExternalFile:
    """The arguments are those of `Experiment.with_results`, and the files that it has already."""
    if not isinstance(solver, str | None):
        raise InputError(f"solver must be a name, not {solver!r}")
    named = (name for one in design.instances for name in one.front or [_measure(one)])
    measures = list(dict.fromkeys(filter(None, named)))
    known = InstanceNames(design.instances)
    stated = read_results(source, known.__contains__, measures, solver, columns)
    return _matched(design, known, stated, earlier)


def results_of(files: Sequence[ExternalFile]) -> list[ExternalResult]:
    return [result for file in files for result in file.results]


def _matched(
    design: Design, known: InstanceNames, stated: StatedResults, earlier: Sequence[ExternalFile]
) -> ExternalFile:
    groups: dict[tuple[str, InstanceRuns], list[StatedValue]] = defaultdict(list)
    reasons = dict.fromkeys(stated.other_instances, "no run of ours is on such an instance")
    measures = {value.measure for value in stated.values}
    with naming(stated.source):
        for value in stated.values:
            for instance in (found := _instances_of(value, known.find(value.instance), measures)):
                groups[value.solver, instance].append(value)
            if not found:
                name = f"{value.measure or 'a value'} on {value.instance}"
                reasons[name] = "no run of ours on this instance has that objective"
        if not groups:
            theirs, ours = [*reasons], (instance.name for instance in design.instances)
            raise InputError(
                f"none of its results ({quote_all(theirs, 5)}) has an instance and objective of "
                f"the experiment ({quote_all(ours, 5)})"
            )
        results = []
        with_runs = {s for (s, _), own in groups.items() if len(own) > 1 or own[0].seed is not None}
        for (solver, instance), values in groups.items():
            _check(values, instance, earlier)
            if instance.front:
                results.append(_result_of_fronts(instance, values))
                continue
            if empty := sum(math.isnan(value.value) for value in values):
                reasons[f"{solver} on {instance.name}"] = f"no value in {empty} of {len(values)}"
            if given := [value for value in values if not math.isnan(value.value)]:
                is_known = solver in with_runs or given[0].kind != RUN
                results.append(_result(instance, given)._replace(is_kind_known=is_known))
        if not results:
            raise InputError("it has no value on any instance of the experiment")
    omissions = [Omission("quoted", n, "", f"{stated.source}: {why}") for n, why in reasons.items()]
    return ExternalFile(stated.source, results, omissions, stated.reading + _renamed(groups))


def _measure(instance: InstanceRuns) -> str | None:
    """Of a ranked objective the first. A weighted sum has no name."""
    found = re.match(r"\[?(\w+)", instance.objective)
    return found[1] if found else None


def _instances_of(
    value: StatedValue, named: list[InstanceRuns], measures: set[str | None]
) -> list[InstanceRuns]:
    """In a table with all the `measures` of a front, a row is a point, and not a run."""
    fronts = [one for one in named if value.measure in one.front and measures >= {*one.front}]
    fitting = fronts or [
        one
        for one in named
        if not one.front and value.measure in (None, _measure(one), one.objective)
    ]
    if len({one.objective for one in fronts}) < len(fitting) > 1:
        advice = "head the values with their measure, or " * (value.measure is None)
        raise InputError(
            f"{value.place}{quote(value.instance)} could be any of "
            f"{quote_all(one.name for one in fitting)}: {advice}write one of these names"
        )
    return fitting


def _check(
    values: list[StatedValue], instance: InstanceRuns, earlier: Sequence[ExternalFile]
) -> None:
    """Refuse what would pool results that are not runs of one solver on one instance."""
    first, seeds = values[0], set()
    both = f"{quote(first.solver)} on {quote(instance.name)}"
    for file in earlier:
        if any((q.solver, q.instance) == (first.solver, instance) for q in file.results):
            raise InputError(f"{file.source} has {both} too: name one, as in --with NAME=FILE")
    for value in values:
        if value.instance.casefold() != first.instance.casefold():
            raise InputError(
                f"{value.place}both {quote(first.instance)} and {quote(value.instance)} would be "
                f"{quote(instance.name)}: spell them alike, or take one out"
            )
        is_again = value.seed in seeds or (value is not first and {first.kind, value.kind} != {RUN})
        if is_again and not instance.front:
            what = f"seed {quote(value.seed)}" if value.seed else f"a {value.kind} value"
            raise InputError(
                f"{value.place}{both} has {what} twice. If another column tells the rows apart, "
                "give each such column as --column solver=HEADING; if each row is a run, head "
                "the values with their measure"
            )
        seeds |= {value.seed} - {None}


def _result(instance: InstanceRuns, stated: list[StatedValue]) -> ExternalResult:
    first, values = stated[0], [_denoised(value.value) for value in stated]
    violation = _bound_violation(instance, _measure(instance), min(values))
    return ExternalResult(first.solver, instance, first.kind, values, *_effort(stated), violation)


def _result_of_fronts(instance: InstanceRuns, stated: list[StatedValue]) -> ExternalResult:
    """The rows of a seed are one front, and so are all rows where there are no seeds."""
    by_seed: dict[str | None, dict[int, dict[str | None, float]]] = defaultdict(dict)
    for value in stated:
        point = by_seed[value.seed].setdefault(value.row, {})
        if math.isnan(value.value) or value.measure in point:
            raise InputError(f"{value.place}a point needs one value of {value.measure}")
        point[value.measure] = _denoised(value.value)
    rows = [[*points.values()] for points in by_seed.values()]
    if any(len(point) < len(instance.front) for points in rows for point in points):
        raise InputError(f"a point needs a row with each of {quote_all(instance.front)}")
    fronts = [np.array([[point[m] for m in instance.front] for point in own]) for own in rows]
    fronts = [moocore.filter_dominated(points) for points in fronts]
    least = zip(instance.front, np.concatenate(fronts).min(axis=0), strict=True)
    violation = next(filter(None, (_bound_violation(instance, *each) for each in least)), "")
    values = [instance.hypervolume(points) for points in fronts]
    return ExternalResult(
        stated[0].solver, instance, RUN, values, *_effort(stated), violation, fronts
    )


def _effort(stated: list[StatedValue]) -> tuple[float, float]:
    def middle(figures: Iterable[float]) -> float:
        return median([figure for figure in figures if not math.isnan(figure)] or [math.nan])

    return middle(one.seconds for one in stated), middle(one.evaluations for one in stated)


def _denoised(value: float) -> float:
    """39.9999999 is 40, which meets a bound of 40 and ties with it."""
    return float(round(value)) if abs(value - round(value)) < _NOISE else value


def _bound_violation(instance: InstanceRuns, measure: str | None, least: float) -> str:
    # A run with a front has a bound on its first measure, which it logs as its objective.
    runs = [run for run in instance.runs if not run.front or run.params.get("objective") == measure]
    bounds = [run.metrics.get(names.LOWER_BOUND, -math.inf) for run in runs]
    is_as_published = measure == "makespan" and names.BEGUN not in instance.runs[0].tags
    if is_as_published and (entry := benchmark_of(instance)):
        bounds.append(entry.lower_bound)
    bound = max(bounds, default=-math.inf)
    return f"{least:.12g} is below the proven bound of {bound:.12g}" if least < bound else ""


def _renamed(groups: dict[tuple[str, InstanceRuns], list[StatedValue]]) -> str:
    pairs = dict.fromkeys(
        f"{quote(first.instance)} as {instance.title}"
        for (_, instance), (first, *_) in groups.items()
        if first.instance.casefold() not in (instance.own_name.casefold(), instance.name)
    )
    return f" It takes {first_few([*pairs], _MOST_RENAMED, ', ')}." if pairs else ""
