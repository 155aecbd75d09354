"""From what the user names, a path or a benchmark, to an instance."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

from htga_ray.errors import InputError, naming, quote, require_choice, suggestion
from htga_ray.files import catalogue
from htga_ray.files.download import fetch
from htga_ray.files.formats.dataframe import read_dataframe
from htga_ray.files.formats.detect import FORMATS, parse
from htga_ray.files.sheets.text import read_bytes
from htga_ray.problem.instance import Instance

__all__ = ["EXAMPLE", "FORMATS", "Instance", "read"]

EXAMPLE = "example"

# `htga_ray.Instance` is imported from here, so that `Instance.from_dataframe` has its reader.
Instance._read_dataframe = staticmethod(read_dataframe)


def read(source: str | os.PathLike[str], format: str | None = None) -> Instance:
    """Read a file, a benchmark such as "mk10", or the bundled "example".

    Args:
        source: The path of a text file or an xlsx workbook, or a name. A file that exists wins
            over a benchmark of the same name. A benchmark is downloaded on first use.
        format: The file's layout: "standard", "orlib", "taillard", "arcs", "json", "shop",
            "long" or "wide". By default it is recognised by the content.

    Returns:
        The instance, named after the file or the benchmark. What it leaves out of the file, such
        as a column of due dates, is named in a warning.

    Raises:
        InputError: There is no such file or benchmark, the download failed, or the file is
            damaged, ambiguous, too large or of another problem. The message names the line.
    """
    if format is not None:
        require_choice("format", format, FORMATS)
    text = os.fspath(source)
    path = Path(os.path.expanduser(text))
    if os.path.exists(path) and not os.path.isdir(path):
        return _read_file(path, path.stem, format)
    name = text.casefold()
    if name == EXAMPLE:
        return _read_file(catalogue.DATA / "example.txt", EXAMPLE, "standard")
    if entry := catalogue.find(name):
        return _read_file(fetch(entry), entry.name, "standard")
    raise _not_found(text, path)


def _read_file(path: Path, name: str, format: str | None) -> Instance:
    with naming(path):
        content = read_bytes(path)
        instance = parse(content, str(path), format)
    # A name in an undecodable file name could not be written to any report.
    name = name.encode(errors="replace").decode()
    file_hash = instance.file_hash or hashlib.sha256(content).hexdigest()
    return replace(instance, name=name, file_hash=file_hash)


def _not_found(text: str, path: Path) -> InputError:
    if text and os.path.isdir(path):
        return InputError(f"{text} is a folder, not an instance file")
    if names := catalogue.families().get(text.casefold()):
        return InputError(f"{text} is a family of benchmarks; name one, such as {names[0]}")
    try:
        neighbours = [str(path.with_name(name)) for name in os.listdir(path.parent)]
    except (OSError, ValueError):
        neighbours = []
    if path.suffix or len(path.parts) > 1:
        return InputError(f"{text}: no such file.{suggestion(str(path), neighbours)}")
    nearest = suggestion(text.casefold(), [EXAMPLE, *catalogue.entries(), *neighbours])
    return InputError(
        f"{quote(text)} is neither a file nor a benchmark.{nearest} "
        "`htga instances` lists the benchmarks."
    )
