"""An instance saved as versioned JSON, so that a run can resume without the user's file."""

import json
import os
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from htga_ray.errors import InputError, forwarding_warnings, naming, require_known_format
from htga_ray.files.atomic import write_atomically
from htga_ray.files.collector import collector_paused
from htga_ray.files.shop_reader import read_clock, read_shop
from htga_ray.files.shop_writer import clock_record, shop_document
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_DECIMALS

KIND = "htga-instance"
FORMAT_VERSION = 3  # 2 adds `shop`, and 3 the keys that shop files gained later


def instance_to_dict(instance: Instance) -> dict[str, Any]:
    """Plain values only. Each operation is a list of [machine index, ticks] pairs.

    An instance that has more than that is a shop file in ticks instead.
    """
    saved: dict[str, Any] = {
        "kind": KIND,
        "format_version": 1,
        "name": instance.name,
        "format": instance.format,
        "file_hash": instance.file_hash,
        "fingerprint": instance.fingerprint,
        "time_scale": instance.time_scale,
    }
    if instance.clock:  # Beside the shop, whose times are ticks and so not in the clock's unit.
        saved["clock"] = clock_record(instance.clock)
    if instance.operation_steps:  # Beside it too, so that an earlier release reads the rest.
        saved["steps"], instance = instance.operation_steps, replace(instance, operation_steps=())
    constraints, labels = instance.constraints, instance.operation_labels
    later = instance.resource_labels, constraints.batch, constraints.size, constraints.early_weight
    timed = constraints.operation_release, constraints.overlap, constraints.can_clash
    if is_later := any((*later, *timed, instance.details)):
        saved["size_scale"] = constraints.size_scale
    if any((is_later, constraints, constraints.family, constraints.unpausable, labels)):
        weights = {job: constraints.weight_of(job) for job in range(instance.num_jobs)}
        sizes = {n: constraints.size_of(n) for n in range(instance.num_operations * is_later)}
        whole = replace(constraints, weight=weights, weight_scale=1, size=sizes, size_scale=1)
        shop = shop_document(replace(instance, time_scale=1, constraints=whole, clock=None))
        if constraints.overlap or instance.details:  # Shares and quantities need not be whole.
            shop = json.loads(json.dumps(shop, default=float))
        saved |= {"format_version": 2 + is_later, "weight_scale": constraints.weight_scale}
        return saved | {"shop": shop}
    options = np.column_stack([instance.option_machine, instance.option_duration]).tolist()
    operations = [options[first:stop] for first, stop in pairwise(instance.first_option.tolist())]
    return saved | {
        "job_labels": list(instance.job_labels),
        "machine_labels": list(instance.machine_labels),
        "jobs": [
            operations[first:stop] for first, stop in pairwise(instance.first_operation.tolist())
        ],
    }


def instance_from_dict(saved: dict[str, Any]) -> Instance:
    try:
        require_known_format("the saved instance", saved["format_version"], FORMAT_VERSION)
        scales = [10**places for places in range(MAX_DECIMALS + 1)]
        instance = replace(
            _shop(saved) if "shop" in saved else _chains(saved),
            name=str(saved["name"]),
            format=str(saved["format"]),
            time_scale=scales[scales.index(saved["time_scale"])],
            file_hash=saved["file_hash"] and str(saved["file_hash"]),
            clock=read_clock(saved["clock"]) if "clock" in saved else None,
            operation_steps=tuple(map(str, saved.get("steps", ()))),
        )
        intact = instance.fingerprint == saved["fingerprint"]
        intact &= len(instance.operation_steps) in (0, instance.num_operations)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError):
        intact = False
    if not intact:
        raise InputError("the saved instance is damaged")
    return instance


def _chains(saved: dict[str, Any]) -> Instance:
    machines = saved["machine_labels"]
    jobs = {
        label: [{machines[index]: ticks for index, ticks in options} for options in route]
        for label, route in zip(saved["job_labels"], saved["jobs"], strict=True)
    }
    return Instance.from_lists(jobs, machines=machines)


def _shop(saved: dict[str, Any]) -> Instance:
    with forwarding_warnings(lambda _: None):  # They were given when it was first read.
        instance = read_shop(saved["shop"], "")
    whole, scale = instance.constraints, int(saved["weight_scale"])
    weights = {
        n: whole.weight_of(n) for n in range(instance.num_jobs) if whole.weight_of(n) != scale
    }
    whole = replace(whole, weight=weights, weight_scale=scale)
    scale = int(saved.get("size_scale", 1))
    sizes = {n: size for n in range(instance.num_operations) if (size := whole.size_of(n)) != scale}
    return replace(instance, constraints=replace(whole, size=sizes, size_scale=scale))


@collector_paused()
def save_instance(instance: Instance, path: str | os.PathLike[str]) -> None:
    saved = instance_to_dict(instance)
    write_atomically(path, json.dumps(saved, separators=(",", ":"), check_circular=False))


@collector_paused()
def load_instance(path: str | os.PathLike[str]) -> Instance:
    with naming(path):
        try:
            saved = json.loads(Path(path).read_bytes())
        except OSError as error:
            raise InputError(error.strerror) from None
        except (ValueError, RecursionError):
            raise InputError("the saved instance is damaged") from None
        return instance_from_dict(saved)
