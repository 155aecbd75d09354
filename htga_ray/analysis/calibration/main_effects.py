"""The main-effects plot: each factor's mean signal-to-noise ratio at each of its levels."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from htga_ray.analysis.calibration.analysis import CalibrationAnalysis
from htga_ray.analysis.calibration.responses import level_means
from htga_ray.analysis.significance import ALPHA
from htga_ray.charts.chart import Chart
from htga_ray.charts.figures import resize
from htga_ray.charts.palette import GRID, MUTED, PAPER, SERIES
from htga_ray.charts.text import label, verbatim, widest


@dataclass(frozen=True)
class MainEffectsChart(Chart):
    """The factors stand side by side on one pair of axes, so that their slopes compare."""

    analysis: CalibrationAnalysis
    means: bool = False  # the mean excess, in place of the ratio

    def draw(self, ax: Axes) -> None:
        analysis, variance = self.analysis, self.analysis.variance
        by_row = analysis.excesses if self.means else analysis.ratios
        error = variance.noise if variance.noise.df else variance.residual
        margin = stats.t.ppf(1 - ALPHA / 2, error.df) * np.sqrt(error.mean_square)
        ticks: list[int] = []
        for factor, means in enumerate(level_means(analysis.array, by_row)):
            places = np.arange(len(means)) + len(ticks) + factor
            colour = SERIES[0] if variance.factors[factor].holm_p < ALPHA else MUTED
            if error.df and not self.means:
                reach = margin / np.sqrt(np.bincount(analysis.array[:, factor]))
                ax.vlines(places, means - reach, means + reach, color=colour, linewidth=0.8)
            ax.plot(places, means, color=colour, marker="o", markerfacecolor=PAPER)
            chosen = analysis.record.chosen[factor]
            ax.plot(places[chosen], means[chosen], color=colour, marker="o", markersize=7)
            name, above = self._titles()[factor], ax.get_xaxis_transform()
            ax.text(places.mean(), 1.02, name, transform=above, ha="center", **verbatim(name))
            if factor:
                ax.axvline(places[0] - 1, color=GRID)
            ticks += places.tolist()
        ax.axhline(by_row.mean(), color=MUTED, linestyle="--", linewidth=0.8)
        names = self._level_labels()
        ax.set_xticks(ticks, names, **verbatim(*names))
        ax.set_xlim(-1, ticks[-1] + 1)
        ax.grid(False, axis="x")
        ax.set_ylabel("Mean excess, %" if self.means else "Mean S/N ratio, dB")

    def figure(self) -> Figure:
        sizes = [len(names) + 1 for names in self.analysis.levels.values()]
        titles = (widest([title]) / size for title, size in zip(self._titles(), sizes, strict=True))
        step = 0.06 + max(widest(self._level_labels()), *titles) / 8
        figure = Figure()
        resize(figure, (max(5, 1 + step * sum(sizes)), 2.8), margins=(0.8, 0.4, 0.2, 0.4))
        self.draw(figure.subplots())
        return figure

    def _titles(self) -> list[str]:
        return [label(key.removeprefix("algorithm."), 16) for key in self.analysis.levels]

    def _level_labels(self) -> list[str]:
        return [label(name, 9) for names in self.analysis.levels.values() for name in names]
