"""The parameters that earlier versions lack, each with the value that searches as they did."""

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
