"""An experiment's runs, laid out by instance, variant and seed. Every run is accounted for."""

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import moocore
import numpy as np
from numpy.typing import ArrayLike

from htga_ray.analysis.equivalence import with_equivalents
from htga_ray.analysis.variants import (
    Variant,
    find_variants,
    instance_key,
    instance_name,
    natural_order,
    seed_of,
    shop_name,
)
from htga_ray.problem.hypervolume import hypervolume
from htga_ray.tracking import names
from htga_ray.tracking.convergence import rounded_hypervolume
from htga_ray.tracking.fronts import front_of_objective
from htga_ray.tracking.reading import RunRecord

USED, DUPLICATE, MISSING = "used", "duplicate", "missing"
# The kind of a run that has no result, and the reason to give if it recorded no error.
_BY_STATUS = {
    names.FAILED: ("failed", "no error was recorded"),
    names.KILLED: ("killed", "it was interrupted; `htga resume` continues it"),
    names.FINISHED: ("without a result", "it logged no result"),
}
_UNFINISHED = ("unfinished", "it is still going, or its driver died")


class Omission(NamedTuple):
    """A run that is in no statistic, and why."""

    kind: str
    name: str
    run_id: str
    reason: str


@dataclass(eq=False)
class InstanceRuns:
    """The runs that count on one instance, by variant and seed."""

    name: str
    cells: dict[Variant, dict[str, RunRecord]] = field(default_factory=dict)

    @property
    def runs(self) -> list[RunRecord]:
        return [run for cell in self.cells.values() for run in cell.values()]

    @property
    def own_name(self) -> str:
        """Without the objective or the hash that `name` may end in."""
        return shop_name(self.runs[0])

    @property
    def title(self) -> str:
        """For figures and files, which have no room for the measures of a front."""
        return self.name.replace(f" ({self.objective})", "") if self.front else self.name

    @property
    def objective(self) -> str:
        return next(iter(self.cells)).objective

    @property
    def front(self) -> tuple[str, ...]:
        return front_of_objective(self.objective)

    @property
    def sign(self) -> int:
        """Times this, a lower value is better."""
        return next(iter(self.cells)).sign

    @cached_property
    def reference_point(self) -> dict[str, float]:
        """Of its fronts' hypervolumes. It follows from the shop, so all its runs share it."""
        return dict(json.loads(self.runs[0].tags.get(names.REFERENCE_POINT, "{}")))

    @cached_property
    def joint_front(self) -> list[list[float]]:
        """The points of all its runs that no other dominates."""
        if not (points := [point for run in self.runs for point in run.points]):
            return []
        return list(moocore.filter_dominated(np.array(points, float)).tolist())

    def hypervolume(self, points: ArrayLike) -> float:
        return rounded_hypervolume(hypervolume(points, [*self.reference_point.values()]))

    @cached_property
    def _joint_hypervolume(self) -> float:
        return self.hypervolume(self.joint_front)

    def best(self, values: Iterable[float]) -> float:
        return min(values, key=lambda value: self.sign * value)

    def worst(self, values: Iterable[float]) -> float:
        return max(values, key=lambda value: self.sign * value)

    def values(self, variant: Variant) -> list[float]:
        return [run.value for run in self.cells.get(variant, {}).values()]

    def with_curves(self, variants: Sequence[Variant]) -> dict[str, list[RunRecord]]:
        """The runs that have a curve, by the name of their variant."""
        cells = {variant.name: self.cells.get(variant, {}).values() for variant in variants}
        return {name: [run for run in cells[name] if run.convergence] for name in cells}

    def reference(self) -> tuple[float, str]:
        """The value that gaps are measured from, and what it is."""
        if self.joint_front:
            return self._joint_hypervolume, "joint front"
        runs, bounds = self.runs, ((names.BEST_KNOWN, min), (names.LOWER_BOUND, max))
        for metric, choose in () if self.front else bounds:
            if values := [run.metrics[metric] for run in runs if run.metrics.get(metric, 0) > 0]:
                return choose(values), metric.replace("_", " ")
        return self.best(run.value for run in runs), "best found"

    def gap(self, value: float) -> float:
        """How much worse than the reference, in percent of it. NaN unless that is positive."""
        reference, _ = self.reference()
        return 100 * self.sign * (value / reference - 1) + 0 if reference > 0 else math.nan

    def common_seeds(self, variants: Sequence[Variant]) -> list[str]:
        seeds = set.intersection(*(set(self.cells.get(variant, ())) for variant in variants))
        return sorted(seeds, key=natural_order)


