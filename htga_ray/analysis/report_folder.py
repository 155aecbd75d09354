"""A report's folder, which lists its files so that the next report can replace them."""

import json
from collections.abc import Iterable
from pathlib import Path

from htga_ray.errors import InputError, require_known_format
from htga_ray.files.atomic import write_atomically, write_json

_MANIFEST, _MANIFEST_VERSION = ".report.json", 1


def write_report(out: Path, files: Iterable[tuple[str, str | bytes]]) -> list[Path]:
    """Replace an earlier report, so that none of its tables passes for a current one."""
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, but the report needs a folder")
    earlier, written = _earlier_files(out), []
    for name, content in files:
        write_atomically(out / name, content)
        written.append(name)
    for path in out.iterdir():
        if path.name in earlier and path.name not in written:
            path.unlink()
    write_json(out / _MANIFEST, {"format_version": _MANIFEST_VERSION, "files": written})
    return [out / name for name in written]


def _earlier_files(out: Path) -> set[str]:
    try:
        manifest = json.loads((out / _MANIFEST).read_text())
        version, names = int(manifest["format_version"]), set(manifest["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    require_known_format(f"the report in {out}", version, _MANIFEST_VERSION)
    return names
