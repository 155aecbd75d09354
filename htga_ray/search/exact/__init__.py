"""Proofs by CP-SAT. Only `policy`, `subproblem` and `reach` need no OR-Tools."""
