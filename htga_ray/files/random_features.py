"""Adds the features of a real shop to a textbook one, at random and in proportion to its times."""

from collections.abc import Collection
from itertools import pairwise, permutations, product
from typing import Any

import numpy as np

from htga_ray.files.draws import Draws
from htga_ray.files.shop_writer import options_by_name
from htga_ray.problem.instance import Instance
from htga_ray.problem.model import Model

FEATURES = ("releases", "due", "assemblies", "waits", "transport", "setups", "shifts")

_FAMILIES = "ABCDE"
_MOST_SHIFTS = 1000


def with_features(plain: Instance, features: Collection[str], draws: Draws) -> Instance:
    """`plain` has whole times."""
    model, machines = Model(), plain.machine_labels
    mean = max(2, round(plain.option_duration.mean()))
    span = mean * max(
        plain.num_operations // len(machines), int(np.diff(plain.first_operation).max())
    )
    # Every operation fits a shift, and the calendar outlasts any good plan.
    shift = max(3 * mean, int(plain.option_duration.max()), span // _MOST_SHIFTS)
    nights = [
        (at, at + shift // 2) for at in range(shift, 6 * span + 6 * shift, shift + shift // 2)
    ]

    def draw(feature: str, highest: int, chance: float = 1) -> int:
        is_drawn = feature in features and draws.fraction() < chance
        return draws.between(1, max(highest, 1)) if is_drawn else 0

    for machine in machines:
        model.add_machine(machine, down=nights if draw("shifts", 1, 0.7) else ())
        if "setups" in features:
            changes = {pair: draw("setups", mean) for pair in permutations(_FAMILIES, 2)}
            model.add_setups(machine, changes, first={f: draw("setups", mean) for f in _FAMILIES})
    for source, destination in product(machines, machines) if "transport" in features else ():
        model.add_transport(
            source, destination, draw("transport", mean // 3, source != destination)
        )

    ends: list[tuple[str, int]] = []
    routes = pairwise(plain.first_operation.tolist())
    options = options_by_name(plain, plain.option_duration.tolist())
    for job, (first, stop) in zip(plain.job_labels, routes, strict=True):
        release = draw("releases", span // 3)
        due = release + mean * (stop - first) + draw("due", span) if "due" in features else None
        model.add_job(job, release=release, due=due, weight=draw("due", 4) or 1)
        family = _FAMILIES[draw("setups", len(_FAMILIES)) - 1] if "setups" in features else None
        for number, on in enumerate(options[first:stop], 1):
            is_branch = 1 < number < stop - first and draw("assemblies", 1, 0.15)
            wait, pauses = draw("waits", mean, 0.2), not draw("shifts", 1, 0.2)
            after: Any = [] if is_branch else None
            key = model.add_operation(job, on, after=after, wait=wait, family=family, pauses=pauses)
            if is_branch:  # It starts a second part, and the job's last operation joins them.
                ends.append((job, number - 1))
        for end in [end for end in ends if end[0] == job or draw("assemblies", 1, 0.3)]:
            model.add_precedence(end, key)
        ends = [key]
    return model.instance()
