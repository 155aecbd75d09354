"""A critical-path tabu search on the disjunctive graph."""
