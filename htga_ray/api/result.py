"""What `solve` returns."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from htga_ray.errors import InputError
from htga_ray.files.atomic import write_atomically
from htga_ray.files.schedule_file import COLUMNS, schedule_rows, write_schedule
from htga_ray.islands.records import CurvePoint, Migration, Outcome
from htga_ray.problem.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd
    from PIL.Image import Image

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """A verified schedule and how it was found. Times are in the instance's own units."""

    _outcome: Outcome

    @property
    def schedule(self) -> Schedule:
        """The schedule as arrays, in ticks."""
        return self._outcome.schedule

    @property
    def makespan(self) -> int | float:
        return self.schedule.instance.to_units(self.schedule.makespan)

    @property
    def lower_bound(self) -> int | float:
        return self.schedule.instance.to_units(self._outcome.lower_bound)

    @property
    def stop_reason(self) -> str:
        """One of optimal, target, seconds, generations, evaluations, stagnation, interrupted."""
        return self._outcome.stop_reason

    @property
    def generations(self) -> int:
        """Of the island that got furthest."""
        return self._outcome.generations

    @property
    def evaluations(self) -> int:
        return self._outcome.evaluations

    @property
    def tabu_iterations(self) -> int:
        return self._outcome.tabu_iterations

    @property
    def search_seconds(self) -> float:
        return self._outcome.search_seconds

    @property
    def seconds_to_best(self) -> float:
        return self._outcome.seconds_to_best

    def to_dataframe(self) -> "pd.DataFrame":
        """One row per operation: job, operation, machine, start, end."""
        import pandas as pd

        return pd.DataFrame(schedule_rows(self.schedule), columns=list(COLUMNS))

    def convergence(self) -> "pd.DataFrame":
        """The best and mean makespan over the run, per island. Island -1 is all of them."""
        return self._table(self._outcome.curve, CurvePoint._fields, times=("best", "mean"))

    def migrations(self) -> "pd.DataFrame":
        """Every migrant that arrived, and whether it was accepted."""
        return self._table(self._outcome.migrations, Migration._fields, times=("makespan",))

    def to_csv(self, path: FilePath) -> None:
        """Write the schedule as `htga run` does."""
        if _suffix(path) == ".xlsx":
            raise InputError(f"{path}: use to_excel to write a workbook")
        write_schedule(self.schedule, path)

    def to_excel(self, path: FilePath) -> None:
        """Write a workbook with the schedule by job and by machine."""
        _require_suffix(path, ".xlsx")
        write_schedule(self.schedule, path)

    def plot_gantt(self, path: FilePath | None = None) -> "Image":
        """The Gantt chart, which a notebook shows. It is also saved to a .png or .html `path`."""
        from htga_ray.charts import gantt_html, gantt_png

        if path is not None:
            _require_suffix(path, ".png", ".html")
            if _suffix(path) == ".html":
                write_atomically(path, gantt_html(self.schedule).encode())
                path = None
        return _image(gantt_png(self.schedule), path)

    def plot_convergence(self, path: FilePath | None = None) -> "Image":
        """The convergence chart, which a notebook shows. It is also saved to a .png `path`."""
        from htga_ray.charts import convergence_png

        if path is not None:
            _require_suffix(path, ".png")
        curve, bound = self._outcome.curve, self._outcome.lower_bound
        return _image(convergence_png(self.schedule.instance, curve, lower_bound=bound), path)

    def __repr__(self) -> str:
        return (
            f"Result(makespan={self.makespan}, lower_bound={self.lower_bound}, "
            f"stop_reason={self.stop_reason!r}, search_seconds={self.search_seconds:.2f})"
        )

    def _table(
        self,
        rows: list[CurvePoint] | list[Migration],
        columns: tuple[str, ...],
        times: tuple[str, ...],
    ) -> "pd.DataFrame":
        import pandas as pd

        table = pd.DataFrame(rows, columns=list(columns))
        if (scale := self.schedule.instance.time_scale) != 1:
            table[list(times)] /= scale
        return table


def _image(png: bytes, path: FilePath | None) -> "Image":
    from io import BytesIO

    from PIL import Image

    if path is not None:
        write_atomically(path, png)
    return Image.open(BytesIO(png))


def _suffix(path: FilePath) -> str:
    return Path(path).suffix.casefold()


def _require_suffix(path: FilePath, *suffixes: str) -> None:
    if _suffix(path) not in suffixes:
        raise InputError(f"{path}: the name must end in {' or '.join(suffixes)}")
