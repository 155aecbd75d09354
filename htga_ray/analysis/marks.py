"""The superscripts by which tables show what the tests found."""

from collections import defaultdict
from string import ascii_lowercase

from htga_ray.analysis.comparison import Analysis, Finding
from htga_ray.analysis.design import InstanceRuns
from htga_ray.analysis.export import ReportTable
from htga_ray.analysis.significance import INSTANCES
from htga_ray.analysis.variants import Variant

BOLD = "The best on an instance is in bold."
_PLUS, _MINUS = "+", "\N{MINUS SIGN}"
_SIGNS = {Finding.BETTER: _PLUS, Finding.WORSE: _MINUS}
_TOO_FEW = dict.fromkeys((Finding.TOO_FEW, Finding.TOO_FEW_INSTANCES), "?")


class SignificanceMarks:
    """For tables of results. Where there are several baselines, each has a letter."""

    def __init__(self, analysis: Analysis) -> None:
        made = [one for one in analysis.overall if one.view is analysis.results_view]
        baselines = [*dict.fromkeys(one.pair.baseline for one in made)]
        letters = (ascii_lowercase[at % 26] + "'" * (at // 26) for at in range(len(baselines)))
        self._letters = dict(zip(baselines, letters, strict=True)) if len(baselines) > 1 else {}
        self._found: dict[tuple[Variant, str | None, Finding], list[Variant]] = defaultdict(list)
        for whole in made:
            variant, baseline = whole.pair
            for one in whole.per_instance or [whole] * bool(whole.samples):
                self._found[variant, one.samples[0].instance, one.finding].append(baseline)
            if whole.test.over == INSTANCES:
                self._found[variant, None, whole.finding].append(baseline)
        self.has_tests, self.legend = bool(made), BOLD
        if made:
            other = (
                "the variants with the letters that follow" if self._letters else baselines[0].name
            )
            self.legend += (
                f" {_PLUS} marks a mean as significantly better, and {_MINUS} as worse, than "
                f"{other} (Wilcoxon's signed-rank test over seeds, {analysis.results_view.phrase}, "
                "Holm p below 0.05). Without a mark, no difference was detected, the runs were "
                "too few, or the two were not compared."
            )

    def letter(self, variant: Variant) -> str:
        return self._letters.get(variant.original, "")

    def on(self, variant: Variant, instance: InstanceRuns | None) -> str:
        """Such as "+ac". With no instance, it is across them."""
        name = instance.name if instance else None
        return "".join(
            sign + "".join(sorted(map(self.letter, baselines)))
            for finding, sign in _SIGNS.items()
            if (baselines := self._found.get((variant, name, finding)))
        )


def with_findings(table: ReportTable) -> ReportTable:
    """Mark each difference in a table of tests."""
    signs = {finding.value: sign for finding, sign in (_SIGNS | _TOO_FEW).items()}
    column = [*table.columns].index("Finding")
    for row, cells in enumerate(table.rows):
        table.marks[row, "Difference %"] = signs.get(str(cells[column]), "")
    table.legend = (
        f"{_PLUS} marks a difference as significantly better and {_MINUS} as worse (Holm p below "
        "0.05), and ? too few pairs to tell. Without a mark, no difference was detected."
    )
    return table
