"""Checkpoints in the formats of earlier releases."""

from collections import defaultdict
from itertools import count
from typing import Any

import numpy as np

from htga_ray.islands.messages import SearchSpec
from htga_ray.islands.topology import routes_at
from htga_ray.search.algorithm import Memory
from htga_ray.search.ask_tell.view import USERS_PREFIX
from htga_ray.search.general.energy import new_scalarisation
from htga_ray.search.island import IslandState, Proofs
from htga_ray.search.solution import Solution


def upgrade(version: int, facts: dict[str, Any], groups: dict[str, Memory]) -> None:
    """Bring a file's facts and arrays up to date, as far as that can be done without its run."""
    if version >= 5:
        return
    for arrays in groups.values():
        for name in [name for name in arrays if not name.startswith(USERS_PREFIX)]:
            if name.endswith("tally"):
                arrays[name.removesuffix("tally") + "counters"] = arrays.pop(name)
    for update in _pending(facts):
        del update[5]  # These were guesses at which gains were due to a migrant.
    if version >= 4:
        return
    facts["run"]["islands"].setdefault("delay", "0")  # Format 1 had none.
    facts["run"]["keeps_factor"] = True
    facts.setdefault("proofs", [Proofs()] * len(facts["island_seconds"]))
    _forget_bounds(facts)
    for group, memory in groups.items():
        if group.startswith("memory"):
            _convert_walks(memory)


def _forget_bounds(facts: dict[str, Any]) -> None:
    """Those in earlier formats may be false, so they are proved again."""
    facts["bounds"] = [0] * len(facts["island_seconds"])
    facts["proofs"] = [[0, *rest] for _, *rest in facts["proofs"]]
    for update in _pending(facts):
        update[5:6] = [0]


def _pending(facts: dict[str, Any]) -> list[list[Any]]:
    return [update for own in facts.get("pending", ()) for update in own]


def _convert_walks(memory: Memory) -> None:
    """A walk of the earlier annealer goes on from its schedule, at a usual heat."""
    memory.pop("front_pull", None)
    for name, phase in memory.items():
        if name.endswith(("walk_phase", "front_phase")) and not name.startswith(USERS_PREFIX):
            memory[name] = np.array([phase[0], phase[1] > 0, 0, 0], float)
    for name, new in new_scalarisation()._asdict().items():  # It has gained measures.
        if (old := memory.get(f"front_{name}")) is not None:
            memory[f"front_{name}"] = np.append(old, new[len(old) :])


def from_format_1(
    facts: dict[str, Any], spec: SearchSpec, states: list[IslandState], solutions: list[Solution]
) -> dict[str, Any]:
    """The facts that format 1 lacks, whose islands all met at a barrier to exchange migrants.

    The best schedule is appended to `solutions`. Those were in the order of the initial
    schedule, the inboxes and the outboxes.
    """
    rows, under_way = count(facts["has_initial"]), defaultdict(list)
    for destination, inbox in enumerate(facts["inboxes"]):
        for source, epoch in inbox:
            under_way[source, destination, epoch].append(next(rows))
    for source, epoch in (migrant for outbox in facts["outboxes"] for migrant in outbox):
        row = next(rows)
        for route in routes_at(spec.settings.topology, len(states), spec.seed, epoch):
            if route[0] == source:
                under_way[*route, epoch].append(row)
    posted = (facts["barrier"] - 1) // spec.interval
    best_island = min(range(len(states)), key=lambda island: states[island].cost)
    solutions.append(states[best_island].best)
    return {
        "initial": 0 if facts["has_initial"] else None,
        "best": len(solutions) - 1,
        "best_island": best_island,
        "under_way": [[*route, sent] for route, sent in under_way.items()],
        "pending": [[] for _ in states],
        "received": [
            min(state.generations // spec.interval, posted) - bool(inbox)
            for state, inbox in zip(states, facts["inboxes"], strict=True)
        ],
        "busy_seconds": sum(facts["island_seconds"]),
    }
