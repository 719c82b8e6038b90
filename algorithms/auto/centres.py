"""Kernels for covering points with centres, by the sum of a high power of the distances."""

import numpy as np

from problems.arrays import Floats, Ints
from problems.jit import kernel, reducing_kernel

NEIGHBOURS = 4


@reducing_kernel
def nearest_centres(places: Floats, centres: Floats) -> tuple[Ints, Floats]:
    """Each place's few nearest centres, nearest first, and the squared distances to them."""
    across = np.ascontiguousarray(centres.T)
    owners = np.zeros((len(places), NEIGHBOURS), np.int64)
    squares = np.full((len(places), NEIGHBOURS), 1e10)
    row = np.empty(len(centres))
    for i in range(len(places)):
        row[:] = 0.0
        for j in range(len(across)):
            here = places[i, j]
            for c in range(len(centres)):
                row[c] += (across[j, c] - here) ** 2
        limit = 1e10
        for c in range(len(centres)):
            if row[c] < limit:
                slot = NEIGHBOURS - 1
                while slot and squares[i, slot - 1] > row[c]:
                    squares[i, slot], owners[i, slot] = squares[i, slot - 1], owners[i, slot - 1]
                    slot -= 1
                squares[i, slot], owners[i, slot] = row[c], c
                limit = squares[i, NEIGHBOURS - 1]
    return owners, squares


@kernel
def raised(ratio: float, doublings: int) -> float:
    """A ratio of squared distances to the power 2^doublings, held clear of overflow."""
    for _ in range(doublings):
        ratio = min(ratio * ratio, 1e100) if ratio > 1e-50 else 0.0
    return ratio


@reducing_kernel
def newton_moves(
    places: Floats, owners: Ints, centres: Floats, worst: float, doublings: int
) -> tuple[Floats, Floats, float]:
    """For each centre, the pull of its own places and the Hessian; and the sum of the powers."""
    count, width = centres.shape
    pulls, hessians = np.zeros((count, width)), np.zeros((count, width, width))
    gap, energy, power = np.empty(width), 0.0, 2.0 ** (doublings + 1)
    for i in range(len(places)):
        owner, least = 0, np.inf
        for slot in range(NEIGHBOURS):
            c, square = owners[i, slot], 0.0
            for j in range(width):
                square += (places[i, j] - centres[c, j]) ** 2
            if square < least:
                owner, least = c, square
        term = raised(least / worst, doublings)
        energy += term
        if term > 1e-7:
            weight = term / least
            for j in range(width):
                gap[j] = places[i, j] - centres[owner, j]
                pulls[owner, j] += weight * gap[j]
                hessians[owner, j, j] += weight
            for j in range(width):
                lean = (power - 2) * weight / least * gap[j]
                for k in range(width):
                    hessians[owner, j, k] += lean * gap[k]
    return pulls, hessians, energy


@reducing_kernel
def swap_changes(
    places: Floats, owners: Ints, squares: Floats, newcomer: Floats, count: int, doublings: int
) -> Floats:
    """The change in the sum if the newcomer replaced each centre (Whitaker 1983)."""
    changes, common, worst = np.zeros(count), 0.0, squares[:, 0].max()
    for i in range(len(places)):
        square = 0.0
        for j in range(len(newcomer)):
            square += (places[i, j] - newcomer[j]) ** 2
        now = raised(squares[i, 0] / worst, doublings)
        if square < squares[i, 0]:
            common += raised(square / worst, doublings) - now
        else:
            changes[owners[i, 0]] += raised(min(square, squares[i, 1]) / worst, doublings) - now
    return changes + common
