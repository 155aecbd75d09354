"""Nested JSON, as other programs write it: jobs, their operations, and the options of each."""

from dataclasses import replace
from typing import Any

from htga_ray.errors import InputError, naming, quote, quote_all, warn
from htga_ray.files.formats.captions import JOB_VALUES
from htga_ray.files.formats.json_keys import Fields, fields, has, meanings
from htga_ray.files.formats.json_machines import DeclaredMachines
from htga_ray.files.formats.nested_operations import Operations, side_by_side
from htga_ray.files.sheets.sheet import cell_text
from htga_ray.problem.instance import Instance
from htga_ray.problem.labels import numbering
from htga_ray.problem.limits import require_within_limit
from htga_ray.problem.model import Model
from htga_ray.problem.pairs import ORDERS, without_pairs

PAIR_FORMATS = {f"json-{order}": order for order in ORDERS}

_COUNTS = ("job count", "machine count", "operation count")
_SHOP = ("jobs", *_COUNTS, "machine", "duration", *JOB_VALUES)
_JOB = ("operations", "operation count", "name", "id", "machine", "duration", "job", *JOB_VALUES)


def is_nested(document: Any) -> bool:
    """Otherwise it may be a list of records, each a row of a table."""
    if isinstance(document, dict):
        if has(document, "duration", list) and has(document, "machine", list):
            return True
        listed = [value for key, value in document.items() if "jobs" in meanings(key)]
        document = next((jobs for jobs in listed if isinstance(jobs, list | dict)), None) or (
            document if _are_job_names(document) else None
        )
    if not isinstance(document, list | dict) or not document:
        return False
    first = next(iter(document.values() if isinstance(document, dict) else document))
    if isinstance(first, list) or _is_keyed_route(first) or has(first, "operations", list | dict):
        return True
    return has(first, "duration", list) and not has(first, "operation")


def read_nested(document: Any, source: str, format: str | None) -> Instance:
    notes: dict[str, None] = {}
    is_bare = isinstance(document, list) or _are_job_names(document)
    shop = {"jobs": document} if is_bare else fields(document, _SHOP, notes)
    listed = _listed_jobs(shop)
    require_within_limit("jobs", len(listed))
    machines = DeclaredMachines(shop.get("machine"), shop.get("machine count"), notes)
    jobs, operations = _jobs(listed, notes), Operations(notes)
    _spread_values(shop, list(jobs.values()))

    steps = {label: _steps(label, job, operations) for label, job in jobs.items()}
    operations.check(machines.names)
    _require_count(shop.get("job count"), len(jobs), "jobs")
    _require_operations(shop.get("operation count"), [len(route) for route in steps.values()])
    routes = without_pairs(
        {label: [options for _, options in route] for label, route in steps.items()},
        PAIR_FORMATS.get(format or ""),
        machines.could_be,
        f"set the format to {' or '.join(PAIR_FORMATS)}",
    )
    label_of = machines.labels(_used_machines(routes))

    model = Model()
    for machine in label_of.values():
        model.add_machine(machine)
    for label, job in jobs.items():
        model.add_job(label, **{key: job[key] for key in JOB_VALUES if key in job})
        for (name, _), options in zip(steps[label], routes[label], strict=True):
            model.add_operation(label, {label_of[key]: options[key] for key in options}, name=name)
    instance = replace(model.instance(), format="json")
    if notes:
        warn(f"{source}: keys not used: {quote_all(notes)}")
    return instance


def _are_job_names(document: dict[str, Any]) -> bool:
    """As in {"J1": ..., "J2": ...}."""
    stem = next(iter(document), "").rstrip("0123456789").strip(" _-")
    is_job = stem.casefold() in ("j", "") or "job" in meanings(stem)
    return is_job and numbering(list(document)) is not None


def _is_keyed_route(job: Any) -> bool:
    """As in {"O1": ..., "O2": ...}."""
    if not isinstance(job, dict) or not all(isinstance(step, list | dict) for step in job.values()):
        return False
    return numbering(list(job)) is not None


