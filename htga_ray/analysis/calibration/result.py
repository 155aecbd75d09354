"""`Calibration`: a calibration, as users meet it in Python."""

import os
from pathlib import Path

import pandas as pd
from matplotlib.axes import Axes
from PIL.Image import Image

from htga_ray.analysis.calibration import tables
from htga_ray.analysis.calibration.analysis import CalibrationAnalysis
from htga_ray.analysis.calibration.main_effects import MainEffectsChart
from htga_ray.analysis.calibration.record import Record
from htga_ray.analysis.calibration.report import calibration_report, calibration_verdict
from htga_ray.analysis.report_folder import write_report


class Calibration:
    """The settings that a calibration chose, and the evidence for them.

    A calibration is a study with `factors`. It tries combinations of their levels, which are the
    rows of an orthogonal array, and then tests the best levels against the defaults on new runs.
    You get one from `Experiment.calibration`. Print it to read what it found.

    A run's *response* is its value divided by the best value that was found on its instance. The
    tables summarise responses in two ways. `excess` is their mean, in percent above 1, and less is
    better. `sn` is Taguchi's signal-to-noise ratio in decibels, and more is better. Levels are
    given as text, as on the command line.

    Attributes:
        array: The name of the orthogonal array, such as "L18".
        overrides: The chosen levels, as a list of `key=value` texts. You can pass them to
            `htga run`, or to `study` as its `config` or as a variant.
    """

    def __init__(self, record: Record) -> None:
        self.array, self.overrides = record.layout.array, record.layout.overrides(record.chosen)
        self._analysis = CalibrationAnalysis(record)

    def __repr__(self) -> str:
        return f"Calibration({self.array}, overrides={self.overrides})"

    def __str__(self) -> str:
        return "\n".join(calibration_verdict(self._analysis).lines())

    def rows(self) -> pd.DataFrame:
        """List the combinations of levels that were tried, and how well each did.

        Returns:
            A row for each row of the array, and a last one for the defaults. The columns are `row`,
            one for each factor (such as `algorithm_population`), `excess` and `sn`.
        """
        return tables.array_table(self._analysis).to_dataframe()

    def responses(self) -> pd.DataFrame:
        """Show how well each level of each factor did. This is Taguchi's response table.

        Returns:
            A row for each `factor` and `level`, with these columns.

            - `rows` counts the array's rows that have this level, and `excess` and `sn` are their
              means.
            - `delta` is the difference in `sn` between the factor's best and worst level. `rank` is
              1 for the factor with the largest `delta`.
            - `chosen` is True for the level that was chosen.
        """
        table = tables.response_table(self._analysis).to_dataframe()
        return table.assign(chosen=table["chosen"].astype(bool))

    def anova(self) -> pd.DataFrame:
        """Test which factors matter, by an analysis of variance of the signal-to-noise ratios.

        Returns:
            A row for each `source` of variation: each factor, "residual", "total" and, with several
            seeds, "noise". It has these columns, in which NaN means that no test could be made.

            - `df`, `ss` and `ms` are the degrees of freedom, the sum of squares and the mean
              square.
            - `share` is the source's part of the total, in percent.
            - `f` and `p` are those of the F-test. `holm_p` has Holm's correction over the factors.
        """
        return tables.anova_table(self._analysis).to_dataframe()

    def confirmation(self, *, per_instance: bool = False) -> pd.DataFrame:
        """Test whether the chosen levels beat the defaults, on runs that did not choose them.

        With several instances, each instance's mean over its seeds counts as one pair.

        Args:
            per_instance: Test each instance on its own, over its seeds. The prediction is then left
                out.

        Returns:
            A row for each value of `on`. "prediction" is what the array predicts. "fresh seeds" is
            measured on the array's instances, and "fresh instances" on others.

            - `instances` names the instances.
            - `defaults_sn` and `chosen_sn` are the two ratios, and `gain` is their difference.
            - The other columns are as in `Experiment.comparisons`.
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
            path: A file to save the plot in. Its name must end in `.png`, `.svg` or `.pdf`.
            ax: The matplotlib axes to draw in.
            means: Draw the mean excess in place of the ratio.

        Returns:
            `ax` if you gave one, and otherwise a Pillow image.

        Raises:
            InputError: `path` has another ending, or `ax` is not a matplotlib `Axes`.
        """
        return MainEffectsChart(self._analysis, means).plot(path, ax)

    def write_report(self, out: str | os.PathLike[str] = "report") -> list[Path]:
        """Write `report.html`, with its tables and figures as files beside it.

        Args:
            out: The folder to write in. An earlier report's files are replaced, and others stay.

        Returns:
            The paths of the files that were written. The last one is the page.

        Raises:
            InputError: `out` is a file, or holds a report from a newer htga-ray.
            HtgaError: A file cannot be written.
        """
        return write_report(Path(out), calibration_report(self._analysis))
