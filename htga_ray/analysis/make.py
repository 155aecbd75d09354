"""Make an experiment's report from the MLflow store."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from htga_ray.analysis.contents import PAGE, compile_contents
from htga_ray.analysis.design import Design
from htga_ray.errors import HtgaError, InputError
from htga_ray.files.atomic import write_atomically
from htga_ray.tracking.reading import RunRecord, read_runs
from htga_ray.tracking.settings import Tracking
from htga_ray.tracking.store import Store

_MANIFEST, _MANIFEST_VERSION = ".report.json", 1


class Report(NamedTuple):
    page: Path
    verdict: list[str]
    runs: int


def make_report(
    experiment: str,
    out: Path,
    *,
    tracking_uri: str | None = None,
    sweep: str | None = None,
    baseline: str | None = None,
) -> Report:
    """Write the page, tables and figures into `out`.

    `sweep` is "latest", or the name or start of the id of a sweep's parent run. A report on a
    single sweep is also logged on that run.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file, but the report needs a folder")
    store = Store(Tracking(tracking_uri, experiment))
    records = read_runs(store)
    if sweep not in (None, "all"):
        parent = _find_sweep([record for record in records if record.is_sweep], str(sweep))
        records = [record for record in records if parent.id in (record.id, record.parent)]
    if not records:
        raise InputError(f"experiment {experiment!r} has no runs")

    design = Design(records)
    contents = compile_contents(experiment, design, baseline, store.read_file)
    *others, page = _write(out, contents.files())
    lines = contents.verdict.lines()
    if len(design.sweeps) == 1 and all(run.parent == design.sweeps[0].id for run in design.runs):
        try:
            store.log_files(design.sweeps[0].id, [page])
            store.log_files(design.sweeps[0].id, others, "report")
        except HtgaError as error:
            lines.append(f"The report was written, but not logged on its sweep: {error}")
    return Report(out / PAGE, lines, len(design.runs))


def _find_sweep(sweeps: Sequence[RunRecord], wanted: str) -> RunRecord:
    if not sweeps:
        raise InputError("this experiment has no sweeps: leave out --sweep")
    if wanted == "latest":
        return sweeps[-1]
    matches = [sweep for sweep in sweeps if sweep.name == wanted or sweep.id.startswith(wanted)]
    if len(matches) == 1:
        return matches[0]
    choices = "".join(f"\n  {sweep.id[:12]}  {sweep.name}" for sweep in (matches or sweeps)[-10:])
    problem = "several sweeps match" if matches else "no sweep matches"
    raise InputError(f"{problem} {wanted!r}. Give `latest`, or one of these ids:{choices}")


def _write(out: Path, files: Iterable[tuple[str, str | bytes]]) -> list[Path]:
    """Replace an earlier report, so that none of its tables passes for a current one."""
    out.mkdir(parents=True, exist_ok=True)
    earlier = _earlier_files(out)
    written = []
    for name, content in files:
        encoded = content if isinstance(content, bytes) else content.encode(errors="replace")
        write_atomically(out / name, encoded)
        written.append(name)
    for path in out.iterdir():
        if path.name in earlier and path.name not in written:
            path.unlink()
    (out / _MANIFEST).write_text(
        json.dumps({"format_version": _MANIFEST_VERSION, "files": written})
    )
    return [out / name for name in written]


def _earlier_files(out: Path) -> set[str]:
    try:
        manifest = json.loads((out / _MANIFEST).read_text())
        is_newer, names = manifest["format_version"] > _MANIFEST_VERSION, set(manifest["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    if is_newer:
        raise InputError(f"{out} holds a report from a newer htga-ray: choose another folder")
    return names
