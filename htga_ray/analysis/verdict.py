"""What the tests found, and what a reader must know before quoting it, in plain sentences."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from htga_ray.analysis.baselines import Pair
from htga_ray.analysis.budgets import View
from htga_ray.analysis.comparison import Analysis, Comparison, Finding
from htga_ray.analysis.conditions import confounders, what_was_compared
from htga_ray.analysis.design import Design
from htga_ray.analysis.significance import ALPHA, FEWEST_PAIRS, INSTANCES, PairedTest, Ranking
from htga_ray.analysis.variants import keys_that_follow_instance
from htga_ray.analysis.wording import listed, p_value, percent
from htga_ray.answers.words import counted
from htga_ray.tracking import names

MOST_COMPARISONS = 20
_FEWEST_IN_ORDER, _MOST_IN_ORDER = 5, 11


class Verdict(NamedTuple):
    """The head of a report, which is also printed. A calibration's has only the first two."""

    opening: Sequence[str]  # what was compared
    cautions: Sequence[str]
    confounders: Sequence[str] = ()
    summary: Sequence[str] = ()  # of which runs count
    claims: Sequence[str] = ()  # which are tested
    effects: Sequence[Comparison] = ()  # of a grid's factors, in one view
    comparisons: Mapping[Pair, list[Comparison]] = {}  # in each view
    rankings: Sequence[str] = ()
    external: Sequence[str] = ()  # on other solvers' results
    measure: str = ""
    better: str = ""  # as in `Design`

    def lines(self) -> list[str]:
        lines = [*self.opening, *self.confounders, *self.summary, *self.claims]
        for one in self.effects:
            lines.append(f"{one.pair.name}, with the other factors held equal")
            lines += self._spelt_out(one)
        for pair, views in self.comparisons.items():
            lines += [pair.name, *(line for one in views for line in self._spelt_out(one))]
        return [*lines, *self.rankings, *self.cautions, *self.external]

    def _spelt_out(self, one: Comparison) -> list[str]:
        finding = one.finding.value + evidence(one, self.measure)
        lines = [f"  {one.view.phrase.capitalize()}: {finding}"]
        return lines + [f"    {by_instance(one)}"] * bool(one.per_instance)


def reach_verdict(design: Design, analysis: Analysis) -> Verdict:
    groups = [list(group) for _, group in groupby(analysis.overall, lambda one: one.pair)]
    cautions = _cautions(design, analysis)
    if len(groups) > MOST_COMPARISONS:
        groups.sort(key=lambda group: min(one.test.p for one in group))
        cautions.append(
            f"Of {len(groups):,} comparisons, the {MOST_COMPARISONS} with the smallest p are spelt "
            "out. The table of tests has them all."
        )
    return Verdict(
        opening=[*what_was_compared(design)],
        confounders=[*confounders(design)],
        summary=[_summary(design)],
        claims=[*_claims(analysis)],
        effects=[e for e in analysis.effects if e.view is analysis.results_view][:MOST_COMPARISONS],
        comparisons={group[0].pair: group for group in groups[:MOST_COMPARISONS]},
        rankings=_rankings(design, analysis),
        cautions=cautions,
        measure=design.measure,
        better=design.better,
    )


def _claims(analysis: Analysis) -> Iterator[str]:
    made = [one for one in analysis.overall if one.test.pairs]
    if across := [one for one in made if one.test.over == INSTANCES]:
        yield (
            "Two claims are tested. Across instances, each instance is one pair, however many "
            "seeds it has. Over seeds, a finding holds for its own instance alone."
        )
    elif made:
        yield "The tests are over the seeds of one instance, and say nothing about any other."
    tests = len(made)
    needed = f"With {counted(tests, 'test')}, a comparison needs at least {_pairs_needed(tests)}"
    if few := [one for one in across if one.finding is Finding.TOO_FEW_INSTANCES]:
        yield (
            f"There are too few instances for {'any' if len(few) == len(across) else 'some'} "
            f"claim across instances, and more seeds cannot make up for that. {needed} instances."
        )
    if any(one.finding is Finding.TOO_FEW for one in made):
        yield f"{needed} pairs of runs, and more to find a small difference."
    if short := [
        one for one in made if any(p.finding is Finding.TOO_FEW for p in one.per_instance)
    ]:
        instances = max(len(one.per_instance) for one in short)
        yield (
            f"With {instances} instances, a claim about one of them needs at least "
            f"{_pairs_needed(instances)} seeds."
        )


