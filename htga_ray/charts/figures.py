"""What every matplotlib figure shares: its style, its heading and legend, and how it is saved."""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from htga_ray.charts import FORMATS
from htga_ray.charts.palette import GRID, INK, MUTED
from htga_ray.charts.text import ems, label, verbatim

_STYLE: dict[Any, Any] = {
    "figure.dpi": 120,
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,  # a name with two dollar signs is no formula
    "text.hinting": "no_hinting",  # so that text is as wide in a PNG as in a PDF
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # finding room for a title measures all the ticks once more
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "xtick.bottom": False,
    "ytick.left": False,
    **dict.fromkeys(("axes.edgecolor", "axes.labelcolor", "xtick.color", "ytick.color"), MUTED),
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "htga-ray",  # ids are otherwise random
}
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}

# matplotlib's settings are global, and some of these can be given in no other way.
_style_lock = threading.Lock()


@contextmanager
def chart_style() -> Iterator[None]:
    """Draw alike whatever the user's settings say, and leave them as they were."""
    with _style_lock, matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        yield


def render(figure: Figure, format: str) -> bytes:
    """A PNG, SVG or PDF file, within `chart_style`. The same figure gives the same bytes."""
    file = BytesIO()
    figure.savefig(file, format=format, metadata=_NO_DATE.get(format))
    return file.getvalue()


def render_all(figure: Figure) -> dict[str, bytes]:
    return {format: render(figure, format) for format in FORMATS}


def resize(figure: Figure, size: tuple[float, float], margins: Sequence[float]) -> None:
    """Lay out by hand, since an automatic layout would draw twice.

    `size` is the figure's width and the axes' height, and the margins are left, bottom, right and
    top. All are in inches.
    """
    (width, height), (left, bottom, right, top) = size, margins
    height += top + bottom
    figure.set_size_inches(width, height)
    figure.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height)


def add_heading(figure: Figure, name: str, headline: str, detail: str) -> None:
    title, height = f"{label(name, 24)}: {headline}", figure.get_figheight()
    left = 0.2 / figure.get_figwidth()
    figure.text(left, 1 - 0.32 / height, title, size=13, **verbatim(title))
    figure.text(left, 1 - 0.54 / height, detail, color=MUTED)


def legend_shape(labels: Sequence[str], width: float, size: float = 9) -> tuple[int, float]:
    """The columns of a legend at most `width` inches wide, and its height in inches."""
    entry = size / 72 * (3.3 + max(map(ems, labels), default=0))
    rows = math.ceil(len(labels) / max(1, width // entry))
    return math.ceil(len(labels) / max(1, rows)), rows * 1.7 * size / 72


def add_legend(
    parent: Axes | Figure, handles: Sequence[Artist], labels: Sequence[str], **placement: Any
) -> None:
    """As wide as `parent` at most."""
    size = matplotlib.rcParams["font.size"]
    columns, _ = legend_shape(labels, parent.bbox.width / parent.figure.dpi, size)
    spacing = {"handlelength": 1.8, "handletextpad": 0.4, "columnspacing": 1, "fontsize": size}
    blanks = [""] * len(labels)
    legend = parent.legend(handles, blanks, ncols=columns, frameon=False, **spacing, **placement)
    # Given to `legend`, a label that starts with an underscore may be dropped.
    for text, name in zip(legend.get_texts(), labels, strict=True):
        text.set(text=name, **verbatim(name))
