"""From what the user names, a path or a benchmark, to an instance."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

from htga_ray.errors import InputError, naming, quote, require_choice, suggestion
from htga_ray.files import catalogue
from htga_ray.files.ambiguity import Entries
from htga_ray.files.download import fetch
from htga_ray.files.formats.detect import FORMATS, parse
from htga_ray.files.sheets.archive import files_in_folder
from htga_ray.files.sheets.text import read_bytes
from htga_ray.files.tables.advice import Reading
from htga_ray.files.tables.entries import Columns, entries_of
from htga_ray.problem.instance import Instance

__all__ = ["EXAMPLE", "FORMATS", "read", "read_with_mapping"]

EXAMPLE = "example"


def read(
    source: str | os.PathLike[str], format: str | None = None, *, columns: Columns | None = None
) -> Instance:
    """Read a file, a folder of CSV files, a benchmark such as "mk10", or the bundled "example".

    Args:
        source: A path or a name. A file that exists wins over a benchmark of the same name, which
            is downloaded on first use.
        format: The file's layout, such as "standard", "orlib", "shop", "long" or "wide". By
            default it is recognised by the content.
        columns: What a table's sheets and columns are, in full or in part, such as
            `{"duration": "Task Runtime"}`; or the path of a file with that mapping. The rest is
            guessed.

    Returns:
        The instance, named after the file or the benchmark. What it leaves out of the file, such
        as a column of customers, is named in a warning.

    Raises:
        InputError: There is no such file or benchmark, the download failed, or the file is
            damaged or too large. The message names the line. For a table that fits several
            readings, it gives the `columns` for each.
    """
    return read_with_mapping(source, format, columns).instance


def read_with_mapping(
    source: str | os.PathLike[str], format: str | None, columns: Columns | None
) -> Reading:
    if format is not None:
        require_choice("format", format, FORMATS)
    text, given = os.fspath(source), entries_of(columns)
    path = Path(os.path.expanduser(text))
    if os.path.exists(path) and not os.path.isdir(path):
        return _read_path(path, path.stem, format, given)
    name = text.casefold()
    if name == EXAMPLE:
        return _read_path(catalogue.DATA / "example.txt", EXAMPLE, "standard", given)
    if entry := catalogue.find(name):
        return _read_benchmark(entry, given)
    if text and os.path.isdir(path):
        return _read_path(path, path.resolve().name, format, given)
    raise _not_found(text, path)


def _read_benchmark(entry: catalogue.Entry, given: Entries) -> Reading:
    if (path := fetch(entry)).suffix != ".json":
        return _read_path(path, entry.name, entry.format, given)
    reading = _read_path(path, entry.name, None, given)
    if catalogue.identify(reading.instance) != entry:
        raise InputError(
            f"{path} holds another shop than {entry.name}; rename it, or take its folder out of "
            "HTGA_DATA_DIR"
        )
    return reading


def _read_path(path: Path, name: str, format: str | None, given: Entries) -> Reading:
    with naming(path):
        content = files_in_folder(path) if os.path.isdir(path) else read_bytes(path)
        whole = content if isinstance(content, bytes) else b"".join(content.values())
        sha256 = hashlib.sha256(whole).hexdigest()
        instance, mapping = parse(content, str(path), format or catalogue.format_of(sha256), given)
    # A name in an undecodable file name could not be written to any report.
    name = name.encode(errors="replace").decode()
    return Reading(replace(instance, name=name, file_hash=instance.file_hash or sha256), mapping)


def _not_found(text: str, path: Path) -> InputError:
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
