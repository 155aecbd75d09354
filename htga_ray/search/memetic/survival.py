"""Which member an offspring replaces, so that survivors stay apart."""

import numpy as np

from htga_ray.search.tabu.members import Member, Members


def place_for(members: Members, offspring: Member, separation: float) -> int | None:
    """The index that the offspring takes, if any.

    It must be as good as every member within `separation`, and then replaces the nearest. With
    none that near, it competes with the worst.
    """
    distances = members.distances(offspring)
    near = np.flatnonzero(distances <= separation)
    if len(near):
        rivals, place = near, distances.argmin()
    else:
        rivals = np.lexsort((members.workload, members.makespan))[-1:]
        place = rivals[0]
    wins = all(offspring.rank <= members.get(rival).rank for rival in rivals.tolist())
    return int(place) if wins else None
