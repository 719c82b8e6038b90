"""A two-level array of strength four that no regular fraction of its size can match."""

import itertools

import numpy as np

from problems.arrays import Ints

CODE_RUNS = 128

_GENERATOR = (3, 1, 2, 1, 0, 0, 0)  # x³ + 2x² + x − 1, which divides x⁷ − 1 modulo 4
_WIDTHS = range(12, 16)  # a regular fraction of 128 runs has resolution V up to 11 factors


def nordstrom_robinson(runs: int, factors: int) -> Ints | None:
    """Levels from 0 in 128 runs, for 12 to 15 factors. None for any other shape.

    The code is the Gray image of the octacode (Hammons et al., 1994). Its 128 words that begin
    with 0 keep strength four in the other places.
    """
    if runs != CODE_RUNS or factors not in _WIDTHS:
        return None
    basis = np.array([[*np.roll(_GENERATOR, shift), 1] for shift in range(4)])
    words = np.array(list(itertools.product(range(4), repeat=4))) @ basis % 4
    bits = np.hstack([words // 2, (words + 1) // 2 % 2])
    return np.asarray(bits[bits[:, 0] == 0, 1 : factors + 1])
