"""Orders of operations in which each follows its predecessors."""

import heapq
from collections.abc import Mapping, Sequence


def successors_of(predecessors: Mapping[int, Sequence[int]]) -> dict[int, list[int]]:
    successors: dict[int, list[int]] = {operation: [] for operation in predecessors}
    for operation, earlier in predecessors.items():
        for other in earlier:
            successors[other].append(operation)
    return successors


def topological_order(predecessors: Mapping[int, Sequence[int]]) -> list[int]:
    """The lowest numbers first, as far as can be. It leaves out all that a cycle holds up."""
    successors = successors_of(predecessors)
    missing = {operation: len(earlier) for operation, earlier in predecessors.items()}
    ready, order = sorted(operation for operation in missing if not missing[operation]), []
    while ready:
        order.append(operation := heapq.heappop(ready))
        for later in successors[operation]:
            missing[later] -= 1
            if not missing[later]:
                heapq.heappush(ready, later)
    return order


def find_cycle(predecessors: Mapping[int, Sequence[int]]) -> list[int]:
    """Operations of which each follows the next, and the last the first. Empty without a cycle."""
    blocked = predecessors.keys() - topological_order(predecessors)
    if not blocked:
        return []
    operation, walked = min(blocked), dict[int, int]()
    while operation not in walked:
        walked[operation] = len(walked)
        operation = next(other for other in predecessors[operation] if other in blocked)
    return list(walked)[walked[operation] :]
