"""A run on disk.

The file is a line with the format's name, its version and the SHA-256 of the rest; then an npz
archive of plain arrays, one of which holds JSON.
"""

import hashlib
import io
import json
from collections import deque
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from htga_ray.compat.checkpoints import from_format_1, upgrade
from htga_ray.errors import HtgaError, InputError, require_known_format
from htga_ray.islands.archipelago import Archipelago, new_archipelago
from htga_ray.islands.history import History
from htga_ray.islands.identity import Facts, difference
from htga_ray.islands.messages import ArchiveChange, IslandUpdate, SearchSpec
from htga_ray.islands.migration import Migrants
from htga_ray.islands.records import CurvePoint, HypervolumePoint, Migration
from htga_ray.islands.shared_front import SharedFront
from htga_ray.problem.problem import Problem
from htga_ray.search.algorithm import Memory
from htga_ray.search.archive import Points
from htga_ray.search.ask_tell.view import USERS_PREFIX
from htga_ray.search.island import IslandState, Proofs
from htga_ray.search.population.sharing import Section
from htga_ray.search.solution import Solution
from htga_ray.search.state import SearchState

FORMAT_VERSION = 5  # `compat.checkpoints` converts the earlier ones.
_FORMAT_NAME = b"htga-checkpoint"
_SOLUTION_FIELDS = ("makespan", "option", "start")  # Format 1 knew no other cost.
_BEST_FIELDS = ("best_island", "best_generation", "best_seconds")
_PLAIN_FIELDS = (*_BEST_FIELDS, "received", "bounds", "barrier", "seconds", "busy_seconds")
_FRONT_FIELDS = ("gain_generation", "best_volume", "least")

# Arrays by group, such as one island's memory, and then by name.
Groups = dict[str, Memory]


class SavedRun(NamedTuple):
    """A checkpoint's file, and what it holds."""

    path: Path
    version: int
    facts: Facts
    groups: Groups


def pack(identity: Facts, archipelago: Archipelago) -> bytes:
    """The content of a checkpoint."""
    solutions: dict[int, tuple[int, Solution]] = {}

    def row(solution: Solution | None) -> int | None:
        """Its place in the group of solutions, where one that is used twice stands once."""
        if solution is None:
            return None
        return solutions.setdefault(id(solution), (len(solutions), solution))[0]

    groups: Groups = {"history": archipelago.history.to_arrays()}

    names: dict[int, str] = {}

    def group(points: Points | Section) -> str:
        """As `row`: the same points may be under way on several routes."""
        groups[name := names.setdefault(id(points), f"points{len(names)}")] = points._asdict()
        return name

    facts = {
        "run": identity,
        "island_seconds": [state.seconds for state in archipelago.states],
        "proofs": [state.proofs for state in archipelago.states],
        "initial": row(archipelago.initial),
        "best": row(archipelago.best),
        "under_way": [
            [*route, [*map(row, sent)], points and group(points), section and group(section)]
            for *route, sent, points, section in archipelago.under_way
        ],
        "pending": [
            [
                [end, row(best), *rest, change and [change.kept.tolist(), group(change.added)]]
                for end, best, *rest, change in own
            ]
            for own in archipelago.pending
        ],
        **{name: getattr(archipelago, name) for name in _PLAIN_FIELDS},
    }
    if front := archipelago.front:
        facts["front"] = {
            "archives": [*map(group, front.archives)],
            "limits": [front.capacity, front.bounds, front.reference],
            "curve": front.curve,
            **{name: getattr(front, name) for name in _FRONT_FIELDS},
        }
    for island, state in enumerate(archipelago.states):
        groups[f"ledger{island}"], groups[f"memory{island}"] = state.search._asdict(), state.memory
    groups["solutions"] = {
        name: np.array([solution[place] for _, solution in solutions.values()])
        for place, name in enumerate(_SOLUTION_FIELDS)
    }
    arrays = {f"{group}.{name}": a for group, named in groups.items() for name, a in named.items()}
    arrays["facts.json"] = np.frombuffer(json.dumps(facts, default=int).encode(), np.uint8)
    archive = io.BytesIO()
    np.savez(archive, allow_pickle=False, **arrays)
    digest = hashlib.sha256(archive.getbuffer()).hexdigest().encode()
    return b"%s %d %s\n%s" % (_FORMAT_NAME, FORMAT_VERSION, digest, archive.getbuffer())


def unpack(content: bytes) -> Archipelago:
    """The inverse of `pack`."""
    facts, groups = _contents(content.partition(b"\n")[2])
    return _archipelago(facts, groups, *_states_and_solutions(facts, groups))


