"""Plans, run folders, sweeps, tuning and resuming, with no terminal and no Hydra."""
