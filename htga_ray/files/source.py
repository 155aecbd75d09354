"""From what the user names, a path or a benchmark, to an instance."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

from htga_ray.errors import InputError
from htga_ray.files import catalogue
from htga_ray.files.download import fetch
from htga_ray.files.formats.detect import FORMATS, parse
from htga_ray.files.formats.text import naming, read_bytes
from htga_ray.problem.instance import Instance
from htga_ray.problem.notices import quote, suggestion

__all__ = ["EXAMPLE", "FORMATS", "read"]

EXAMPLE = "example"


def read(source: str | os.PathLike[str], format: str | None = None) -> Instance:
    """Read a file, a benchmark such as "mk10", or the bundled "example".

    A file's layout is recognised by its content, unless `format` names one of `FORMATS`. A file
    that exists wins over a benchmark of the same name. Raises `InputError` for what is damaged or
    ambiguous, and issues an `InputWarning` for what it leaves out.
    """
    if format is not None and format not in FORMATS:
        raise InputError(f"format must be one of {', '.join(FORMATS)}, not {quote(format)}")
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
    if members := catalogue.families().get(text.casefold()):
        return InputError(f"{text} is a family of benchmarks; name one, such as {members[0]}")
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