def restore(saved: SavedRun, problem: Problem, spec: SearchSpec) -> Archipelago:
    """The archipelago in the file, if it is that of `spec`. Another run's file is refused."""
    path, version, facts, groups = saved
    if what := difference(facts, problem, spec):
        raise InputError(f"{path} is the checkpoint of a run that differs in its {what}")
    states, solutions = _states_and_solutions(facts, groups)
    fresh = new_archipelago(spec, None).states
    for state, new, algorithm in zip(states, fresh, spec.algorithms, strict=True):
        for name in new.memory:
            if name.endswith(algorithm.added_memory):  # A front's specialists have prefixes.
                state.memory.setdefault(name, new.memory[name])
    if not all(map(_fits, states, fresh)):
        raise InputError(f"{path} was written by another version of the algorithm")
    if version == 1:
        facts |= from_format_1(facts, spec, states, solutions)
    return _archipelago(facts, groups, states, solutions)


def read_checkpoint(path: Path) -> SavedRun:
    try:
        header, _, archive = path.read_bytes().partition(b"\n")
    except OSError as error:
        raise HtgaError(f"cannot read the checkpoint {path}: {error.strerror}") from error
    name, version, digest, *_ = [*header[:200].split(b" "), b"", b""]
    if is_ours := name == _FORMAT_NAME and version.isdigit():
        require_known_format(path, int(version), FORMAT_VERSION)
    if not is_ours or digest != hashlib.sha256(archive).hexdigest().encode():
        raise InputError(f"the checkpoint {path} is damaged: delete it to start that run afresh")
    facts, groups = _contents(archive)
    upgrade(int(version), facts, groups)
    return SavedRun(path, int(version), facts, groups)


def _contents(archive: bytes) -> tuple[Facts, Groups]:
    groups: Groups = {}
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
        for key in arrays.files:
            group, _, array_name = key.partition(".")
            groups.setdefault(group, {})[array_name] = arrays[key]
    return json.loads(groups.pop("facts")["json"].tobytes()), groups


def _states_and_solutions(facts: Facts, groups: Groups) -> tuple[list[IslandState], list[Solution]]:
    proofs = map(Proofs._make, facts["proofs"])
    states = [
        IslandState(SearchState(**groups[f"ledger{n}"]), groups.get(f"memory{n}", {}), *rest)
        for n, rest in enumerate(zip(facts["island_seconds"], proofs, strict=True))
    ]
    columns = (groups["solutions"][name] for name in _SOLUTION_FIELDS)
    return states, [Solution(int(span), *arrays) for span, *arrays in zip(*columns, strict=True)]


def _archipelago(
    facts: Facts, groups: Groups, states: list[IslandState], solutions: list[Solution]
) -> Archipelago:
    def update(saved: list[Any]) -> IslandUpdate:
        end, best, seconds, curve, migrations, bound, change, *_ = *saved, None
        return IslandUpdate(
            CurvePoint(*end),
            solutions[best],
            seconds,
            [*map(CurvePoint._make, curve)],
            [*map(Migration._make, migrations)],
            bound,
            change and ArchiveChange(np.array(change[0], np.int64), points(change[1])),
        )

    def migrants(saved: list[Any]) -> Migrants:
        source, destination, epoch, rows, name, section, *_ = *saved, None, None
        sent = [solutions[row] for row in rows]
        return Migrants(
            source,
            destination,
            epoch,
            sent,
            name and points(name),
            section and Section(**groups[section]),
        )

    def points(name: str) -> Points:
        return Points(**groups[name])

    front = None
    if saved := facts.get("front"):
        front = SharedFront([*map(points, saved["archives"])], *saved["limits"])
        front.curve = [*map(HypervolumePoint._make, saved["curve"])]
        vars(front).update({name: saved[name] for name in _FRONT_FIELDS})

    history = History(len(states))
    history.restore(groups["history"])
    return Archipelago(
        states=states,
        pending=[deque(map(update, own)) for own in facts["pending"]],
        history=history,
        under_way=[*map(migrants, facts["under_way"])],
        front=front,
        initial=None if facts["initial"] is None else solutions[facts["initial"]],
        best=None if facts["best"] is None else solutions[facts["best"]],
        **{name: facts[name] for name in _PLAIN_FIELDS},
    )


def _fits(saved: IslandState, new: IslandState) -> bool:
    """Kernels check no bounds, so an array of another type or shape must never reach them."""
    ours = {name: each for name, each in saved.memory.items() if not name.startswith(USERS_PREFIX)}
    pairs = (saved.search._asdict(), new.search._asdict()), (ours, new.memory)
    return all(
        arrays.keys() == models.keys() and all(_is_like(arrays[n], models[n]) for n in models)
        for arrays, models in pairs
    )


def _is_like(array: NDArray[Any], model: NDArray[Any]) -> bool:
    """An axis that starts empty may have grown."""
    return (array.dtype, array.ndim) == (model.dtype, model.ndim) and all(
        at_first in (0, length) for length, at_first in zip(array.shape, model.shape, strict=True)
    )
