"""The runs of an MLflow experiment or of a study's folder, as DataFrames and as a report."""

import copy
import json
import os
from collections.abc import Container, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol, Self

import pandas as pd

from htga_ray.analysis import tables
from htga_ray.analysis.baselines import choose_pairs
from htga_ray.analysis.calibration.record import ARRAY_PARAMETER, RECORD_FILE, read_record
from htga_ray.analysis.comparison import Analysis, analyse
from htga_ray.analysis.design import Design
from htga_ray.analysis.instance_names import InstanceNames
from htga_ray.analysis.paper import paper_baseline
from htga_ray.analysis.quoted import Quotation, Quoted, measures_of, quote_results
from htga_ray.analysis.quoted_comparison import compare_with_quoted
from htga_ray.analysis.quoted_tables import quoted_sentences, quoted_tests_table
from htga_ray.analysis.report_folder import write_report
from htga_ray.analysis.verdict import reach_verdict
from htga_ray.errors import HtgaError, InputError
from htga_ray.files.results_file import read_results
from htga_ray.tracking.names import KEY
from htga_ray.tracking.reading import RunRecord, read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store

if TYPE_CHECKING:
    from htga_ray.analysis.calibration.result import Calibration


class Report(NamedTuple):
    """A report that has been written.

    Attributes:
        page: The path of report.html. The tables and figures are in the same folder.
        verdict: What the tests found and what to know before quoting it, as lines to print.
    """

    page: Path
    verdict: list[str]


class RunStore(Protocol):
    """MLflow, or a study's folder."""

    settings: Tracking

    def read_file(self, run_id: str, name: str) -> bytes | None: ...

    def log_files(self, run_id: str, files: Iterable[Path], folder: str | None = None) -> None: ...