class Design:
    """`records` are oldest first, and may include the parents of sweeps."""

    def __init__(self, records: Sequence[RunRecord]) -> None:
        self.sweeps = [record for record in records if record.is_sweep]
        self.runs = [record for record in records if not record.is_sweep]
        # A run that has just begun, or is not ours, may lack parameters: it must not add factors.
        described = [
            run
            for run in self.runs
            if _has_result(run) or (run.params and names.INSTANCE_HASH in run.tags)
        ]
        ordered = self._in_planned_order(described)
        finished = [*filter(_has_result, ordered)]
        self.variant_of = with_equivalents(find_variants(described), finished)
        self.instance_names = _name_instances(described)
        self.omissions = [_omission(run) for run in self.runs if not _has_result(run)]

        self.repeats: list[tuple[RunRecord, RunRecord]] = []  # a run that counts, and a duplicate
        instances: dict[str, InstanceRuns] = {}
        for run in filter(_has_result, self.runs):
            key = instance_key(run)
            instance = instances.setdefault(key, InstanceRuns(self.instance_names[key]))
            cell = instance.cells.setdefault(self.variant_of[run.id], {})
            # The earlier run counts, whichever is better, so that a repeat cannot improve a result.
            if (first := cell.setdefault(seed_of(run), run)) is not run:
                reason = f"same instance, settings and seed as the earlier {first.id}, which counts"
                self.omissions.append(Omission(DUPLICATE, run.name, run.id, reason))
                self.repeats.append((first, run))
        self.instances = sorted(instances.values(), key=lambda one: natural_order(one.name))
        self.used = [run for instance in self.instances for run in instance.runs]
        in_order = dict.fromkeys(self.variant_of[run.id] for run in ordered)
        with_results = {self.variant_of[run.id] for run in finished}
        self.variants = [variant for variant in in_order if variant in with_results]
        self.distinct = [variant for variant in self.variants if not variant.same_as]
        self.omissions += [*self._absent_from_plans(), *self._absent_from_grid(described)]

    @property
    def measure(self) -> str:
        """What a report calls its runs' values."""
        return measure_of(self.used)

    @property
    def only_sweep(self) -> RunRecord | None:
        """The sweep to which all the runs belong, if there is one."""
        if len(self.sweeps) == 1 and all(run.parent == self.sweeps[0].id for run in self.runs):
            return self.sweeps[0]
        return None

    @property
    def better(self) -> str:
        """Which way the values are better, as a clause."""
        signs = {variant.sign for variant in self.variants}
        if len(signs) > 1:
            return "less is better, but more of a hypervolume"
        return f"{'more' if signs == {-1} else 'less'} is better"

    def _in_planned_order(self, runs: Sequence[RunRecord]) -> list[RunRecord]:
        """Runs that start side by side overtake each other."""
        planned = dict.fromkeys(name for sweep in self.sweeps for name in sweep.planned)
        place = {name: index for index, name in enumerate(planned)}
        return sorted(runs, key=lambda run: place.get(run.name, len(place)))

    def _absent_from_plans(self) -> Iterator[Omission]:
        for sweep in self.sweeps:
            made = Counter(run.name for run in self.runs if run.parent == sweep.id)
            for name in (Counter(sweep.planned) - made).elements():
                yield Omission(MISSING, name, "", f"planned by {sweep.name}, but not in the store")

    def _absent_from_grid(self, described: Sequence[RunRecord]) -> Iterator[Omission]:
        """Where no plan was recorded, take each sweep, and the lone runs, to be a full grid."""
        planned = {sweep.id for sweep in self.sweeps if sweep.planned}
        tried = {(instance_key(run), self.variant_of[run.id], seed_of(run)) for run in described}
        for parent in dict.fromkeys(run.parent for run in described if run.parent not in planned):
            group = [run for run in described if run.parent == parent]
            present = {self.variant_of[run.id] for run in group}
            variants = [variant for variant in self.variants if variant in present]
            cases = ((instance_key(run), seed_of(run), run.objective) for run in group)
            for key, seed, objective in dict.fromkeys(cases):
                for variant in variants:
                    if variant.objective == objective and (key, variant, seed) not in tried:
                        tried.add((key, variant, seed))
                        name = f"{self.instance_names[key]} {variant.name} seed={seed}"
                        reason = "another variant has a run on this instance and seed"
                        yield Omission(MISSING, name, "", reason)


def measure_of(runs: Sequence[RunRecord]) -> str:
    objectives = {run.objective for run in runs} or {"makespan"}
    if any(run.front for run in runs):
        return "hypervolume" if all(run.front for run in runs) else "objective or hypervolume"
    only = objectives.pop()
    if objectives or not all(map(str.isidentifier, only.split("."))):
        return "objective"
    return only if "." in only else only.replace("_", " ")


def _has_result(run: RunRecord) -> bool:
    return run.status == names.FINISHED and math.isfinite(run.value)


def _omission(run: RunRecord) -> Omission:
    kind, reason = _BY_STATUS.get(run.status, _UNFINISHED)
    return Omission(kind, run.name, run.id, run.tags.get(names.ERROR) or reason)


def _name_instances(runs: Sequence[RunRecord]) -> dict[str, str]:
    """A file that changed between runs is two instances, told apart by their hashes."""
    first_name = {instance_key(run): instance_name(run) for run in reversed(runs)}
    uses = Counter(first_name.values())
    return {
        key: name if uses[name] == 1 else f"{name} #{key[:6]}" for key, name in first_name.items()
    }
