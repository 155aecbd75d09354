"""Proofs by CP-SAT. Only `pace`, `question` and `reach` can be imported without OR-Tools."""
