"""What `solve` returns."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from htga_ray.answers.plan import Answers
from htga_ray.errors import InputError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.schedule_columns import DATE_COLUMNS, schedule_columns
from htga_ray.files.schedule_file import write_schedule
from htga_ray.files.schedule_workbook import schedule_workbook
from htga_ray.islands.records import (
    CurvePoint,
    HypervolumePoint,
    Outcome,
    ParetoFront,
    migration_columns,
)
from htga_ray.problem.measures import late_jobs_by_name, measures_in_units

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from PIL.Image import Image

FilePath = str | os.PathLike[str]


class Result:
    """What `solve` returns: a verified schedule, and how it was found.

    Times are in the instance's own units.

    Attributes:
        schedule: The `Schedule` itself, as arrays. Its times are in ticks of `1 /
            schedule.instance.time_scale`, which `now` may have made finer than the shop's.
        makespan: The time at which the last operation ends.
        objective: What was minimised, as it is written on the command line.
        objective_value: The value of the objective. For a ranked objective, it is the value of the
            first rank.
        lower_bound: A value of the objective that no schedule can beat. It is None for your own
            objective.
        measures: Every measure of the schedule, by name.
        late_jobs: How late each late job is, the latest first.
        stop_reason: Why the search ended: "optimal", "target", "seconds", "generations",
            "evaluations", "stagnation" or "interrupted". "bound" means that the schedule met a
            bound which does not prove it optimal.
        generations: How many generations the island that got furthest has made.
        evaluations: How many schedules all islands together evaluated.
        tabu_iterations: How many iterations of local search all islands together made.
        search_seconds: How long the search took, without start-up and compilation.
        seconds_to_best: How far into the search the final value was first reached.
        chosen: The values that the run chose for settings left at "auto", by config key.
        front: The Pareto front of a search with `front=`, as `FrontPoint` objects sorted by its
            measures. The first point's schedule is `schedule`. Without a front, the list is empty.
        hypervolume: How good the front is: the share of the box from 0 to `reference_point` that it
            dominates. It is None without a front.
        reference_point: The far corner of that box, by measure, or None without a front. It follows
            from the shop alone, so runs on one shop can be compared.
    """

    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self.schedule = outcome, outcome.schedule
        self.makespan = self.schedule.instance.to_units(self.schedule.makespan)
        self.objective = str(outcome.objective)
        self.objective_value = outcome.problem.to_units(outcome.value)
        bound = outcome.lower_bound
        self.lower_bound = None if bound is None else outcome.problem.to_units(bound)
        self.measures = measures_in_units(self.schedule)
        self.late_jobs = late_jobs_by_name(self.schedule)
        self.stop_reason, self.chosen = outcome.stop_reason, outcome.chosen
        self.generations, self.evaluations = outcome.generations, outcome.evaluations
        self.tabu_iterations = outcome.tabu_iterations
        self.search_seconds, self.seconds_to_best = outcome.search_seconds, outcome.seconds_to_best
        front = outcome.front
        self.front = list(front.points) if front else []
        self.hypervolume = front.hypervolume if front else None
        self.reference_point = dict(front.reference) if front else None
        self._answers = Answers(self.schedule, outcome.begun)

    @property
    def why_late(self) -> dict[str, dict[str, Any]]:
        """Why each late job is late: its main `reason`, `why` in words, `earliest_end`, `waits`."""
        return self._answers.why_late

    @property
    def changes(self) -> dict[str, Any] | None:
        """Counts of what a new plan has changed, or None if there was no earlier plan."""
        return self._answers.changes.counts() if self._answers.changes else None

    def to_dataframe(self) -> "pd.DataFrame":
        """The schedule as a table.

        Returns:
            A row per operation, with the columns `job`, `operation`, `machine`, `start` and
            `end`. Jobs and machines have the instance's names, and operations count from 1.
            What operations hold is in `resources`, separated by semicolons.
            Named operations add `label`, and setups add `setup` and `setup_from`. A shop with a
            clock adds the datetimes `start_date` and `end_date`, which are NaT after the year 9999.
            Operations with numbers of their own, such as 10 and 20, add those as the text `step`.
        """
        import pandas as pd

        columns: dict[str, Any] = schedule_columns(self.schedule)
        for name in columns.keys() & DATE_COLUMNS:
            columns[name] = pd.Series(columns[name], dtype="datetime64[s]")  # ns end in 2262
        return pd.DataFrame(columns)

    def convergence(self) -> "pd.DataFrame":
        """How the objective fell during the search.

        Returns:
            A row per recorded point, with the columns `island`, `generation`, `evaluations`,
            `tabu_iterations`, `seconds`, the `best` and `mean` value, and `diversity`.
            Island -1 is all islands together. The points of a long run are thinned.
        """
        return self._table(self._outcome.curve, CurvePoint._fields, "best", "mean")

    def migrations(self) -> "pd.DataFrame":
        """The schedules that islands sent each other.

        Returns:
            A row per migrant that arrived, with the columns `epoch`, `generation`, `seconds`,
            the `source` and `destination` islands, its `makespan`, and whether it was `accepted`.
            With another objective, `objective_value` takes the place of `makespan`.
        """
        columns = migration_columns(self._outcome.objective)
        return self._table(self._outcome.migrations, columns, columns[-2])

    def front_to_dataframe(self) -> "pd.DataFrame":
        """The Pareto front as a table.

        Returns:
            A column per measure of the front, and a row per point. Row `i` is that of `front[i]`.

        Raises:
            InputError: The search had no `front`.
        """
        import pandas as pd

        return pd.DataFrame([point.measures for point in self._front().points])

    def hypervolume_curve(self) -> "pd.DataFrame":
        """How the front grew during the search.

        Returns:
            A row per recorded moment, with the columns `generation`, `evaluations`, `seconds`,
            the `hypervolume` and the number of `points`. The rows of a long run are thinned.

        Raises:
            InputError: The search had no `front`.
        """
        import pandas as pd

        return pd.DataFrame(self._front().curve, columns=list(HypervolumePoint._fields))

    def to_csv(self, path: FilePath) -> None:
        """Write the schedule as the schedule.csv of `htga run`.

        Args:
            path: The file, which is replaced if it exists.

        Raises:
            InputError: The name ends in .xlsx.
            HtgaError: The file cannot be written.
        """
        if Path(path).suffix.casefold() == ".xlsx":
            raise InputError(f"{path}: use to_excel to write a workbook")
        write_schedule(self.schedule, path)

    def to_excel(self, path: FilePath) -> None:
        """Write a workbook with the schedule by job and by machine.

        Further sheets have a work list for each machine and person, the orders and why some are
        late, the weekly load, and what a new plan has changed. A shop with a clock has dates.

        Args:
            path: The file, which is replaced if it exists.

        Raises:
            InputError: The name does not end in .xlsx.
            HtgaError: The file cannot be written.
        """
        if Path(path).suffix.casefold() != ".xlsx":
            raise InputError(f"{path}: the name must end in .xlsx")
        write_atomically(path, schedule_workbook(self.schedule, self._answers))

    @overload
    def plot_gantt(
        self, path: FilePath | None = None, *, ax: None = None, by: str = "machine"
    ) -> "Image": ...
    @overload
    def plot_gantt(
        self, path: FilePath | None = None, *, ax: "Axes", by: str = "machine"
    ) -> "Axes": ...
    def plot_gantt(
        self, path: FilePath | None = None, *, ax: "Axes | None" = None, by: str = "machine"
    ) -> Any:
        """Draw the Gantt chart: a row per machine, a colour per job, and a critical path.

        Args:
            path: A .png, .svg or .pdf file for the chart, or an .html page with hover and zoom.
                It holds the chart alone, with its heading, even if `ax` is given.
            ax: matplotlib axes to draw in, with your own fonts and style and without a heading.
            by: What each row shows: a "machine", or a "job" with a colour for each machine.

        Returns:
            `ax`, or without it a Pillow image, which a notebook shows.

        Raises:
            InputError: `path` has another suffix, or `ax` is not a matplotlib `Axes`.
            HtgaError: The file cannot be written.
        """
        from htga_ray.charts.gantt import GanttChart

        return GanttChart(self.schedule, by, self._outcome.now).plot(path, ax)

    @overload
    def plot_convergence(self, path: FilePath | None = None, *, ax: None = None) -> "Image": ...
    @overload
    def plot_convergence(self, path: FilePath | None = None, *, ax: "Axes") -> "Axes": ...
    def plot_convergence(self, path: FilePath | None = None, *, ax: "Axes | None" = None) -> Any:
        """Draw the best and mean objective against time, with the population's diversity below.

        A dot marks each migrant that was better than the best schedule of the island it reached.

        Args:
            path: A .png, .svg or .pdf file for the chart. It holds the chart alone, with its
                heading, even if `ax` is given.
            ax: matplotlib axes to draw those values in, with your own fonts and style. The
                heading and the diversity are left out.

        Returns:
            `ax`, or without it a Pillow image, which a notebook shows.

        Raises:
            InputError: `path` has another suffix, or `ax` is not a matplotlib `Axes`.
            HtgaError: The file cannot be written.
        """
        from htga_ray.charts.convergence import ConvergenceChart

        return ConvergenceChart.of(self._outcome).plot(path, ax)

    @overload
    def plot_front(
        self,
        path: FilePath | None = None,
        *,
        ax: None = None,
        measures: Sequence[str] | None = None,
    ) -> "Image": ...
    @overload
    def plot_front(
        self, path: FilePath | None = None, *, ax: "Axes", measures: Sequence[str] | None = None
    ) -> "Axes": ...
    def plot_front(
        self,
        path: FilePath | None = None,
        *,
        ax: "Axes | None" = None,
        measures: Sequence[str] | None = None,
    ) -> Any:
        """Draw the Pareto front.

        Two measures make a staircase, a third is shown by colour, and more get parallel axes.

        Args:
            path: A .png, .svg or .pdf file for the chart. It holds the chart alone, with its
                heading, even if `ax` is given.
            ax: matplotlib axes to draw in, with your own fonts and style. For three measures they
                may be 3D.
            measures: Two or more of the front's measures to draw, in the order of the axes. By
                default all are drawn.

        Returns:
            `ax`, or without it a Pillow image, which a notebook shows.

        Raises:
            InputError: The search had no `front` or not those `measures`, `path` has another
                suffix, or `ax` is not a matplotlib `Axes`.
            HtgaError: The file cannot be written.
        """
        from htga_ray.charts.front import FrontChart

        return FrontChart.of(self._outcome, measures).plot(path, ax)

    def __repr__(self) -> str:
        own = "" if self.objective == "makespan" else f"objective_value={self.objective_value}, "
        if self.front:
            own += f"front={len(self.front)} points, hypervolume={self.hypervolume:.4f}, "
        own += "" if self.lower_bound is None else f"lower_bound={self.lower_bound}, "
        return (
            f"Result(makespan={self.makespan}, {own}"
            f"stop_reason={self.stop_reason!r}, search_seconds={self.search_seconds:.2f})"
        )

    def _front(self) -> ParetoFront:
        if self._outcome.front is None:
            raise InputError("this search had no front: give solve front=[...]")
        return self._outcome.front

    def _table(self, rows: Sequence[Any], columns: Sequence[str], *times: str) -> "pd.DataFrame":
        import pandas as pd

        table = pd.DataFrame(rows, columns=list(columns))
        if (scale := self._outcome.problem.scale) != 1:
            table[list(times)] /= scale
        return table
