"""A figure as a PNG file, cheaply enough for a sweep to draw two for every run."""

from functools import lru_cache
from typing import Any, BinaryIO

import numpy as np
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D
from PIL import Image

from htga_ray.charts.text import glyph_path

_cached_path = lru_cache(maxsize=4096)(glyph_path)


class _Renderer(RendererAgg):
    """Fills cached paths of text, where matplotlib would set each letter anew. No mathtext."""

    def draw_text(self, *arguments: Any, **_: Any) -> None:
        pen, x, y, text, font, angle = arguments
        place = Affine2D().scale(self.dpi / 72).rotate_deg(angle)
        place.translate(round(x), round(self.height - y))
        pen.set_linewidth(0)
        pen.set_snap(False)
        self.draw_path(pen, _cached_path(text, font.copy()), place, pen.get_rgb())


# Reused, or each figure would hold megabytes of pixels until a full garbage collection.
_renderer = lru_cache(maxsize=4)(_Renderer)


def write_png(figure: Figure, file: BinaryIO) -> None:
    renderer = _renderer(*map(round, figure.bbox.size), figure.dpi)
    renderer.clear()
    figure.draw(renderer)
    image = Image.fromarray(np.asarray(renderer.buffer_rgba()))
    image.convert("RGB").save(file, "PNG", compress_level=2)
