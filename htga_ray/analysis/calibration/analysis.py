"""All that follows from a calibration's record.

The confirmation holds the chosen levels against the defaults, on runs that did not choose them.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from htga_ray.analysis.calibration.record import CHOSEN, DEFAULTS, Observation, Record
from htga_ray.analysis.calibration.responses import (
    ResponseScale,
    Values,
    array_responses,
    predicted,
    signal_to_noise,
)
from htga_ray.analysis.calibration.variance import aliases, analyse_variance
from htga_ray.analysis.comparison import Finding, findings
from htga_ray.analysis.significance import PairedTest, independent_units, paired_test

FRESH_SEEDS, FRESH_INSTANCES = "fresh seeds", "fresh instances"


class Confirmation(NamedTuple):
    """`test` is of the change in the response, in percent of the defaults'."""

    on: str
    instances: list[str]
    defaults: float  # the signal-to-noise ratio
    chosen: float
    test: PairedTest
    runs: int
    adjusted_p: float = 1.0
    finding: Finding = Finding.UNDETECTED
    per_instance: Sequence["Confirmation"] = ()  # if it is across instances; a family of their own


class CalibrationAnalysis:
    """Ratios are signal-to-noise ratios. Excesses are mean responses, in percent above 1."""

    def __init__(self, record: Record) -> None:
        self.record, self.array = record, np.array(record.layout.rows)
        self.levels = record.layout.level_names()
        responses = array_responses(record)
        _, self.num_instances, self.num_seeds = responses.shape
        ratios = signal_to_noise(responses, axis=(1, 2))
        excesses = 100 * (responses.mean(axis=(1, 2)) - 1)
        self.ratios, self.default_ratio = ratios[:-1], float(ratios[-1])
        self.excesses, self.default_excess = excesses[:-1], float(excesses[-1])
        self.predicted_ratio = predicted(self.array, self.ratios, record.chosen)
        self.variance = analyse_variance(self.array, responses[:-1])
        self.aliases = aliases(self.array)

    @cached_property
    def confirmations(self) -> list[Confirmation]:
        return _confirmations(self.record)


def _confirmations(record: Record) -> list[Confirmation]:
    """On the array's instances, whose scale is the array's, and on those that were held out."""
    used = {run.instance for run in record.runs}
    seen = [run for run in record.confirmation if run.instance in used]
    fresh = [run for run in record.confirmation if run.instance not in used]
    scale = ResponseScale([*record.runs, *fresh], record.greater_is_better)
    groups = []
    for on, runs in (FRESH_SEEDS, seen), (FRESH_INSTANCES, fresh):
        if pairs := _pairs(runs, scale):
            singly = [_compared(on, {name: own}) for name, own in pairs.items() if len(pairs) > 1]
            groups.append(_compared(on, pairs)._replace(per_instance=_corrected(singly)))
    return _corrected(groups)


def _pairs(runs: list[Observation], scale: ResponseScale) -> dict[str, Values]:
    """For each instance, a row per seed with the responses of the defaults and of the chosen."""
    values, pairs = {run[:3]: run.value for run in runs}, defaultdict(list)
    for variant, instance, seed, value in runs:
        if variant == CHOSEN and (DEFAULTS, instance, seed) in values:
            both = np.array([values[DEFAULTS, instance, seed], value], float)
            pairs[instance].append(scale.responses(instance, both))
    return {instance: np.array(rows) for instance, rows in pairs.items()}


def _compared(on: str, pairs: dict[str, Values]) -> Confirmation:
    defaults, chosen = np.concatenate([*pairs.values()]).T
    changes = [100 * (rows[:, 1] / rows[:, 0] - 1) for rows in pairs.values()]
    ratios = float(signal_to_noise(defaults)), float(signal_to_noise(chosen))
    test = paired_test(*independent_units(changes))
    return Confirmation(on, [*pairs], *ratios, test, runs=2 * len(chosen))


def _corrected(family: list[Confirmation]) -> list[Confirmation]:
    found = findings([one.test for one in family])
    return [
        one._replace(adjusted_p=p, finding=f) for one, (p, f) in zip(family, found, strict=True)
    ]
