"""The colours that all charts share."""

from colorsys import hls_to_rgb

INK = "#1b2430"
MUTED = "#5d6878"
GRID = "#dfe3e9"
STRIPE = "#f5f6f8"
DOWN, SETUP, LATE, NOW = "#c5cad3", "#4a5566", "#d11a2a", "#0072b2"
PAPER = "#ffffff"

# Okabe and Ito's set, which most colour-blind readers can tell apart, and then darker ones.
SERIES = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#6a3d9a", "#8c564b", "#4d4d4d", "#8a9a1b", "#b2182b", "#00767a"),
)

_MARKERS = "os^DvP*"  # seven, so that each of twelve colours comes back with another
_GOLDEN_TURN = 0.381966


def series_colour(index: int) -> str:
    return SERIES[index % len(SERIES)]


def series_marker(index: int) -> str:
    return _MARKERS[index % len(_MARKERS)]


def job_colour(job: int) -> str:
    """Light enough to carry dark text, and far in hue from the jobs with nearby numbers."""
    lightness = (0.77, 0.86, 0.69)[job % 3]
    red, green, blue = hls_to_rgb((0.58 + job * _GOLDEN_TURN) % 1, lightness, 0.66)
    return f"#{round(red * 255):02x}{round(green * 255):02x}{round(blue * 255):02x}"
