"""Names for the array types in use."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

PointFunction = Callable[[Floats], Floats]
"""Maps points (n, factors) to one number each."""


def plain(array: Floats) -> Floats:
    """The array in the one layout that kernels are compiled for: contiguous and writable."""
    array = np.ascontiguousarray(array, dtype=np.float64)
    return array if array.flags.writeable else array.copy()
