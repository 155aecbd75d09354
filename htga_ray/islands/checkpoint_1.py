"""Checkpoints of format 1, whose islands all met at a barrier to exchange migrants."""

from collections import defaultdict
from itertools import count
from typing import Any

from htga_ray.islands.messages import SearchSpec
from htga_ray.islands.topology import routes_at
from htga_ray.search.island import IslandState
from htga_ray.search.solution import Solution


def from_format_1(
    facts: dict[str, Any], spec: SearchSpec, states: list[IslandState], solutions: list[Solution]
) -> dict[str, Any]:
    """The facts that format 2 has added. The best schedule is appended to `solutions`.

    Those were in the order of the initial schedule, the inboxes and the outboxes.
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
