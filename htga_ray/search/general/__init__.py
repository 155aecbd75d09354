"""The general engine: annealing of any shop under any objective."""
