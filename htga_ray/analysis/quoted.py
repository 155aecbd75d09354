"""Other solvers' results, set on the instances of an experiment. None of them was measured here."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import fmean, median
from typing import NamedTuple

from htga_ray.analysis.design import Design, InstanceRuns, Omission
from htga_ray.analysis.instance_names import InstanceNames, benchmark_of
from htga_ray.errors import InputError, naming, quote, quote_all
from htga_ray.files.results_file import StatedResults, StatedValue
from htga_ray.files.results_headings import BEST, RUN
from htga_ray.tracking import names

_NOISE = 1e-6  # of solvers that work in floating point


class Quoted(NamedTuple):
    """One solver on one instance. Unless `kind` is RUN, there is one value: a best or a mean."""

    solver: str
    instance: InstanceRuns
    kind: str
    values: list[float]
    seconds: float
    evaluations: float
    fault: str  # why the values cannot all be right, or nothing

    @property
    def name(self) -> str:
        return f"{self.solver} (quoted)"

    def summary(self, values: Sequence[float]) -> float:
        """Like with like: a best meets a best, and all else a mean."""
        return self.instance.best(values) if self.kind == BEST else fmean(values)


class Quotation(NamedTuple):
    """What one file adds to a report."""

    source: str
    results: list[Quoted]
    omissions: list[Omission]
    reading: str


def measures_of(design: Design) -> list[str]:
    """Those that another solver's results can give."""
    return list(dict.fromkeys(filter(None, map(_measure, design.instances))))


def quote_results(design: Design, stated: StatedResults, earlier: Sequence[Quotation]) -> Quotation:
    groups: dict[tuple[str, InstanceRuns], list[StatedValue]] = defaultdict(list)
    reasons = dict.fromkeys(stated.other_instances, "no run of ours is on such an instance")
    known = InstanceNames(design.instances)
    with naming(stated.source):
        for value in stated.values:
            if instance := _instance_of(value, known.find(value.instance)):
                groups[value.solver, instance].append(value)
            else:
                name = f"{value.measure} on {value.instance}"
                reasons[name] = "no run of ours on this instance has that objective"
        if not groups:
            theirs, ours = [*reasons], (instance.name for instance in design.instances)
            raise InputError(
                f"none of its results ({quote_all(theirs, 5)}) is on an instance of the "
                f"experiment ({quote_all(ours, 5)})"
            )
        results = []
        for (solver, instance), values in groups.items():
            _check(values, instance, earlier)
            if empty := sum(math.isnan(value.value) for value in values):
                reasons[f"{solver} on {instance.name}"] = f"no value in {empty} of {len(values)}"
            if given := [value for value in values if not math.isnan(value.value)]:
                results.append(_quoted(instance, given))
        if not results:
            raise InputError("it has no value on any instance of the experiment")
    omissions = [Omission("quoted", n, "", f"{stated.source}: {why}") for n, why in reasons.items()]
    return Quotation(stated.source, results, omissions, stated.reading + _renamed(groups))


def _measure(instance: InstanceRuns) -> str | None:
    """Of a ranked objective the first. A weighted sum has no name."""
    found = re.match(r"\[?(\w+)", instance.objective)
    return found[1] if found else None


def _instance_of(value: StatedValue, named: list[InstanceRuns]) -> InstanceRuns | None:
    fitting = [one for one in named if value.measure in (None, _measure(one), one.objective)]
    if len(fitting) > 1:
        advice = "head the values with their measure, or " * (value.measure is None)
        raise InputError(
            f"{value.place}{quote(value.instance)} could be any of "
            f"{quote_all(one.name for one in fitting)}: {advice}write one of these names"
        )
    return fitting[0] if fitting else None


def _check(values: list[StatedValue], instance: InstanceRuns, earlier: Sequence[Quotation]) -> None:
    """Refuse what would pool results that are not runs of one solver on one instance."""
    first, seeds = values[0], set()
    both = f"{quote(first.solver)} on {quote(instance.name)}"
    for quotation in earlier:
        if any((q.solver, q.instance) == (first.solver, instance) for q in quotation.results):
            raise InputError(f"{quotation.source} has {both} too: name one, as in --with NAME=FILE")
    for value in values:
        if value.instance.casefold() != first.instance.casefold():
            raise InputError(
                f"{value.place}both {quote(first.instance)} and {quote(value.instance)} would be "
                f"{quote(instance.name)}: spell them alike, or take one out"
            )
        if value.seed in seeds or (value is not first and RUN not in {first.kind} & {value.kind}):
            what = f"seed {quote(value.seed)}" if value.seed else f"a {value.kind} value"
            raise InputError(
                f"{value.place}{both} has {what} twice. If another column tells the rows apart, "
                "give each such column as --column solver=HEADING; if each row is a run, head "
                "the values with their measure"
            )
        seeds |= {value.seed} - {None}


def _quoted(instance: InstanceRuns, stated: list[StatedValue]) -> Quoted:
    first, values = stated[0], [_denoised(value.value) for value in stated]
    seconds, evaluations = (
        median([figure for figure in column if not math.isnan(figure)] or [math.nan])
        for column in ([value.seconds for value in stated], [value.evaluations for value in stated])
    )
    bound = _proven_bound(instance)
    fault = f"{min(values):.12g} is below the proven bound of {bound:.12g}" * (min(values) < bound)
    return Quoted(first.solver, instance, first.kind, values, seconds, evaluations, fault)


def _denoised(value: float) -> float:
    """39.9999999 is 40, which meets a bound of 40 and ties with it."""
    return float(round(value)) if abs(value - round(value)) < _NOISE else value


def _proven_bound(instance: InstanceRuns) -> float:
    runs, entry = instance.runs, benchmark_of(instance)
    is_as_published = _measure(instance) == "makespan" and names.BEGUN not in runs[0].tags
    published = entry.lower_bound if entry and is_as_published else 0
    return max(published, *(run.metrics.get(names.LOWER_BOUND, 0) for run in runs))


def _renamed(groups: dict[tuple[str, InstanceRuns], list[StatedValue]]) -> str:
    def differing() -> Iterator[str]:
        for (_, instance), (first, *_) in groups.items():
            if first.instance.casefold() not in (instance.own_name.casefold(), instance.name):
                yield f"{first.instance} as {instance.name}"

    pairs = dict.fromkeys(differing())
    return f" It takes {quote_all(pairs)}." if pairs else ""
