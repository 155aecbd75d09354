"""The algorithms by name."""

from collections.abc import Callable
from functools import partial

from htga_ray.search.algorithm import Algorithm
from htga_ray.search.genetic.ega import Ega
from htga_ray.search.genetic.htga import Htga
from htga_ray.search.population.htga_ts import HtgaTs
from htga_ray.search.population.tabu import Tabu
from htga_ray.search.swarm.pso import Pso, PsoTs

DEFAULT_ALGORITHM = "htga_ts"

ALGORITHMS: dict[str, Callable[..., Algorithm]] = {
    "htga_ts": HtgaTs,
    "htga": Htga,
    "tga": partial(Htga, taguchi=False),
    "ega": Ega,
    "tabu": Tabu,
    "pso": Pso,
    "pso_ts": PsoTs,
}
