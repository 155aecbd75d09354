"""HTGA islands whose offspring are improved by tabu search."""
