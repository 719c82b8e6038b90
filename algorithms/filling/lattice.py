"""Good lattice points, and their map onto a mixture's simplex."""

import math

import numpy as np

from problems.arrays import Floats, Ints
from problems.jit import kernel


def next_prime(least: int) -> int:
    """The first prime from `least` on. Every generator is coprime to a prime size."""
    number = max(least, 2)
    while any(number % divisor == 0 for divisor in range(2, math.isqrt(number) + 1)):
        number += 1
    return number


def generator(size: int, dimensions: int, exchanges: int, rng: np.random.Generator) -> Ints:
    """Distinct random multipliers, improved by one pass that tries `exchanges` others for each."""
    multipliers = 1 + rng.choice(size - 1, dimensions, replace=False)
    best = separation(multipliers, size, 0)
    for j in range(dimensions):
        for other in rng.integers(1, size, exchanges):
            if other in multipliers:
                continue
            trial = multipliers.copy()
            trial[j] = other
            if (found := separation(trial, size, best)) > best:
                multipliers, best = trial, found
    return multipliers


@kernel
def separation(multipliers: Ints, size: int, floor: int) -> int:
    """The least squared distance within the lattice on a torus; it gives up at `floor`."""
    least = len(multipliers) * size * size
    for i in range(1, size // 2 + 1):
        square = 0
        for multiplier in multipliers:
            place = i * multiplier % size
            square += min(place, size - place) ** 2
            if square >= least:
                break
        least = min(least, square)
        if least <= floor:
            break
    return least


def lattice_points(numbers: Ints, multipliers: Ints, size: int) -> Floats:
    """The points of these numbers, from 1 to `size`, in the unit cube."""
    return ((numbers[:, None] * multipliers - 1) % size + 0.5) / size


def onto_simplex(unit: Floats, lower: Floats, upper: Floats) -> Floats:
    """Map points of a cube to shares, one more in number, that add up to 1 within their bounds.

    The numbers are those of the equations in the appendix of Wang, Xu, Sun and Yang (2017).
    """
    shares = np.empty((len(unit), len(lower)))
    left = np.ones(len(unit))
    for k in range(len(lower) - 1, 0, -1):
        room = np.maximum(left, 1e-300)
        least = np.clip(np.maximum(lower[k], left - upper[:k].sum()) / room, 0, 1)  # (16)
        most = np.clip(np.minimum(upper[k], left - lower[:k].sum()) / room, 0, 1)  # (17)
        d = unit[:, k - 1]
        shares[:, k] = left * (1 - (d * (1 - most) ** k + (1 - d) * (1 - least) ** k) ** (1 / k))
        left = left - shares[:, k]  # (15)
    shares[:, 0] = left  # (19)
    return shares
