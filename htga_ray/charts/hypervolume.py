"""How one run's front grew as it searched."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from htga_ray.charts.chart import Chart
from htga_ray.charts.figures import add_heading, resize
from htga_ray.charts.palette import INK, SERIES
from htga_ray.islands.records import HypervolumePoint


@dataclass
class HypervolumeChart(Chart):
    name: str
    curve: Sequence[HypervolumePoint]

    def figure(self) -> Figure:
        """With a heading, and the number of points below the hypervolume."""
        figure, last = Figure(), self.curve[-1]
        resize(figure, (9.2, 4), margins=(0.9, 0.55, 0.3, 0.85))
        detail = f"Generations: {last.generation:,}  ·  Evaluations: {last.evaluations:,}"
        detail += f"  ·  Search: {last.seconds:,.2f} s"
        add_heading(figure, self.name, f"hypervolume {last.hypervolume:.5g}", detail)
        upper, lower = figure.subplots(2, height_ratios=(3.2, 1), gridspec_kw={"hspace": 0.1})
        self.draw(upper)
        upper.set(xlim=(0, 1.01 * max(last.seconds, 1e-3)), ylim=self._range())
        self._steps(lower, [point.points for point in self.curve], SERIES[0])
        lower.set(xlim=upper.get_xlim(), xlabel=upper.get_xlabel(), ylabel="Points", ylim=0)
        lower.locator_params(axis="y", nbins=3, integer=True)
        upper.label_outer()
        return figure

    def draw(self, ax: Axes) -> None:
        self._steps(ax, [point.hypervolume for point in self.curve], INK)
        ax.set(xlabel="Seconds of search", ylabel="Hypervolume")

    def _steps(self, ax: Axes, values: Sequence[float], colour: str) -> None:
        seconds = [point.seconds for point in self.curve]
        ax.step(seconds, values, "o-", where="post", color=colour, markevery=[-1], markersize=4)

    def _range(self) -> tuple[float, float]:
        """The first rise may leave the frame, or it would flatten all that follows."""
        settled = [p.hypervolume for p in self.curve if p.seconds >= 0.02 * self.curve[-1].seconds]
        high = max(settled)
        low = max(min(p.hypervolume for p in self.curve), high - 3 * (high - min(settled)))
        low = low if low < high else min(p.hypervolume for p in self.curve)
        padding = 0.05 * (high - low) or 0.01 * high or 0.01
        return low - padding, high + padding
