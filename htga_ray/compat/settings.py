"""The settings that earlier releases lack, each with the value that searches as they did."""

from typing import Any

# Config keys, with their values as MLflow has them.
ADDED_KEYS = {"islands.migrate": "true", "stability": "1"}

# The parameters of each algorithm.
EARLIER_VALUES: dict[str, dict[str, bool | float]] = {
    "htga_ts": {"proof": False, "windows": False, "soft_annealing": False},
    "ega": {
        "swap_share": 1.0,
        "machine_tournament": 0,
        "steady_state": False,
        "write_back": False,
        "tie_break": False,
    },
}


def switch_additions_off(config: dict[str, Any]) -> None:
    """The rest of a sweep from an earlier version must search as its first runs did."""
    base = config["algorithm"]
    for own in [base, *(config.get("islands", {}).get("parameters") or [])]:
        own |= EARLIER_VALUES.get(own.get("name", base["name"]), {}) | own
