"""The search for a Pareto front: an archive on each island, and walks that fill its gaps."""