class Experiment:
    """The runs of an experiment, or of one sweep in it, as they were when it was loaded.

    The DataFrames hold the figures of the report. They cover the runs that count: those that
    finished, less any that repeats the instance, variant and seed of an earlier one. Values
    are those of each run's objective, in its instance's own units. A shop counts as another
    instance for each objective. The value of a run with a front is its hypervolume, of which more
    is better.

    Attributes:
        name: The experiment's name in MLflow.
        folder: That of the runs' files, after `study`, `resume` or `extend`. Otherwise None.
    """

    def __init__(self, store: RunStore, records: Sequence[RunRecord], folder: Path | None) -> None:
        self.name, self.folder = store.settings.experiment, folder
        self._store = store
        self._design = Design(records)
        self._quotations: list[Quotation] = []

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

        They are labelled as quoted, since they were neither measured nor verified here. They
        join `results` and `report`, and `quoted_comparisons` tests our variants against them.

        Args:
            source: A CSV file, a workbook or a DataFrame, with a row for each run, a row for
                each instance, or a column for each solver.
            solver: A name, to go before any that the table gives. With neither, that of the file.
            columns: The headings of `instance`, `solver`, `value`, `seed`, `seconds` and
                `evaluations`, where they are not recognised; and `sheet`, `encoding` or
                `decimal_mark`, where the file leaves those in doubt. `kind` is "best" or "mean",
                for values that are not said to be either, and which are otherwise in no test.

        Returns:
            A copy of this experiment that has them too.

        Raises:
            InputError: The table is damaged or ambiguous, or has none of these instances.
        """
        if not isinstance(solver, str | None):
            raise InputError(f"solver must be a name, not {solver!r}")
        known, measures = InstanceNames(self._design.instances), measures_of(self._design)
        stated = read_results(source, known.__contains__, measures, solver, columns)
        joined = copy.copy(self)
        quotation = quote_results(self._design, stated, self._quotations)
        joined._quotations = [*self._quotations, quotation]
        return joined

    def runs(self) -> pd.DataFrame:
        """The result of each run.

        Returns:
            A row per run, with the columns `run_id`, `name`, `sweep`, `instance`,
            `instance_hash`, `variant` and `seed`; one for each setting that varies, such as
            `algorithm_taguchi`; and `makespan`, `lower_bound`, `best_known`, `gap`, `generations`,
            `evaluations`, `tabu_iterations`, `search_seconds`, `seconds_to_best` and
            `stop_reason`. The gap is in percent above the best known makespan, or above the lower
            bound where none is known. Other objectives than the makespan add `objective_value`,
            to which the bound and the gap then refer. Fronts add `hypervolume` and `front_points`.
        """
        table = tables.runs_table(self._design, self._design.used, _parsed)
        return table.to_dataframe().drop(columns=["status", "use"])

    def curves(self) -> pd.DataFrame:
        """Each run's best value as it searched.

        Returns:
            A row for each improvement and one for each run's end, with the columns `run_id`,
            `instance`, `variant`, `seed`, `generation`, `evaluations`, `seconds` and `makespan`.
            A makespan holds until the run's next row, so draw it as steps. The curve of a run
            with hundreds of improvements is thinned. With other objectives than the makespan, the
            last column is `objective_value`, and where all runs have fronts it is `hypervolume`.
        """
        rows = []
        for run in self._design.used:
            for generation, evaluations, *rest in zip(*(run.convergence or ()), strict=True):
                rows.append((run.id, int(generation), int(evaluations), *rest))
        columns = ["run_id", "generation", "evaluations", "seconds", "objective_value"]
        if self._design.measure in ("makespan", "hypervolume"):
            columns[-1] = self._design.measure
        runs = self.runs()[["run_id", "instance", "variant", "seed"]]
        return runs.merge(pd.DataFrame(rows, columns=columns))

    def fronts(self) -> pd.DataFrame:
        """The final front of each run that sought one.

        Returns:
            A row per point, with the columns `run_id`, `instance`, `variant` and `seed`, and one
            for each measure.
        """
        from htga_ray.analysis.fronts import points_table  # It needs matplotlib.

        points = points_table(self._design).to_dataframe().drop(columns="seed")
        return self.runs()[["run_id", "instance", "variant", "seed"]].merge(points)

    def results(self) -> pd.DataFrame:
        """The final values over seeds, as a paper tabulates them.

        Returns:
            A row per `instance` and `variant`, with the number of `runs`; the `best`, `mean`,
            `sd` and `worst` value; `best_gap` and `mean_gap`, in percent above `reference`,
            whose `reference_kind` is "best known", "lower bound" or "best found", or for fronts
            below that of the "joint front" of all runs; and the median
            `generations`, `evaluations` and `seconds`. The name of a quoted solver ends in
            "(quoted)", and then in "†" where a value is below a proven bound.
        """
        table = tables.results_table(self._design, self._quoted()).to_dataframe()
        return table.rename(columns={"gap_from": "reference", "which_is": "reference_kind"})

    def comparisons(
        self, baseline: str | None = None, *, per_instance: bool = False
    ) -> pd.DataFrame:
        """Wilcoxon signed-rank tests between variants, on runs paired by instance and seed.

        Across several instances, each is one pair: its mean over the seeds. Where two variants
        share only one instance, its seeds are the pairs, and the finding holds for it alone.

        Args:
            baseline: The variant with which every other is compared. By default each meets its
                control, or else the other variants.
            per_instance: Test each instance over its seeds instead. That adds `instance`, the
                `budget` at which its runs were read, `variant_mean` and `baseline_mean`. `holm_p`
                is then corrected over the instances of one comparison in one view.

        Returns:
            A row per `variant`, `baseline` and `view`, which is the budget held equal:
            "generations", "evaluations", "seconds", or "final" for the results as they ended.
            `finding` is "better", "worse", "no detectable difference", "too few runs to tell" or
            "too few instances to tell". `over` says whether the pairs are "instances" or "seeds",
            and `won`, `tied` and `lost` count them. `difference` is the mean change in
            value in percent of the baseline's, with its 95% interval in `ci_low` and
            `ci_high`; `r`, `r_low` and `r_high` are the rank-biserial correlation and its
            interval. `p` is not corrected, and `holm_p` is corrected over all rows.

        Raises:
            InputError: No variant has the name `baseline`.
        """
        make = tables.instance_tests_table if per_instance else tables.tests_table
        return _with_views(make(self._design, self._analyse(baseline)).to_dataframe())

    def factor_effects(self, *, per_instance: bool = False) -> pd.DataFrame:
        """For a grid, the difference between two levels of a factor with the others held equal.

        Args:
            per_instance: As for `comparisons`.

        Returns:
            The columns of `comparisons`, in which `variant` and `baseline` are levels, such as
            "islands.topology=ring". It has no rows unless the variants form a grid.
        """
        make = tables.parts_table if per_instance else tables.comparisons_table
        effects = self._analyse(None).effects
        return _with_views(make("factor_effects", self._design, effects).to_dataframe())

    def quoted_comparisons(self) -> pd.DataFrame:
        """Wilcoxon signed-rank tests against the solvers of `with_results`, over instances.

        Returns:
            A row per `variant` and `solver`. `by` is "best" or "mean": the figure of ours that
            meets theirs on each instance. It is "unknown" where their table does not say which it
            gives. The `finding` is then "not tested", and a value from our best to our mean ties.
            The other columns are those of `comparisons`.
        """
        return quoted_tests_table(compare_with_quoted(self._design, self._quoted())).to_dataframe()

    def calibration(self) -> "Calibration":
        """What a study with `factors` found.

        Returns:
            The chosen levels, with the response table, the analysis of variance, the main-effects
            plot and the confirmation.

        Raises:
            InputError: These are not the runs of one calibration whose array has been run.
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
        """Write report.html, with its tables and figures as files beside it.

        A report that covers exactly one sweep is also logged on that sweep's MLflow run. Of a
        calibration, it is the calibration's own, unless there is a baseline or a quoted solver.

        Args:
            out: The folder, by default report/ in `folder` or else in the working folder. An
                earlier report's files in it are replaced, and other files stay.
            baseline: As for `comparisons`, or a quoted solver, as the only one to test against.

        Returns:
            The page's path and the verdict.

        Raises:
            InputError: No variant has the name `baseline`, or `out` is a file or holds the
                report of a newer htga-ray.
            HtgaError: A file cannot be written.
        """
        folder = Path(out or Path(self.folder or "", "report"))
        if not (baseline or self._quotations) and (calibration := self._calibration()):
            return self._logged(calibration.write_report(folder), str(calibration).splitlines())

        # Only the report needs matplotlib.
        from htga_ray.analysis.report import report_files

        design, quotations = self._design, self._quotations
        is_ours = any(variant.name == baseline for variant in design.variants)
        chosen = [one for one in self._quoted() if baseline in (one.solver, one.name)] * (
            not is_ours
        )
        analysis = self._analyse(None if chosen else baseline)
        against = compare_with_quoted(design, chosen or self._quoted())
        verdict = reach_verdict(design, analysis)
        verdict = verdict._replace(quoted=[*quoted_sentences(quotations, against)])
        read_file = self._store.read_file
        files = report_files(self.name, design, analysis, verdict, read_file, quotations, against)
        return self._logged(write_report(folder, files), verdict.lines())

    def _only_sweep(self) -> RunRecord | None:
        sweeps, runs = self._design.sweeps, self._design.runs
        return (
            sweeps[0] if len(sweeps) == 1 and all(r.parent == sweeps[0].id for r in runs) else None
        )

    def _calibration(self) -> "Calibration | None":
        if not ((sweep := self._only_sweep()) and ARRAY_PARAMETER in sweep.params):
            return None
        from htga_ray.analysis.calibration.result import Calibration  # It needs matplotlib.

        if self.folder and (path := self.folder / RECORD_FILE).is_file():
            return Calibration(read_record(path.read_bytes(), path))
        content = self._store.read_file(sweep.id, RECORD_FILE)
        return (
            Calibration(read_record(content, f"{sweep.name}'s {RECORD_FILE}")) if content else None
        )

    def _logged(self, files: Sequence[Path], lines: list[str]) -> Report:
        *others, page = files
        if sweep := self._only_sweep():
            try:
                self._store.log_files(sweep.id, [page])
                self._store.log_files(sweep.id, others, "report")
            except HtgaError as error:
                lines.append(f"The report was written, but not logged on its sweep: {error}")
        return Report(page, lines)

    def _quoted(self) -> list[Quoted]:
        return [result for quotation in self._quotations for result in quotation.results]

    def _analyse(self, baseline: str | None) -> Analysis:
        baseline = paper_baseline(self._design) if baseline is None else baseline
        return analyse(self._design, choose_pairs(self._design.variants, baseline))


