"""Random instances in the manner of Brandimarte's, perhaps with the features of a real shop."""

import operator
from collections.abc import Collection
from dataclasses import replace
from itertools import chain, count, pairwise, permutations, product
from typing import Any

import numpy as np

from htga_ray.errors import InputError, require_choice, require_range
from htga_ray.files.collector import collector_paused
from htga_ray.files.shop_writer import options_by_name
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_COUNT, MAX_HORIZON, require_within_limit
from htga_ray.problem.model import Model
from htga_ray.problem.validation import packed

Span = int | tuple[int, int]

FEATURES = ("releases", "due", "assemblies", "waits", "transport", "setups", "shifts")

_FAMILIES = "ABCDE"
_MOST_SHIFTS = 1000


class _Draws:
    """Random numbers one at a time, as `numpy.random.default_rng` gives them but far more quickly.

    They rest on its raw bits alone, so a seed's shop stays the same if numpy changes its methods.
    """

    def __init__(self, seed: int) -> None:
        bits = np.random.PCG64(seed)
        self._words = chain.from_iterable(bits.random_raw(1024).tolist() for _ in count())
        self._halves = (half for word in self._words for half in (word % 2**32, word >> 32))

    def fraction(self) -> float:
        """From 0 to below 1."""
        return float((next(self._words) >> 11) / 2**53)

    def between(self, low: int, high: int) -> int:
        """Both included, by Lemire's method."""
        if (size := high - low + 1) == 1:
            return low
        source, whole = (self._halves, 2**32) if size <= 2**32 else (self._words, 2**64)
        while (product := next(source) * size) % whole < whole % size:
            pass
        return int(low + product // whole)

    def sample(self, population: int, size: int) -> list[int]:
        """Distinct numbers from 0, by Floyd's method and then shuffled."""
        chosen: dict[int, None] = {}
        for highest in range(population - size, population):
            number = self.between(0, highest)
            chosen[highest if number in chosen else number] = None
        numbers = list(chosen)
        for place in range(size - 1, 0, -1):
            other = self.between(0, place)
            numbers[place], numbers[other] = numbers[other], numbers[place]
        return numbers


@collector_paused()
def generate(
    jobs: int,
    machines: int,
    *,
    operations: Span | None = None,
    flexibility: Span | None = None,
    durations: Span = (1, 20),
    features: Collection[str] = (),
    seed: int = 0,
) -> Instance:
    """Draw an instance. Each span is one number, or the ends of a uniform range, both included.

    `operations` counts the operations of a job: as many as there are machines by default.
    `flexibility` counts the machines that can run an operation: one to three by default.
    `features` are those of a real shop. They leave the routes of a seed as they are.
    """
    require_range("jobs", jobs, 1, MAX_COUNT["jobs"])
    require_range("machines", machines, 1, MAX_COUNT["machines"])
    require_range("seed", seed, 0)
    for feature in features:
        require_choice("a feature", feature, FEATURES)
    if flexibility is None:
        flexibility = (1, min(3, machines))
    if operations is None:
        operations = machines
    lengths = _ends("operations", operations, 1, MAX_COUNT["operations"])
    choices = _ends("flexibility", flexibility, 1, machines)
    times = _ends("durations", durations, 0, MAX_HORIZON)
    require_within_limit("operations", jobs * lengths[1])
    require_within_limit("options", jobs * lengths[1] * choices[1])
    require_within_limit("cells", machines**2 if "transport" in features else 0)

    draws = _Draws(seed)
    routes = [draws.between(*lengths) for _ in range(jobs)]
    counts, eligible, ticks = [], [], []
    for _ in range(sum(routes)):
        counts.append(size := draws.between(*choices))
        eligible += draws.sample(machines, size)
        ticks += [draws.between(*times) for _ in range(size)]
    instance = Instance(
        "",
        job_labels=tuple(map(str, range(1, jobs + 1))),
        machine_labels=tuple(map(str, range(1, machines + 1))),
        **packed(routes, counts, eligible, ticks),
    )
    if features:
        instance = _with_features(instance, features, draws)
    return replace(instance, name=f"random_{jobs}x{machines}_seed{seed}", format="generated")


def _ends(name: str, span: Span, least: int, most: int) -> tuple[int, int]:
    low, high = span if isinstance(span, tuple | list) else (span, span)
    require_range(name, low, least, most)
    require_range(name, high, least, most)
    if low > high:
        raise InputError(f"{name} must run from low to high, not from {low} to {high}")
    return operator.index(low), operator.index(high)


def _with_features(plain: Instance, features: Collection[str], draws: _Draws) -> Instance:
    """Adds them at random, and in proportion to the times of `plain`, which are whole."""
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
