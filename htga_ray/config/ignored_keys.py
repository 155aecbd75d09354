"""The keys of Hydra's own node that have no effect here, since all runs share one process."""

import re
from collections.abc import Iterable
from typing import Any

from htga_ray.config.values import value_at

# Logging configs are named whole, however many of their keys differ.
IGNORED = (
    *("job.chdir", "job.env_set", "job.env_copy", "callbacks", "launcher", "verbose"),
    *("job_logging", "hydra_logging", "help", "hydra_help", "sweeper.max_batch_size"),
)
_OF_SWEEPS = re.compile(r"hydra\.sweep(er)?\b")


def is_ignored(key: str) -> bool:
    return any(f"{key}.".startswith(f"hydra.{ignored}.") for ignored in IGNORED)


def ignored_keys(
    node: dict[str, Any], defaults: dict[str, Any], typed: Iterable[str], is_sweep: bool
) -> list[str]:
    """Those that are set, whether in a file or on the command line."""

    def value(node: dict[str, Any], key: str) -> Any:
        return value_at(node, key) or None

    changed = [f"hydra.{key}" for key in IGNORED if value(node, key) != value(defaults, key)]
    return changed + [key for key in typed if not is_sweep and _OF_SWEEPS.match(key)]
