"""The algorithms and their numba kernels: one island's evolution."""

from htga_ray.compat import search as _earlier_modules

__path__ += _earlier_modules.__path__