def _listed_jobs(shop: Fields) -> list[Any] | dict[str, Any]:
    """Two matrices leave `shop` as jobs, each with its row of both."""
    if isinstance(jobs := shop.get("jobs"), list | dict):
        if "duration" in shop:
            raise InputError("there are durations beside the jobs, as well as in them")
        return jobs
    shop.setdefault("job count", jobs)
    machines, durations = shop.pop("machine", None), shop.get("duration")
    if not (isinstance(machines, list) and isinstance(durations, list)):
        raise InputError("the JSON needs a list of jobs, or matrices of machines and of durations")
    if len(machines) != len(durations):
        raise InputError(
            f"there are {len(durations)} rows of durations, {len(machines)} of machines"
        )
    return [{"machine": m, "duration": d} for m, d in zip(machines, durations, strict=True)]


def _jobs(listed: list[Any] | dict[str, Any], notes: dict[str, None]) -> dict[str, Fields]:
    keys = list(listed) if isinstance(listed, dict) else [str(n + 1) for n in range(len(listed))]
    jobs = []
    for key, job in zip(keys, listed.values() if isinstance(listed, dict) else listed, strict=True):
        with naming(f"job {key}" if isinstance(listed, dict) else f"entry {key} of the jobs"):
            is_record = isinstance(job, dict) and not _is_keyed_route(job)
            jobs.append(fields(job, _JOB, notes) if is_record else {"operations": job})
    if isinstance(listed, list):
        # Several orders for one product may share a name, but not an id.
        namings = [[cell_text(job.get(key)) for job in jobs] for key in ("name", "job", "id")]
        complete = [labels for labels in namings if all(labels)]
        distinct = [labels for labels in complete if len(set(labels)) == len(jobs)]
        keys = (distinct or complete or [keys])[0]
    named: dict[str, Fields] = {}
    for key, job in zip(keys, jobs, strict=True):
        if named.setdefault(key, job) is not job:
            raise InputError(f"two jobs are named {quote(key)}")
    return named


def _spread_values(shop: Fields, jobs: list[Fields]) -> None:
    """Due dates and the like may also be lists beside the jobs."""
    for key in filter(shop.__contains__, JOB_VALUES):
        values = shop[key]
        if not isinstance(values, list) or len(values) != len(jobs) or any(key in j for j in jobs):
            raise InputError(f"{quote(key)} must be in each job, or else a list with one for each")
        for job, value in zip(jobs, values, strict=True):
            job.update({} if value is None else {key: value})


def _steps(label: str, job: Fields, operations: Operations) -> list[tuple[str, Any]]:
    machines, durations = job.get("machine"), job.get("duration")
    if machines is None and durations is None:
        steps = operations.route(label, job.get("operations"))
    else:
        with naming(f"job {label}"):
            are_lists = isinstance(machines, list) and isinstance(durations, list)
            if "operations" in job or not are_lists or len(job["machine"]) != len(job["duration"]):
                raise InputError(
                    "it needs either operations, or lists of machines and durations of one length"
                )
            steps = [
                ("", side_by_side(*step))
                for step in zip(job["machine"], job["duration"], strict=True)
            ]
    with naming(f"job {label}"):
        _require_count(job.get("operation count"), len(steps), "operations")
    return steps


def _require_operations(declared: Any, lengths: list[int]) -> None:
    """The count may be that of all jobs together, of each, or of every one alike."""
    if declared != lengths and [declared] * len(lengths) != lengths:
        _require_count(declared, sum(lengths), "operations")


def _require_count(declared: Any, count: int, kind: str) -> None:
    if declared is not None and cell_text(declared) != str(count):
        raise InputError(f"{count} {kind} are listed, but {quote(declared)} are declared")


def _used_machines(routes: dict[str, list[Any]]) -> list[str]:
    operations = [options for route in routes.values() for options in route]
    used = list(dict.fromkeys(machine for options in operations for machine in options))
    is_full = len(used) > 1 and all(len(options) == len(used) for options in operations)
    if is_full and any(0 in each.values() and any(each.values()) for each in operations):
        raise InputError(
            "every operation lists every machine, so a duration of 0 may mean that one cannot run "
            "it; leave such machines out, or use a shop file if it takes no time"
        )
    return used
