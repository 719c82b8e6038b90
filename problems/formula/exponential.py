"""The exponential function in plain arithmetic, which vectorises where the C library's cannot."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from problems.arrays import Floats
from problems.jit import kernel

_LN2_HIGH = 0.693145751953125  # few enough bits that its multiples are exact
_LN2_LOW = 1.4286068203094172e-06
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, left in the lowest bits
_C = tuple(1 / math.factorial(n) for n in range(14))


def _place_exponent(context: Any, shifted: Any) -> Any:
    """2^k, from k + _ROUNDER."""

    def build(target: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = target.get_value_type(types.int64)
        biased = builder.add(builder.bitcast(args[0], whole), whole(1023))
        return builder.bitcast(builder.shl(biased, whole(52)), args[0].type)

    return types.float64(types.float64), build


_power_of_two: Any = intrinsic(_place_exponent)


@kernel
def exponentials(registers: Floats, result: np.uint64, source: np.uint64, lanes: int) -> None:
    """exp(x) = 2^k exp(r) with |r| <= ln(2)/2, where 14 terms of the series are exact."""
    for i in range(lanes):
        x = registers[source, i]
        x = -746.0 if x < -746.0 else 710.0 if x > 710.0 else x
        k = (x * (1 / math.log(2)) + _ROUNDER) - _ROUNDER
        r = x - k * _LN2_HIGH - k * _LN2_LOW
        r2 = r * r
        r4 = r2 * r2
        low = _C[2] + _C[3] * r + r2 * (_C[4] + _C[5] * r)
        middle = _C[6] + _C[7] * r + r2 * (_C[8] + _C[9] * r)
        high = _C[10] + _C[11] * r + r2 * (_C[12] + _C[13] * r)
        series = 1 + (r + r2 * (low + r4 * (middle + r4 * high)))
        # In two factors, since 2^k alone may overflow where the product does not.
        half = k * 0.5 + _ROUNDER
        rest = k - (half - _ROUNDER) + _ROUNDER
        registers[result, i] = series * _power_of_two(half) * _power_of_two(rest)
