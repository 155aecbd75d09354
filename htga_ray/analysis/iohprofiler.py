"""The runs' curves in the format of IOHprofiler, for its IOHanalyzer and iohinspector."""

import io
import json
import zipfile
from collections.abc import Iterator, Sequence

from htga_ray.analysis.design import Design, InstanceRuns
from htga_ray.analysis.variants import Variant, seed_of
from htga_ray.tracking.reading import RunRecord

FILE = "iohprofiler.zip"
_FORMAT_VERSION = "0.3.18"  # of the IOHexperimenter whose layout this is
_DIMENSION = 1  # Runs do not record the size of their shop.


def iohprofiler_zip(design: Design) -> bytes | None:
    """A variant is an algorithm, and an instance a function. None if no run has a curve."""
    files = [
        (f"algorithm_{place}/{name}", text)
        for place, variant in enumerate(design.distinct, 1)
        for number, instance in enumerate(design.instances, 1)
        for name, text in _files(variant, instance, number)
    ]
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in files:
            entry = zipfile.ZipInfo(name)  # It has no date, so equal runs give equal bytes.
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return content.getvalue() if files else None


def _files(variant: Variant, instance: InstanceRuns, number: int) -> Iterator[tuple[str, str]]:
    if not (runs := instance.with_curves([variant])[variant.name]):
        return
    curves = [*map(_curve, runs)]
    path = f"data_f{number}/IOHprofiler_f{number}_DIM{_DIMENSION}.dat"
    # No name goes in `experiment_attributes`, whose values iohinspector runs as Python.
    description = {
        "version": _FORMAT_VERSION,
        "suite": "htga-ray",
        "function_id": number,
        "function_name": instance.name,
        "maximization": instance.sign < 0,
        "algorithm": {"name": variant.name, "info": variant.algorithm},
        "run_attributes": ["seed"],
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [
            {"dimension": _DIMENSION, "path": path, "runs": [*map(_entry, runs, curves)]}
        ],
    }
    yield f"IOHprofiler_f{number}.json", json.dumps(description, indent=1)
    yield path, "".join(line for curve in curves for line in _lines(curve))


def _curve(run: RunRecord) -> Sequence[tuple[int, float]]:
    assert run.convergence is not None
    counts = run.convergence.evaluations.clip(1).astype(int).tolist()
    return [*dict(zip(counts, run.convergence.best.tolist(), strict=True)).items()]


def _entry(run: RunRecord, curve: Sequence[tuple[int, float]]) -> dict[str, object]:
    (evaluations, value), seed = curve[-1], seed_of(run)
    best = {"evals": next(count for count, y in curve if y == value), "y": value, "x": []}
    number = int(seed) if seed.isdecimal() else None
    return {"instance": 1, "evals": evaluations, "best": best, "seed": number}


def _lines(curve: Sequence[tuple[int, float]]) -> Iterator[str]:
    yield "evaluations raw_y\n"
    # A run must begin at evaluation 1, but most have no value on record until much later.
    yield "1 None\n" * (curve[0][0] > 1)
    yield from (f"{count} {value!r}\n" for count, value in curve)
