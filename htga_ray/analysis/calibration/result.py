"""A calibration as users meet it."""

import os
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from PIL.Image import Image

from htga_ray.analysis.calibration import tables
from htga_ray.analysis.calibration.analysis import CalibrationAnalysis
from htga_ray.analysis.calibration.main_effects import MainEffectsChart
from htga_ray.analysis.calibration.record import Record
from htga_ray.analysis.calibration.report import report_files
from htga_ray.analysis.calibration.verdict import cautions, findings
from htga_ray.analysis.report_folder import write_report


class Calibration:
    """What a study with `factors` found, as `Experiment.calibration` gives it.

    A run's response is its value as a multiple of the best that was found on its instance. In the
    tables, `excess` is the mean response in percent above 1, and `sn` the signal-to-noise ratio in
    decibels, of which more is better. Levels are text, as on the command line. It prints as its
    verdict.

    Attributes:
        array: The name of the orthogonal array, such as "L18".
        overrides: The chosen levels, for `htga run`, or for `study` as `config` or as a variant.
    """

    def __init__(self, record: Record) -> None:
        self.array, self.overrides = record.layout.array, record.layout.overrides(record.chosen)
        self._analysis = CalibrationAnalysis(record)

    def __repr__(self) -> str:
        return f"Calibration({self.array}, overrides={self.overrides})"

    def __str__(self) -> str:
        return "\n".join([*findings(self._analysis), *cautions(self._analysis)])

    def rows(self) -> pd.DataFrame:
        """The array, and how each of its rows did.

        Returns:
            The columns `row`, one for each factor, such as `algorithm_population`, `excess` and
            `sn`. The last row is that of the defaults.
        """
        return tables.array_table(self._analysis).to_dataframe()

    def responses(self) -> pd.DataFrame:
        """The response table.

        Returns:
            A row per `factor` and `level`, with the number of `rows` that have it, their mean
            `excess` and `sn`, and whether it is `chosen`. `delta` is the range of `sn` over the
            factor's levels, and `rank` orders the factors by it.
        """
        table = tables.response_table(self._analysis).to_dataframe()
        return table.assign(chosen=table["chosen"].astype(bool))

    def anova(self) -> pd.DataFrame:
        """The analysis of variance of the rows' signal-to-noise ratios.

        Returns:
            A row per `source`: each factor, "residual", "total" and, with several seeds, "noise".
            The columns are `df`, `ss`, `share` of the total in percent, `ms`, `f`, `p`, and
            `holm_p`, which is corrected over the factors. NaN stands for no test.
        """
        return tables.anova_table(self._analysis).to_dataframe()

    def confirmation(self, *, per_instance: bool = False) -> pd.DataFrame:
        """The chosen levels against the defaults. Across several instances, each is one pair.

        Args:
            per_instance: Test each instance over its seeds instead, and leave out the prediction.

        Returns:
            A row for each value of `on`: "prediction", "fresh seeds" and "fresh instances". Each
            has its `instances`, `defaults_sn`, `chosen_sn` and their difference, `gain`. The other
            columns are as in `Experiment.comparisons`.
        """
        make = tables.instance_confirmation_table if per_instance else tables.confirmation_table
        return make(self._analysis).to_dataframe()

    def plot_main_effects(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: Axes | None = None,
        means: bool = False,
    ) -> Axes | Image:
        """Draw each factor's mean signal-to-noise ratio at each of its levels.

        Args:
            path: A file to save it in: PNG, SVG or PDF.
            ax: The matplotlib axes to draw in.
            means: Draw the mean excess instead.

        Returns:
            `ax`, or without it an image.

        Raises:
            InputError: `path` has another ending, or `ax` is not one pair of axes.
        """
        return MainEffectsChart(self._analysis, means).plot(path, ax)

    def write_report(self, out: str | os.PathLike[str] = "report") -> list[Path]:
        """Write report.html, with its tables and figures as files beside it.

        Args:
            out: The folder. An earlier report's files in it are replaced, and other files stay.

        Returns:
            The files, of which the page is the last.

        Raises:
            InputError: `out` is a file, or holds the report of a newer htga-ray.
        """
        return write_report(Path(out), report_files(self._analysis))
