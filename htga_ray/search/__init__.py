"""The algorithms and their numba kernels: one island's evolution."""
