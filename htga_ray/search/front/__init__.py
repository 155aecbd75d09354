"""The search for a Pareto front: an archive on each island, and local searches in its gaps."""
