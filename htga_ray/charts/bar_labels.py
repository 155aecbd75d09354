"""The names on a Gantt chart's bars."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, product

import numpy as np
from matplotlib import rcParams
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgb
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from htga_ray.charts.palette import INK
from htga_ray.charts.text import ems, label, verbatim

_LEAST_TO_SHORTEN = 4  # ems; less of a name than this says nothing


class BarLabels(Artist):
    """Names each bar that has room. That is decided on drawing, so it follows layout and zoom."""

    zorder = 3

    def __init__(self, ax: Axes, bars: np.ndarray, names: Sequence[Sequence[str]]) -> None:
        """Adds itself to `ax`. `bars` holds four corners for each, in data coordinates.

        Each bar gets the first of its `names` that fits. Only the last may be shortened.
        """
        super().__init__()
        self._ax, self._bars, self._names = ax, bars, names
        self._size = 0.9 * rcParams["font.size"]
        distinct = dict.fromkeys(chain.from_iterable(names))
        self._style = verbatim(*(label(name, math.inf) for name in distinct))
        ax.add_artist(self)

    def all_fit(self) -> bool:
        """Whether every bar now has its name in full."""
        whole = {label(names[0]) for names in self._names}
        placed = sum(len(bars) for (name, _), bars in self._placed().items() if name in whole)
        return placed == len(self._names)

    def draw(self, renderer: RendererBase) -> None:
        for (name, size), centres in self._placed().items():
            text = Text(text=name, size=size, color=INK, ha="center", **self._style)
            baselines = np.array(centres) - (0, 0.36 * size * self._ax.figure.dpi / 72)
            if isinstance(renderer, RendererAgg):
                _stamp(renderer, text, baselines)
                continue
            for position in baselines:
                text.set(figure=self._ax.figure, position=position)
                text.draw(renderer)

    def _placed(self) -> dict[tuple[str, float], list[np.ndarray]]:
        """For each label and font size, the centres of the bars that get it, in pixels."""
        corners = self._ax.transData.transform(self._bars.reshape(-1, 2)).reshape(-1, 4, 2)
        corners = corners.clip(self._ax.bbox.min, self._ax.bbox.max)
        widths, heights = np.ptp(corners, axis=1).T * 72 / self._ax.figure.dpi
        centres, placed = corners.mean(axis=1), defaultdict(list)
        for bar in np.flatnonzero(np.minimum(widths, heights) >= self._size / 2).tolist():
            names = self._names[bar]
            for whole, size in product(names, (self._size, 0.75 * self._size)):
                room = (widths[bar] - 1) / size
                most = max(int(room), _LEAST_TO_SHORTEN) if whole == names[-1] else math.inf
                name = label(whole, most)
                if name and ems(name) <= room and size <= heights[bar] + 1:
                    placed[name, size].append(centres[bar])
                    break
        return placed


def _stamp(renderer: RendererAgg, text: Text, baselines: np.ndarray) -> None:
    """Draw `text` as a marker, which is turned into pixels once for all its places.

    A name stands on many bars, and setting it anew on each takes longer than the rest of a large
    chart. `experiments/bar_labels.py` measures that.
    """
    font = text.get_fontproperties()
    vertices, codes = text_to_path.get_text_path(font, text.get_text())
    shape = Path(np.reshape(vertices, (-1, 2)), codes)  # Some letters have no shape.
    width = np.max(shape.vertices, axis=0, initial=0)[0]
    scale = renderer.points_to_pixels(font.get_size_in_points()) / text_to_path.FONT_SCALE
    centred = Affine2D().translate(-width / 2, 0).scale(scale)
    pen = renderer.new_gc()
    pen.set_linewidth(0)
    pen.set_snap(False)
    renderer.draw_markers(pen, shape, centred, Path(baselines.round()), Affine2D(), to_rgb(INK))
