"""A plan's folder as one zip file that says nothing of the machine it was made on."""

import csv
import io
import json
import math
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath

import yaml

from htga_ray.analysis.calibration.record import RECORD_FILE
from htga_ray.cluster.settings import RaySettings
from htga_ray.errors import HtgaError, InputError, require_known_format
from htga_ray.files.front_file import point_files
from htga_ray.studies.folders import (
    CHECKPOINT_FILE,
    ERROR_FILE,
    RERUN_FILE,
    RUN_FILES,
    SWEEP_FILES,
    held_since,
    in_use,
    plan_folder,
)
from htga_ray.studies.plan import CONF_FOLDER, INPUTS_FOLDER, PLAN_FILE, Plan, load_plan
from htga_ray.studies.private_text import Scrubber
from htga_ray.studies.records import journals
from htga_ray.studies.run_files import csv_file
from htga_ray.tracking.journal import CODE_FOLDER, JOURNAL_FILE
from htga_ray.tracking.labels import plan_tags
from htga_ray.tracking.names import PLAN_PREFIX

_MANIFEST, _FORMAT_VERSION = "archive.json", 1
_README = """\
These are the runs of a study with htga-ray, a solver for flexible job shops.

  htga report STUDY.zip --out report   analyses them, and runs no code from this archive
  htga upload STUDY.zip                loads them into an MLflow store, and runs none either
  htga rerun STUDY.zip --out again     runs them again, with the code in .htga/code

summary.csv has a line for each run, and provenance.json the versions of the software.
The instances are in .htga/inputs. Unpacked, this is a folder that `htga extend` can widen.
"""


def write_archive(folder: Path, out: Path, warn: Callable[[str], None]) -> None:
    """An earlier file of that name stays as it was unless this succeeds."""
    if held_since(folder) < math.inf:
        raise in_use(folder)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=out.parent) as scratch:
            with zipfile.ZipFile(Path(scratch, "zip"), "w", zipfile.ZIP_DEFLATED) as archive:
                archive.writestr(_MANIFEST, json.dumps({"format_version": _FORMAT_VERSION}))
                archive.writestr("README.txt", _README)
                for name, content in _portable_files(folder, warn):
                    archive.writestr(name, content)
            os.replace(Path(scratch, "zip"), out)
    except OSError as error:
        raise HtgaError(f"cannot write {out}: {error.strerror}") from None


@contextmanager
def opened(named: Path, notice: Callable[[str], None], *, copy: bool = False) -> Iterator[Path]:
    """The folder of a plan. That of an archive, or a `copy`, is temporary."""
    source = named.expanduser()
    if not (copy or source.is_file()):
        yield plan_folder(named, notice)
        return
    with tempfile.TemporaryDirectory(prefix="htga-") as scratch:
        if not source.is_file():
            folder, source = plan_folder(named, notice), Path(scratch, "copy.zip")
            write_archive(folder, source, lambda _: None)
        yield _unpacked(source, Path(scratch, source.name).with_suffix("").resolve())


def _unpacked(source: Path, folder: Path) -> Path:
    try:
        with zipfile.ZipFile(source) as archive:
            version = json.loads(archive.read(_MANIFEST))["format_version"]
            require_known_format(source, version, _FORMAT_VERSION)
            archive.getinfo(PLAN_FILE)
            archive.extractall(folder)  # It makes no link, and nothing outside the folder.
    except InputError:
        raise
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{source} was not written by `htga archive`") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(f"{source} is damaged, or no archive of a study") from None
    return folder


def _portable_files(folder: Path, warn: Callable[[str], None]) -> Iterator[tuple[str, bytes | str]]:
    plan = load_plan(folder)
    scrubber = Scrubber(plan)
    if found := re.search(r"__main__\.(\w+)", json.dumps([run.config for run in plan.runs])):
        warn(f"{found[1]} is in a script or a notebook, so others cannot run the archive again")
    searches = [{key: run.config.get(key) for key in ("algorithm", "islands")} for run in plan.runs]
    if scrubber.data(searches) != searches:
        warn("a path or an address among your code's parameters is cut, so a rerun may not find it")
    yield PLAN_FILE, json.dumps(scrubber.data(_unplaced(plan).content()))
    for path in _files_in(folder / INPUTS_FOLDER) + _files_in(folder / CODE_FOLDER):
        name, whole = path.relative_to(folder).as_posix(), path.read_bytes()
        # An edit would change the code's digest, and perhaps what it does.
        if path.suffix == ".py" and scrubber.text(text := whole.decode(errors="replace")) != text:
            warn(f"{name} seems to hold a path or an address, and goes into the archive as it is")
        yield name, whole
    for path in _files_in(folder / CONF_FOLDER):
        yield path.relative_to(folder).as_posix(), _scrubbed(path, scrubber)
    for own, journal in journals(plan, folder):
        is_sweep = plan.is_sweep and own == folder
        place = PurePosixPath(scrubber.text(own.relative_to(folder).as_posix()))
        content = scrubber.data(journal.content())
        if is_sweep:  # The list is cut into tags, perhaps within a path.
            tags = content["tags"].items()
            content["tags"] = {key: text for key, text in tags if not key.startswith(PLAN_PREFIX)}
            content["tags"] |= plan_tags([scrubber.text(run.name) for run in plan.runs])
        yield str(place / JOURNAL_FILE), json.dumps(content)
        for name in SWEEP_FILES if is_sweep else [*RUN_FILES, *point_files(own)]:
            if name not in (JOURNAL_FILE, CHECKPOINT_FILE) and (own / name).is_file():
                yield str(place / name), _scrubbed(own / name, scrubber)


def _unplaced(plan: Plan) -> Plan:
    source = plan.config_source._replace(path=plan.config_source.path and CONF_FOLDER, extra=None)
    return replace(plan, ray=RaySettings(), working_folder=".", config_source=source)


def _files_in(folder: Path) -> list[Path]:
    files = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return sorted(filter(Path.is_file, files))


def _scrubbed(path: Path, scrubber: Scrubber) -> bytes | str:
    """Schedules, curves and charts hold the shop's own names, and no path."""
    if path.name == RECORD_FILE:
        return json.dumps(scrubber.data(json.loads(path.read_bytes())))
    if path.suffix == ".yaml":
        text = path.read_text(errors="replace")
        header = "".join(line for line in text.splitlines(True) if line.startswith("# @package"))
        values = scrubber.data(yaml.safe_load(text))
        return header + yaml.safe_dump(values, sort_keys=False, allow_unicode=True)
    if path.name in ("summary.csv", RERUN_FILE):
        columns, *rows = csv.reader(io.StringIO(path.read_text(errors="replace")))
        return csv_file(columns, ([*map(scrubber.text, row)] for row in rows))
    if path.name == ERROR_FILE:
        return scrubber.text(path.read_text(errors="replace"))
    return path.read_bytes()
