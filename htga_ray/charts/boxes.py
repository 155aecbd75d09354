"""Rectangles on a chart. Very many are painted as pixels, since most are narrower than one."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array

MOST_SHAPES = 20_000


def add_boxes(
    ax: Axes,
    corners: np.ndarray,
    fc: Any,
    alpha: float | None = None,
    zorder: float = 1,
    **edges: Any,
) -> None:
    """`corners` goes round each box, in data coordinates."""
    if len(corners) <= MOST_SHAPES:
        shapes: Any = corners
        ax.add_collection(PolyCollection(shapes, fc=fc, alpha=alpha, zorder=zorder, **edges))
    else:
        ax.add_artist(_PaintedBoxes(ax, corners, fc, alpha, edges["lw"] > 0)).set_zorder(zorder)


class _PaintedBoxes(Artist):
    """Each pixel takes the colour of a box that covers its middle, at any size and zoom.

    A box that `has_edges` fills a pixel at least.
    """

    def __init__(
        self, ax: Axes, corners: np.ndarray, colours: Any, alpha: float | None, has_edges: bool
    ) -> None:
        super().__init__()
        self._ax, self._diagonals = ax, corners[:, ::2].reshape(-1, 2)
        self._least = int(has_edges)
        rgba = (255 * to_rgba_array(colours, alpha)).round().astype(np.uint8)
        self._colours = np.broadcast_to(rgba, (len(corners), 4))

    def draw(self, renderer: RendererBase) -> None:
        zoom, frame = renderer.get_image_magnification(), self._ax.bbox
        width, height = size = np.ceil(np.multiply(frame.size, zoom)).astype(int)
        places = (self._ax.transData.transform(self._diagonals) - frame.min) * zoom
        one, other = places.round().reshape(-1, 2, 2).transpose(1, 0, 2)
        near = np.minimum(one, other)
        far = np.maximum(np.maximum(one, other), near + self._least)
        (left, low), (right, high) = (each.clip(0, size).astype(int).T for each in (near, far))
        shown = np.flatnonzero((left < right) & (low < high))
        # Boxes of one height and place form a band, in which each column finds the box that
        # reaches furthest among those that begin at or before it.
        bands, band = np.unique((low * (height + 1) + high)[shown], return_inverse=True)
        count, reach = len(left), np.zeros((len(bands), width), np.int64)
        np.maximum.at(reach, (band, left[shown]), right[shown] * count + shown)
        image = np.zeros((height, width, 4), np.uint8)
        for rows, line in zip(bands, reach, strict=True):
            until, box = np.divmod(np.maximum.accumulate(line), count)
            covered = until > np.arange(width)
            image[slice(*divmod(rows, height + 1)), covered] = self._colours[box[covered]]
        pen = renderer.new_gc()
        renderer.draw_image(pen, frame.x0, frame.y0, image)
        pen.restore()
