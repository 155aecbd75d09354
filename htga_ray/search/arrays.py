"""Names for the array types that kernels take."""

import numpy as np
from numpy.typing import NDArray

# Unsigned, because numba tests every signed index for being negative.
Indices = NDArray[np.uint32]
Integers = NDArray[np.int64]
Times = NDArray[np.int64]
Reals = NDArray[np.float64]

# Later than any schedule ends, and safe to add to a time.
NEVER = 2**61
