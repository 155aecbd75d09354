"""Which individual an offspring replaces, so that survivors stay apart."""

import numpy as np

from htga_ray.search.population.individuals import Individual, Individuals


def place_for(individuals: Individuals, offspring: Individual, separation: float) -> int | None:
    """The index that the offspring takes, if any.

    It must be as good as every individual within `separation`, and then replaces the nearest. With
    none that near, it competes with the worst.
    """
    distances = individuals.distances(offspring)
    near = np.flatnonzero(distances <= separation)
    if len(near):
        rivals, place = near, distances.argmin()
    else:
        rivals = np.lexsort((individuals.workload, individuals.cost))[-1:]
        place = rivals[0]
    wins = all(offspring.merit <= individuals.get(rival).merit for rival in rivals.tolist())
    return int(place) if wins else None
