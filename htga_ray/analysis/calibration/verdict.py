"""What a calibration found, and what to know before quoting it, in sentences."""

import shlex
from collections.abc import Iterator

from htga_ray.analysis.calibration.analysis import CalibrationAnalysis
from htga_ray.analysis.calibration.confirmation import FRESH_INSTANCES
from htga_ray.analysis.comparison import Finding
from htga_ray.analysis.significance import ALPHA
from htga_ray.analysis.verdict import over_seeds, p_value, percent, score_of
from htga_ray.analysis.wording import counted


def findings(analysis: CalibrationAnalysis) -> Iterator[str]:
    record, variance = analysis.record, analysis.variance
    yield (
        f"{record.layout.array}: {counted(len(analysis.levels), 'factor')} against the "
        f"{record.measure}, on {counted(analysis.num_instances, 'instance')} with "
        f"{counted(analysis.num_seeds, 'seed')}."
    )
    if variance.noise.freedom or variance.residual.freedom:
        ranked = sorted(
            zip(analysis.levels, variance.factors, strict=True), key=lambda one: -one[1].squares
        )
        found = [
            f"{key} ({source.squares / variance.total.squares:.0%})"
            for key, source in ranked
            if source.holm_p < ALPHA
        ]
        yield (
            f"Effects on these instances, with their share of the variation: {', '.join(found)}."
            if found
            else "No factor has a detectable effect."
        )
    yield f"Chosen: {shlex.join(record.layout.overrides(record.chosen))}"
    gain = analysis.predicted_ratio - analysis.default_ratio
    yield f"Predicted gain over the defaults: {gain:+.3f} dB."
    for one in analysis.confirmations:
        is_few = one.finding is Finding.too_few(one.test.over)
        text = (
            f"On {one.on}: {one.finding.value}, {one.chosen - one.defaults:+.3f} dB. The response "
            f"changes by {percent(one.test.mean.value)} ({score_of(one.test, one.instances[0])}"
            f"{'' if is_few else f'; Holm {p_value(one.holm_p)}'})."
        )
        singly = [(part.instances[0], part.finding) for part in one.parts]
        yield f"{text} {over_seeds(singly)}" if singly else text


def cautions(analysis: CalibrationAnalysis) -> Iterator[str]:
    factors, residual, noise, total = analysis.variance
    if not total.squares:
        yield "All rows did equally well. Try harder instances or a smaller budget."
    elif not (noise.freedom or residual.freedom):
        yield "The array is saturated and has one seed, so no effect can be tested. Add seeds."
    elif unsure := [
        k for k, one in zip(analysis.levels, factors, strict=True) if one.holm_p >= ALPHA
    ]:
        yield f"The level chosen may be down to chance for {', '.join(unsure)}."
    if residual.p < ALPHA:
        yield (
            f"The factors interact: {residual.squares / total.squares:.0%} of the variation is "
            f"left, which is more than noise (p = {residual.p:.2g}). Trust the confirmation over "
            "the prediction."
        )
    if any(analysis.aliases):
        unseen = "" if residual.freedom else ", and in a saturated array nothing would show it"
        yield (
            f"An interaction of two factors can pass for the effect of a third{unseen}. "
            "A larger study.array separates more of them."
        )
    if not analysis.confirmations:
        yield "The chosen levels are not confirmed: none of those runs has finished."
    elif all(one.on != FRESH_INSTANCES for one in analysis.confirmations):
        yield (
            "The levels were tried only on the instances that chose them. Name others in "
            "study.confirmation.instances."
        )
    paired = sum(one.runs for one in analysis.confirmations)
    if unpaired := len(analysis.record.confirmation) - paired:
        yield f"The confirmation leaves out {counted(unpaired, 'run')} whose partner failed."