def _pairs_needed(tests: int) -> int:
    """For a test that goes one way throughout to pass Holm's correction."""
    return max(FEWEST_PAIRS, math.floor(math.log2(max(1, tests) / ALPHA)) + 2)


def _summary(design: Design) -> str:
    runs, variants = counted(len(design.runs), "run"), counted(len(design.variants), "variant")
    instances = counted(len(design.instances), "instance")
    text = f"The report uses {len(design.used):,} of {runs}: {variants} on {instances}."
    kinds = Counter(omission.kind for omission in design.omissions)
    left_out = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items())
    if kinds:
        text += f" Left out, and named in the report: {left_out}."
    if not design.variants:
        text += " No run has finished, so there are too few runs to tell."
    elif len(design.distinct) == 1:
        shared = "their settings" if len(design.variants) == 1 else "all settings with an effect"
        text += f" The finished runs share {shared}, so there is nothing to compare among them."
    return text


def _rankings(design: Design, analysis: Analysis) -> list[str]:
    sentences = []
    for view, ranking in analysis.rankings.items():
        if ranking.p < ALPHA:
            lowest = ranking.mean_ranks.min()
            ranked = zip(design.distinct, ranking.mean_ranks, strict=True)
            leaders = " and ".join(variant.name for variant, rank in ranked if rank == lowest)
            outcome = (
                f"the variants differ ({p_value(ranking.p)}), and the best rank goes to {leaders}"
            )
            outcome += _runners_up(design, ranking) * (len(design.distinct) >= _FEWEST_IN_ORDER)
        elif math.isnan(ranking.p):
            outcome = Finding.too_few(ranking.over).value
        else:
            outcome = f"{Finding.UNDETECTED.value} ({p_value(ranking.p)})"
        sentences.append(f"Ranked together {view.phrase}, over {ranking.over}: {outcome}.")
    return sentences


def _runners_up(design: Design, ranking: Ranking) -> str:
    """With many variants, most meet only the first in a test, and this places the rest."""
    ranks = ranking.mean_ranks
    order = [at for at in ranks.argsort(kind="stable") if ranks[at] > ranks.min()]
    following = "; ".join(design.distinct[at].name for at in order[:_MOST_IN_ORDER])
    return f". Then come: {following}" + "; and more" * (len(order) > _MOST_IN_ORDER)


def evidence(comparison: Comparison, measure: str) -> str:
    """The rest of a sentence that begins with the finding."""
    test, finding = comparison.test, comparison.finding
    if not test.pairs and any(sample.unread for sample in comparison.samples):
        return ". One had no result yet at the largest budget that the other had."
    if not test.pairs:
        return ". No instance and seed has a result from both."
    instance = next(sample.instance for sample in comparison.samples if len(sample.values))
    score, mean = _score(test, instance), test.mean
    if finding is Finding.TOO_FEW:
        return f". No outcome of {counted(test.pairs, 'pair')} could be significant ({score})."
    if finding is Finding.TOO_FEW_INSTANCES:
        return f". The {measure} changes by {percent(mean.value)} on average ({score})."
    if test.ties == test.pairs:
        return f". All {test.pairs:,} {'instances' if test.over == INSTANCES else 'pairs'} tie."
    contrary = finding is (
        Finding.BETTER if comparison.pair.variant.sign * mean.value > 0 else Finding.WORSE
    )
    return (
        f"{' by ranks, though not on average' if contrary else ''}. "
        f"The {measure} changes by {percent(mean.value)} "
        f"(95% CI {percent(mean.low)} to {percent(mean.high)}; {score}; "
        f"Holm {p_value(comparison.adjusted_p)})."
    )


