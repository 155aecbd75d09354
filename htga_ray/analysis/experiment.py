"""`Experiment` and `Report`: many runs, as users meet them in Python."""

import copy
import os
from collections.abc import Container, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, Self

import pandas as pd

from htga_ray.analysis import dataframes
from htga_ray.analysis.calibration.result import Calibration
from htga_ray.analysis.design import Design
from htga_ray.analysis.external_comparison import compare_with_external, external_tests_table
from htga_ray.analysis.external_results import ExternalFile, read_external_file, results_of
from htga_ray.analysis.report import analyse_against, experiment_report
from htga_ray.analysis.report_folder import write_report
from htga_ray.analysis.store import RunStore, calibration_record, log_report, select_runs
from htga_ray.errors import InputError
from htga_ray.tracking.reading import RunRecord
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store


class Report(NamedTuple):
    """A report that `Experiment.report` has written.

    Attributes:
        page: The path of `report.html`. The files of its tables and figures are in the same folder.
        verdict: The report's findings and warnings, as lines of text to print.
    """

    page: Path
    verdict: list[str]


class Experiment:
    """A set of runs, to compare in DataFrames or to write up as a report.

    You get one from `study`, `load_experiment`, `resume`, `extend` or `rerun`. It holds the runs as
    they were when it was loaded.

    A *variant* is one way of searching: an algorithm with all its settings. A run's *value* is the
    value of its objective, in its instance's own units. If the run sought a Pareto front, its value
    is the front's hypervolume, and then more is better. A shop that was solved for two objectives
    counts as two instances.

    The DataFrames cover only the runs that finished. If several runs have the same instance,
    variant and seed, only the earliest counts.

    Attributes:
        name: The experiment's name in MLflow.
        folder: The folder with the runs' files. It is None after `load_experiment`.
    """

    def __init__(self, store: RunStore, records: Sequence[RunRecord], folder: Path | None) -> None:
        self.name, self.folder = store.settings.experiment, folder
        self._store = store
        self._design = Design(records)
        self._external: list[ExternalFile] = []

    def __repr__(self) -> str:
        return f"Experiment({self.name!r}, runs={len(self._design.used)})"

    def with_results(
        self,
        source: str | os.PathLike[str] | pd.DataFrame,
        solver: str | None = None,
        *,
        columns: Mapping[str, str | Sequence[str]] | None = None,
    ) -> Self:
        """Add the results of other solvers, as `htga report --with` does.

        These results are labelled "quoted", because they were neither measured nor verified here.
        They appear in `results` and `report`, and `quoted_comparisons` tests your variants against
        them.

        Args:
            source: A CSV file, a workbook or a DataFrame. It may have a row for each run, a row for
                each instance, or a column for each solver.
            solver: The solver's name. If the table names solvers too, this is put before their
                names. If neither gives a name, the file's name is used.
            columns: Help with a table that is not understood. The keys `instance`, `solver`,
                `value`, `seed`, `seconds` and `evaluations` take the heading of that column. The
                keys `sheet`, `encoding` and `decimal_mark` say how to read the file. The key `kind`
                takes "best" or "mean", for a table that does not say which its values are. Such
                values are not tested without it.

        Returns:
            A copy of this experiment with the results added.

        Raises:
            InputError: The table is damaged or ambiguous, or has none of this experiment's
                instances.
        """
        file = read_external_file(self._design, source, solver, columns, self._external)
        joined = copy.copy(self)
        joined._external = [*self._external, file]
        return joined

    def runs(self) -> pd.DataFrame:
        """List each run with its settings and its result.

        Returns:
            A row for each run, with these columns.

            - `run_id`, `name`, `sweep`, `instance`, `instance_hash`, `variant` and `seed` say which
              run it is.
            - Each setting that varies has a column, such as `algorithm_taguchi`.
            - `makespan`, `lower_bound`, `best_known` and `gap` give the result. The gap is in
              percent above the best known value, or above the lower bound if none is known.
            - `generations`, `evaluations`, `tabu_iterations`, `search_seconds`, `seconds_to_best`
              and `stop_reason` describe the search.
            - An objective other than the makespan adds `objective_value`. The bound and the gap
              then refer to that value.
            - Pareto fronts add `hypervolume` and `front_points`.
        """
        return dataframes.runs(self._design)

    def curves(self) -> pd.DataFrame:
        """Give each run's best value over time, to draw convergence plots of your own.

        A value holds until the run's next row, so draw it as steps. The curve of a run with
        hundreds of improvements is thinned.

        Returns:
            A row for each improvement and for each run's end. The columns are `run_id`, `instance`,
            `variant`, `seed`, `generation`, `evaluations`, `seconds` and `makespan`. The last
            column is `objective_value` for other objectives, or `hypervolume` if all runs sought
            fronts.
        """
        return dataframes.curves(self._design)

    def fronts(self) -> pd.DataFrame:
        """Give the final Pareto front of each run that sought one.

        Returns:
            A row for each point. The columns are `run_id`, `instance`, `variant`, `seed`, and one
            for each measure.
        """
        return dataframes.fronts(self._design)

    def results(self) -> pd.DataFrame:
        """Summarise the final values over seeds, as a table in a paper does.

        The name of a solver from `with_results` ends in "(quoted)". A "†" follows if one of its
        values is below a proven bound, and so cannot be right.

        Returns:
            A row for each `instance` and `variant`, with these columns.

            - `runs` is the number of runs, and `best`, `mean`, `sd` and `worst` summarise their
              values.
            - `best_gap` and `mean_gap` say how much worse than `reference` these are, in percent.
            - `reference_kind` is "best known", "lower bound" or "best found". For Pareto fronts it
              is "joint front", which is made of the best points of all runs.
            - `generations`, `evaluations` and `seconds` are medians over the runs.
        """
        return dataframes.results(self._design, results_of(self._external))

    def comparisons(
        self, baseline: str | None = None, *, per_instance: bool = False
    ) -> pd.DataFrame:
        """Test whether one variant is better than another, by Wilcoxon's signed-rank test.

        Runs are paired by instance and seed. With several instances, each instance's mean over its
        seeds counts as one pair. If two variants share only one instance, its seeds are the pairs,
        and the finding holds for that instance alone.

        Args:
            baseline: The variant to compare every other with. By default, a variant is compared
                with its control, such as the same search without the Taguchi step. Without a
                control, it is compared with other variants.
            per_instance: Test each instance on its own, over its seeds. This adds the columns
                `instance`, `variant_mean`, `baseline_mean`, and the `budget` at which the runs were
                compared. `holm_p` is then corrected over the instances of one comparison and view.

        Returns:
            A row for each `variant`, `baseline` and `view`, with these columns.

            - `view` is the budget that is held equal: "generations", "evaluations" or "seconds". It
              is "final" where the runs are compared as they ended.
            - `finding` is "better", "worse", "no detectable difference", "too few runs to tell" or
              "too few instances to tell".
            - `won`, `tied` and `lost` count the pairs, and `over` says whether the pairs are
              "instances" or "seeds".
            - `difference` is the mean change in percent of the baseline's value. `ci_low` and
              `ci_high` are its 95% confidence interval.
            - `r` is the rank-biserial correlation. `r_low` and `r_high` are its interval.
            - `p` is the plain p-value, and `holm_p` has Holm's correction over all rows.

        Raises:
            InputError: No variant has the name `baseline`.
        """
        analysis = analyse_against(self._design, baseline)
        return dataframes.tests(self._design, analysis.overall, per_instance)

    def factor_effects(self, *, per_instance: bool = False) -> pd.DataFrame:
        """Test the effect of each setting in a sweep over all combinations of several settings.

        Two values of one setting are compared, with the other settings held equal.

        Args:
            per_instance: Test each instance on its own, as in `comparisons`.

        Returns:
            The columns of `comparisons`. Here `variant` and `baseline` are values of one setting,
            such as "islands.topology=ring". There are no rows unless the variants form a grid.
        """
        return dataframes.tests(self._design, analyse_against(self._design).effects, per_instance)

    def quoted_comparisons(self) -> pd.DataFrame:
        """Test your variants against the solvers that `with_results` added.

        The test is Wilcoxon's signed-rank test, and each instance is one pair.

        Returns:
            A row for each `variant` and `solver`, with the columns of the test as in `comparisons`.
            `by` says whether the "best" or the "mean" values were compared. It is "unknown" if the
            solver's table does not say which it gives. The `finding` is then "not tested", and any
            value between your best and your mean counts as a tie.
        """
        comparisons = compare_with_external(self._design, results_of(self._external))
        return external_tests_table(comparisons).to_dataframe()

    def calibration(self) -> Calibration:
        """Give the outcome of a calibration, which is a study with `factors`.

        Returns:
            The settings that it chose, and the evidence for them.

        Raises:
            InputError: These runs are not one calibration, or its array has not finished.
        """
        if calibration := self._calibration():
            return calibration
        raise InputError(
            "these are not the runs of one calibration whose array is complete: give a study "
            "factors, resume it, or choose its sweep"
        )

    def report(
        self, out: str | os.PathLike[str] | None = None, baseline: str | None = None
    ) -> Report:
        """Write `report.html`, with its tables and figures as files beside it.

        If the runs are exactly one sweep, the report is also logged on that sweep's MLflow run. A
        calibration gets the report of `Calibration.write_report`, unless you give a baseline or
        have added another solver's results.

        Args:
            out: The folder to write in. The default is `report/` in the experiment's `folder`, or
                in the working folder if it has none. An earlier report's files are replaced, and
                other files stay.
            baseline: The variant to compare every other with, as in `comparisons`. It may also name
                a solver from `with_results`, and then no other such solver is tested against.

        Returns:
            The path of the page, and the verdict.

        Raises:
            InputError: No variant has the name `baseline`, or `out` is a file, or `out` holds a
                report from a newer htga-ray.
            HtgaError: A file cannot be written.
        """
        folder = Path(out or Path(self.folder or "", "report"))
        if not (baseline or self._external) and (calibration := self._calibration()):
            files, verdict = calibration.write_report(folder), str(calibration).splitlines()
        else:
            read_file = self._store.read_file
            report = experiment_report(self.name, self._design, read_file, baseline, self._external)
            files, verdict = write_report(folder, report), report.verdict.lines()
        if sweep := self._design.only_sweep:
            verdict += log_report(self._store, sweep, files)
        return Report(files[-1], verdict)

    def _calibration(self) -> Calibration | None:
        sweep = self._design.only_sweep
        record = calibration_record(self._store, sweep, self.folder) if sweep else None
        return Calibration(record) if record else None


def read_experiment(
    tracking: Tracking,
    sweep: str | None = None,
    folder: Path | None = None,
    keys: Container[str] | None = None,
) -> Experiment:
    """From MLflow. `sweep` and `keys` choose among its runs, as in `select_runs`."""
    store = Store(tracking)
    return Experiment(store, select_runs(store, sweep, keys), folder)
