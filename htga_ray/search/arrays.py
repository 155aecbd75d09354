"""Names for the array types that kernels take."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

# Unsigned, because numba tests every signed index for being negative.
Indices = NDArray[np.uint32]
Integers = NDArray[np.int64]
Times = NDArray[np.int64]
Reals = NDArray[np.float64]

# Casts for kernels, where every integer type stands in for `int`. `index` marks a computed number
# as not negative, and `signed` keeps arithmetic on a stored index from wrapping round.
index = cast(Callable[[Any], int], np.uint32)
signed = cast(Callable[[Any], int], np.int64)

# Later than any schedule ends, and safe to add to a time.
NEVER = 2**61
# A schedule that breaks a rule costs this, and the more, the further it is from valid.
INVALID = 2**60
