"""The parts of `htga_ts` that earlier versions lack. What those stored ran with them off."""

ADDED_SWITCHES = ("proof", "windows", "soft_annealing")
