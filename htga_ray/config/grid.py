"""The runs that overrides stand for: every combination of their values, for each variant."""

import math
from collections.abc import Container, Iterator, Sequence
from itertools import product, zip_longest

from htga_ray.config.overrides import MAX_RUNS, Override, Setting, verbatim
from htga_ray.errors import InputError
from htga_ray.studies.inputs import instances_named

Label = str | None  # of a study's variant


def grid_points(
    grids: dict[Label, list[Override]],
) -> Iterator[tuple[Sequence[Setting], list[str], Label]]:
    """Each run's settings, swept keys and variant. Variants take turns, under equal load."""
    require_few_enough(sum(math.prod(len(o.choices) for o in grid) for grid in grids.values()))
    points = [product(*(each.choices for each in grid)) for grid in grids.values()]
    for turn in zip_longest(*points):
        for (label, grid), settings in zip(grids.items(), turn, strict=True):
            if settings is not None:
                yield settings, [each.key for each in grid if len(each.choices) > 1], label


def require_few_enough(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"that is {runs:,} runs, and a sweep holds at most {MAX_RUNS:,}")


def with_members(instances: Override, given: Container[str]) -> Override:
    """With families and patterns replaced by their instances. `given` names stay as they are."""
    choices: dict[str, Setting] = {}
    for choice in instances.choices:
        name = choice.value
        names = instances_named(name) if isinstance(name, str) and name not in given else [name]
        members = [choice] if names == [name] else [verbatim("instance", each) for each in names]
        choices |= {member.text: member for member in members}
    is_sweep = instances.is_sweep or len(choices) > 1
    return instances._replace(choices=list(choices.values()), is_sweep=is_sweep)


def check_fits_grid(override: Override, is_sweep: bool) -> None:
    if override.is_interval:
        raise InputError(f"{override.text} needs a sweeper that samples: hydra/sweeper=optuna")
    if override.is_sweep and not is_sweep:
        may_be_file = "," in override.text and override.key in ("instance", "initial_schedule")
        hint = " If it is one file, there is none of that name." if may_be_file else ""
        raise InputError(f"{override.text} names several runs: add -m to sweep over them.{hint}")
