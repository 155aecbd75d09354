"""Random instances in the manner of Brandimarte's."""

import operator
from collections.abc import Collection
from dataclasses import replace

from htga_ray.errors import InputError, require_choice, require_range
from htga_ray.files.collector import collector_paused
from htga_ray.files.draws import Draws
from htga_ray.files.random_features import FEATURES, with_features
from htga_ray.problem.instance import Instance
from htga_ray.problem.limits import MAX_COUNT, MAX_HORIZON, require_within_limit
from htga_ray.problem.validation import packed

Span = int | tuple[int, int]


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

    draws = Draws(seed)
    routes = [draws.between(*lengths) for _ in range(jobs)]
    counts, eligible, ticks = [], [], []
    for _ in range(sum(routes)):
        counts.append(count := draws.between(*choices))
        eligible += draws.sample(machines, count)
        ticks += [draws.between(*times) for _ in range(count)]
    instance = Instance(
        "",
        job_labels=tuple(map(str, range(1, jobs + 1))),
        machine_labels=tuple(map(str, range(1, machines + 1))),
        **packed(routes, counts, eligible, ticks),
    )
    if features:
        instance = with_features(instance, features, draws)
    return replace(instance, name=f"random_{jobs}x{machines}_seed{seed}", format="generated")


def _ends(name: str, span: Span, least: int, most: int) -> tuple[int, int]:
    low, high = span if isinstance(span, tuple | list) else (span, span)
    require_range(name, low, least, most)
    require_range(name, high, least, most)
    if low > high:
        raise InputError(f"{name} must run from low to high, not from {low} to {high}")
    return operator.index(low), operator.index(high)