def read_experiment(
    tracking: Tracking,
    sweep: str | None = None,
    folder: Path | None = None,
    keys: Container[str] | None = None,
) -> Experiment:
    """Read all runs, or those of one `sweep`: "latest", or its name or the start of its run id.

    With the `keys` of a folder's journals, other runs are left out.
    """
    store = Store(tracking)
    records = [run for run in read_runs(store) if keys is None or run.tags.get(KEY) in keys]
    if sweep not in (None, "all"):
        parent = _find_sweep([record for record in records if record.is_sweep], str(sweep))
        records = [record for record in records if parent.id in (record.id, record.parent)]
    if not records:
        raise InputError(f"experiment {tracking.experiment!r} has no runs")
    return Experiment(store, records, folder)


def _find_sweep(sweeps: Sequence[RunRecord], wanted: str) -> RunRecord:
    if not sweeps:
        raise InputError("this experiment has no sweeps, so none can be chosen")
    if wanted == "latest":
        return sweeps[-1]
    matches = [sweep for sweep in sweeps if sweep.name == wanted or sweep.id.startswith(wanted)]
    if len(matches) == 1:
        return matches[0]
    choices = "".join(f"\n  {sweep.id[:12]}  {sweep.name}" for sweep in (matches or sweeps)[-10:])
    problem = "several sweeps match" if matches else "no sweep matches"
    raise InputError(f"{problem} {wanted!r}. Give `latest`, or one of these ids:{choices}")


def _with_views(tests: pd.DataFrame) -> pd.DataFrame:
    return tests.rename(columns={"equal": "view"}).replace({"view": {tables.FINAL: "final"}})


def _parsed(setting: str) -> str | float | None:
    """MLflow keeps parameters as text. Lists stay so, since pandas cannot group by them."""
    try:
        value = json.loads(setting)
    except ValueError:
        return setting
    return setting if isinstance(value, list | dict) else value
