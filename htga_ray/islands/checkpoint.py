"""A run on disk.

The file is a line with the format's name, its version and the SHA-256 of the rest; then an npz
archive of plain arrays, one of which holds JSON.
"""

import hashlib
import io
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from htga_ray.errors import HtgaError, InputError, require_known_format
from htga_ray.files.atomic import write_atomically
from htga_ray.files.instance_file import instance_from_dict, instance_to_dict
from htga_ray.islands.archipelago import Archipelago, new_archipelago
from htga_ray.islands.fingerprint import describe_fields, differing_field
from htga_ray.islands.history import History
from htga_ray.islands.messages import SearchSpec
from htga_ray.islands.migration import Migrant
from htga_ray.islands.settings import IslandSettings
from htga_ray.problem.instance import Instance
from htga_ray.search.algorithm import Memory
from htga_ray.search.island import IslandState
from htga_ray.search.shop import shop_of
from htga_ray.search.solution import Solution
from htga_ray.search.state import SearchState

FORMAT_VERSION = 1
_FORMAT_NAME = b"htga-checkpoint"
_SCALARS = ("barrier", "seconds", "best_makespan", "best_generation", "best_seconds", "recoveries")
_BOXES = ("inboxes", "outboxes")

# Arrays by group, such as one island's memory, and then by name.
_Groups = dict[str, Memory]


def write_checkpoint(
    path: Path, instance: Instance, spec: SearchSpec, archipelago: Archipelago
) -> None:
    """Replace the file at once or not at all."""
    groups: _Groups = {"history": archipelago.history.to_arrays()}
    for island, state in enumerate(archipelago.states):
        groups[f"ledger{island}"] = state.search._asdict()
        groups[f"memory{island}"] = state.memory
    solutions = [] if archipelago.initial is None else [archipelago.initial]
    islands = describe_fields(_arrangement(spec))
    algorithms = [[each.name, describe_fields(each)] for each in spec.algorithms]
    facts: dict[str, Any] = {
        # What a run must share with a checkpoint, besides the instance. Its budget may differ.
        "run": {"seed": spec.seed, "islands": islands, "algorithms": algorithms},
        "instance": instance_to_dict(instance),
        "island_seconds": [state.seconds for state in archipelago.states],
        "has_initial": bool(solutions),
        **{name: getattr(archipelago, name) for name in _SCALARS},
    }
    for name in _BOXES:
        boxes = getattr(archipelago, name)
        facts[name] = [[(migrant.source, migrant.epoch) for migrant in box] for box in boxes]
        solutions += [migrant.solution for box in boxes for migrant in box]
    groups["solutions"] = {
        name: np.array([getattr(solution, name) for solution in solutions])
        for name in Solution._fields
    }
    write_atomically(path, _pack(facts, groups))


def read_checkpoint(path: Path, spec: SearchSpec) -> Archipelago:
    """The archipelago in the file, if it is that of `spec`. Another run's file is refused."""
    facts, groups = _unpack(path)
    if what := _difference(facts, spec):
        raise InputError(f"{path} is the checkpoint of a run that differs in its {what}")
    states = [
        IslandState(
            SearchState(**groups[f"ledger{island}"]), groups.get(f"memory{island}", {}), seconds
        )
        for island, seconds in enumerate(facts["island_seconds"])
    ]
    if not all(map(_fits, states, new_archipelago(spec, None).states)):
        raise InputError(f"{path} was written by another version of the algorithm")
    columns = (groups["solutions"][name] for name in Solution._fields)
    solutions = (Solution(int(span), *arrays) for span, *arrays in zip(*columns, strict=True))
    initial = next(solutions) if facts["has_initial"] else None
    inboxes, outboxes = (
        [[Migrant(source, epoch, next(solutions)) for source, epoch in box] for box in facts[name]]
        for name in _BOXES
    )
    history = History(len(states))
    history.restore(groups["history"])
    scalars = {name: facts[name] for name in _SCALARS}
    return Archipelago(states, inboxes, outboxes, history, initial, **scalars)


def _fits(saved: IslandState, new: IslandState) -> bool:
    """Kernels check no bounds, so an array of another type or shape must never reach them."""
    pairs = (saved.search._asdict(), new.search._asdict()), (saved.memory, new.memory)
    return all(
        arrays.keys() == models.keys() and all(_is_like(arrays[n], models[n]) for n in models)
        for arrays, models in pairs
    )


def _is_like(array: NDArray[Any], model: NDArray[Any]) -> bool:
    """An axis that starts empty may have grown."""
    return (array.dtype, array.ndim) == (model.dtype, model.ndim) and all(
        at_first in (0, length) for length, at_first in zip(array.shape, model.shape, strict=True)
    )


def _arrangement(spec: SearchSpec) -> IslandSettings:
    return replace(spec.settings, count=len(spec.algorithms))


def _difference(facts: dict[str, Any], spec: SearchSpec) -> str | None:
    """The first thing in which the saved run is not the one that `spec` describes."""
    saved = facts["run"]
    shop = shop_of(instance_from_dict(facts["instance"]))
    if spec._replace(shop=shop).shop_digest() != spec.shop_digest():
        return "instance"
    if field := differing_field(_arrangement(spec), saved["islands"]):
        return f"islands.{field}"
    for algorithm, (name, parameters) in zip(spec.algorithms, saved["algorithms"], strict=True):
        if algorithm.name != name:
            return "algorithm"
        if field := differing_field(algorithm, parameters):
            return f"algorithm.{field}"
    return None if saved["seed"] == spec.seed else "seed"


def _pack(facts: dict[str, Any], groups: _Groups) -> bytes:
    arrays = {f"{group}.{name}": a for group, named in groups.items() for name, a in named.items()}
    arrays["facts.json"] = np.frombuffer(json.dumps(facts, default=int).encode(), np.uint8)
    archive = io.BytesIO()
    np.savez(archive, allow_pickle=False, **arrays)
    digest = hashlib.sha256(archive.getbuffer()).hexdigest().encode()
    return b"%s %d %s\n%s" % (_FORMAT_NAME, FORMAT_VERSION, digest, archive.getbuffer())


def _unpack(path: Path) -> tuple[dict[str, Any], _Groups]:
    try:
        header, _, archive = path.read_bytes().partition(b"\n")
    except OSError as error:
        raise HtgaError(f"cannot read the checkpoint {path}: {error.strerror}") from error
    name, version, digest, *_ = [*header[:200].split(b" "), b"", b""]
    if is_ours := name == _FORMAT_NAME and version.isdigit():
        require_known_format(path, int(version), FORMAT_VERSION)
    if not is_ours or digest != hashlib.sha256(archive).hexdigest().encode():
        raise InputError(f"the checkpoint {path} is damaged: delete it to start that run afresh")
    groups: _Groups = {}
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
        for key in arrays.files:
            group, _, array_name = key.partition(".")
            groups.setdefault(group, {})[array_name] = arrays[key]
    return json.loads(groups.pop("facts")["json"].tobytes()), groups
