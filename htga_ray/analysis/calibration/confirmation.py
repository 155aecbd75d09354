"""The chosen levels against the defaults, on runs that had no part in choosing them."""

from typing import NamedTuple

import numpy as np

from htga_ray.analysis.calibration.record import CHOSEN, DEFAULTS, Observation, Record
from htga_ray.analysis.calibration.responses import Scale, signal_to_noise
from htga_ray.analysis.comparison import Finding
from htga_ray.analysis.significance import ALPHA, PairedTest, holm, paired_test

FRESH_SEEDS, FRESH_INSTANCES = "fresh seeds", "fresh instances"


class Confirmation(NamedTuple):
    """`test` is of the change in the response, in percent of the defaults'."""

    on: str
    instances: list[str]
    defaults: float  # the signal-to-noise ratio
    chosen: float
    test: PairedTest
    holm_p: float = 1.0
    finding: Finding = Finding.UNDETECTED


def confirmations(record: Record) -> list[Confirmation]:
    """On the array's instances, whose scale is the array's, and on those that were held out."""
    used = {run.instance for run in record.runs}
    seen = [run for run in record.confirmation if run.instance in used]
    fresh = [run for run in record.confirmation if run.instance not in used]
    scale = Scale([*record.runs, *fresh], record.greater_is_better)
    groups = _compared(FRESH_SEEDS, seen, scale), _compared(FRESH_INSTANCES, fresh, scale)
    made = [group for group in groups if group]
    corrected = holm([group.test.p for group in made])
    return [
        group._replace(holm_p=p, finding=_finding(group.test, p, len(made)))
        for group, p in zip(made, corrected, strict=True)
    ]


def _compared(on: str, runs: list[Observation], scale: Scale) -> Confirmation | None:
    values = {run[:3]: run.value for run in runs}
    cases = [run for run in runs if run.variant == CHOSEN and (DEFAULTS, *run[1:3]) in values]
    if not cases:
        return None
    pairs = [
        scale.responses(instance, np.array([values[DEFAULTS, instance, seed], value], float))
        for _, instance, seed, value in cases
    ]
    defaults, chosen = np.array(pairs).T
    return Confirmation(
        on=on,
        instances=list(dict.fromkeys(run.instance for run in cases)),
        defaults=float(signal_to_noise(defaults)),
        chosen=float(signal_to_noise(chosen)),
        test=paired_test(100 * (chosen / defaults - 1)),
    )


def _finding(test: PairedTest, holm_p: float, tests: int) -> Finding:
    if holm_p < ALPHA:
        return Finding.BETTER if test.rank_biserial.value < 0 else Finding.WORSE
    return Finding.TOO_FEW if test.smallest_p * tests >= ALPHA else Finding.UNDETECTED
