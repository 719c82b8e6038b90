"""Names for the array types in use."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

PointFunction = Callable[[Floats], Floats]
"""Maps points (n, factors) to one number each."""
