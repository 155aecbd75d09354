"""Proofs by CP-SAT. Only `options`, `pace`, `question` and `reach` need no OR-Tools."""
