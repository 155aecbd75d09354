"""Flexible job shop scheduling with hybrid Taguchi-genetic islands.

`read` and `solve` schedule one shop. `study` compares ways of searching over many runs, and
`load_experiment` reads earlier ones.
"""

import lazy_loader

# Also here, since an editable install goes on reporting the version at which it was made.
__version__ = "0.4.0"

# __init__.pyi lists the public names. Each is imported on first use, so that `htga --help` loads
# neither numpy nor numba.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