def _score(test: PairedTest, instance: str) -> str:
    """`instance` is the one whose seeds were the pairs, if they were."""
    units = counted(test.pairs, test.over.removesuffix("s"))
    where = f" on {instance}" * (test.over != INSTANCES)
    return f"{test.wins:,} won, {test.ties:,} tied, {test.losses:,} lost of {units}{where}"


def change_and_score(
    test: PairedTest, adjusted_p: float, finding: Finding, instance: str
) -> tuple[str, str]:
    """The mean change; and the score, with its p unless no outcome could have been significant."""
    p = f"; Holm {p_value(adjusted_p)}" * (finding is not Finding.too_few(test.over))
    return percent(test.mean.value), _score(test, instance) + p


def by_instance(comparison: Comparison) -> str:
    return over_seeds((one.samples[0].instance, one.finding) for one in comparison.per_instance)


def over_seeds(findings: Iterable[tuple[str, Finding]]) -> str:
    """A sentence on the finding for each instance."""
    instances: dict[Finding, list[str]] = {finding: [] for finding in Finding}
    for instance, finding in findings:
        instances[finding].append(instance)
    total = sum(map(len, instances.values()))
    parts = (
        f"{finding.value} on {f'each of the {total}' if len(own) == total > 3 else listed(own)}"
        for finding, own in instances.items()
        if own
    )
    return f"Over seeds: {'; '.join(parts)}."


def _cautions(design: Design, analysis: Analysis) -> list[str]:
    runs, cautions = design.used, []
    if len(parents := {run.parent for run in design.runs}) > 1:
        lone = " and runs made on their own" if None in parents else ""
        cautions.append(
            f"This covers {counted(len(parents - {None}), 'sweep')}{lone}, which may have had "
            "other machines or loads. `--sweep` chooses one."
        )
    if len(objectives := {run.objective for run in runs}) > 1:
        cautions.append("Variants with different objectives are neither compared nor ranked.")
    if any(objective.startswith("[") for objective in objectives):
        cautions.append("Of a ranked objective, only the first rank is compared.")
    if any(run.front for run in runs):
        cautions.append(
            "Fronts are compared by hypervolume, of which more is better. All runs on an instance "
            "share one reference point."
        )
    for instance in design.instances:
        if len({run.tags.get(names.REFERENCE_POINT) for run in instance.runs}) > 1:
            cautions.append(
                f"But on {instance.name} the runs have recorded different reference points, so "
                "their hypervolumes do not compare. `--sweep` chooses some of them."
            )
    if negative := [one.name for one in design.instances if min(r.value for r in one.runs) < 0]:
        cautions.append(
            f"Some values on {listed(negative)} are negative. Gaps are left out there, and changes "
            "are in percent of the values' mean size, so they seem large near zero."
        )
    for key in keys_that_follow_instance(runs):
        cautions.append(f"{key} differs between instances, but not between runs on the same one.")
    if any(run.tags.get(names.STOP_REASON) == "target" for run in runs):
        cautions.append("Some runs stopped at a target. At equal budgets, all that reach it tie.")
    if without_curve := sum(run.convergence is None for run in runs):
        cautions.append(f"{counted(without_curve, 'run')} had no curve, and only a final result.")
    for view in analysis.views:
        tests_in_view = [one for one in analysis.overall if one.view is view]
        if unread := sum(sample.unread for one in tests_in_view for sample in one.samples):
            cautions.append(
                f"{view.phrase.capitalize()}, the tests leave out {counted(unread, 'pair')} in "
                "which a run had no result on record by then."
            )
    return cautions + (_unequal_work(design) if View.SECONDS in analysis.views else [])


def _unequal_work(design: Design) -> list[str]:
    cautions = []
    if len({variant.algorithm for variant in design.variants}) > 1:
        cautions.append(
            "A generation and an evaluation are different amounts of work in different algorithms. "
            "Between algorithms, time is the fairest measure."
        )
    if any("islands.count" in variant.factors for variant in design.variants):
        cautions.append(
            "More islands do more work in a generation, and may use more cores in a second. "
            "Between island counts, only equal evaluations mean equal work."
        )
    return cautions
