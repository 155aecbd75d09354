"""The `study` section of a config: variants or factors, crossed with instances and seeds."""

from dataclasses import dataclass, field
from typing import Any, Literal

from htga_ray.config.overrides import MAX_RUNS, Override, Setting, override_of, verbatim
from htga_ray.errors import InputError, did_you_mean, require_range


@dataclass(frozen=True)
class ConfirmationSection:
    instances: list[str] | str = field(default_factory=list)  # held out of the array's runs
    seeds: int | list[int] = 10  # how many, after the array's, or which

    def __post_init__(self) -> None:
        count = self.seeds if isinstance(self.seeds, int) else len(self.seeds)
        require_range("study.confirmation.seeds", count, 1, MAX_RUNS)


@dataclass(frozen=True)
class StudySection:
    instances: list[str] | str = field(default_factory=list)
    seeds: int | list[int] | None = None  # how many, from 0, or which
    variants: dict[str, list[str] | None] = field(default_factory=dict)  # null drops one
    only: list[str] | str = field(default_factory=list)
    report: Literal["paper"] | None = None  # a section that the report adds
    factors: dict[str, Any] = field(default_factory=dict)  # each key's levels, for a calibration
    array: str | None = None  # such as L27, in place of the smallest
    confirmation: ConfirmationSection = field(default_factory=ConfirmationSection)

    def __post_init__(self) -> None:
        if isinstance(self.seeds, int):
            require_range("study.seeds", self.seeds, 1, MAX_RUNS)
        if self.factors and (self.chosen_variants() or self.report):
            raise InputError("a study with factors can have no variants or report: it has rows")
        for label in _listed(self.only):
            if self.variants.get(label) is None:
                hint = did_you_mean(label, self.variants)
                raise InputError(f"study.only: there is no variant '{label}'.{hint}")

    def is_defined(self) -> bool:
        return bool(self.instances or self.seeds or self.variants or self.factors)

    def chosen_variants(self) -> dict[str, list[str]]:
        wanted = _listed(self.only) or self.variants
        return {
            label: overrides
            for label, overrides in self.variants.items()
            if label in wanted and overrides is not None
        }

    def overrides(self) -> dict[str, Override]:
        """Seeds come first, so that a study cut short has covered every instance."""
        seeds = range(self.seeds) if isinstance(self.seeds, int) else self.seeds or []
        choices = {
            "seed": [Setting("seed", seed, f"seed={seed}") for seed in seeds],
            "instance": [verbatim("instance", name) for name in _listed(self.instances)],
        }
        return {key: override_of(values) for key, values in choices.items() if values}


def _listed(names: list[str] | str) -> list[str]:
    return [names] if isinstance(names, str) else names
