"""An instance saved as versioned JSON, so that a run can resume without the user's file."""

import json
import os
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from htga_ray.errors import InputError, naming, require_known_format
from htga_ray.files.atomic import write_atomically
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_DECIMALS

KIND = "htga-instance"
FORMAT_VERSION = 1


def instance_to_dict(instance: Instance) -> dict[str, Any]:
    """Plain values only. Each operation is a list of [machine index, ticks] pairs."""
    return {
        "kind": KIND,
        "format_version": FORMAT_VERSION,
        "name": instance.name,
        "format": instance.format,
        "file_hash": instance.file_hash,
        "fingerprint": instance.fingerprint,
        "time_scale": instance.time_scale,
        "job_labels": list(instance.job_labels),
        "machine_labels": list(instance.machine_labels),
        "jobs": [
            [list(map(list, instance.options(operation).items())) for operation in range(*span)]
            for span in pairwise(instance.first_operation.tolist())
        ],
    }


def instance_from_dict(saved: dict[str, Any]) -> Instance:
    try:
        require_known_format("the saved instance", saved["format_version"], FORMAT_VERSION)
        machines = saved["machine_labels"]
        jobs = {
            label: [{machines[index]: ticks for index, ticks in options} for options in route]
            for label, route in zip(saved["job_labels"], saved["jobs"], strict=True)
        }
        scales = [10**places for places in range(MAX_DECIMALS + 1)]
        instance = replace(
            Instance.from_lists(jobs, name=str(saved["name"]), machines=machines),
            format=str(saved["format"]),
            time_scale=scales[scales.index(saved["time_scale"])],
            file_hash=saved["file_hash"] and str(saved["file_hash"]),
        )
        intact = instance.fingerprint == saved["fingerprint"]
    except InputError:
        raise
    except (LookupError, TypeError, ValueError):
        intact = False
    if not intact:
        raise InputError("the saved instance is damaged")
    return instance


def save_instance(instance: Instance, path: str | os.PathLike[str]) -> None:
    write_atomically(path, json.dumps(instance_to_dict(instance), separators=(",", ":")))


def load_instance(path: str | os.PathLike[str]) -> Instance:
    with naming(path):
        try:
            saved = json.loads(Path(path).read_bytes())
        except OSError as error:
            raise InputError(error.strerror) from None
        except (ValueError, RecursionError):
            raise InputError("the saved instance is damaged") from None
        return instance_from_dict(saved)
