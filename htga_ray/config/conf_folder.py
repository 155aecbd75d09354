"""Where the bundled configs are."""

from pathlib import Path


def bundled_conf() -> Path:
    """conf/ is inside the package in a wheel, and beside it in a clone."""
    package = Path(__file__).resolve().parent.parent
    return package / "conf" if (package / "conf").is_dir() else package.parent / "conf"
