"""A chart that can be a file, an image, or a part of the user's own figure."""

import os
from abc import ABC, abstractmethod
from io import BytesIO
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from htga_ray.charts import FORMATS
from htga_ray.charts.figures import chart_style, render
from htga_ray.errors import InputError
from htga_ray.files.atomic import write_atomically


class Chart(ABC):
    formats: tuple[str, ...] = FORMATS

    @abstractmethod
    def draw(self, ax: Axes) -> None:
        """Draw in the style that is in force, and change nothing outside `ax`."""

    @abstractmethod
    def figure(self) -> Figure:
        """A figure of its own, in which `draw` has drawn."""

    def file(self, format: str) -> bytes:
        with chart_style():
            return render(self.figure(), format)

    def plot(self, path: str | os.PathLike[str] | None, ax: Axes | None) -> Axes | Image.Image:
        """Save to `path`, if any. Then draw in `ax`, or else give an image."""
        if not isinstance(ax, Axes | None):
            raise InputError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
        if not isinstance(path, str | os.PathLike | None):
            raise InputError(f"path must name a file, not {type(path).__name__}; give axes as ax=")
        files = {}
        if path is not None:
            if (format := Path(path).suffix.casefold()[1:]) not in self.formats:
                raise InputError(f"{path}: the name must end in .{' or .'.join(self.formats)}")
            files[format] = self.file(format)
            write_atomically(path, files[format])
        if ax is None:
            # Without an alpha channel, the image can be saved in any format, JPEG too.
            image = Image.open(BytesIO(files.get("png") or self.file("png"))).convert("RGB")
            image.format = "PNG"
            return image
        self.draw(ax)
        return ax
