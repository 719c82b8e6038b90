"""Crossover, mutation and replacement of a continuous genetic algorithm."""

import numpy as np

from algorithms.stream import open_stream, uniform
from problems.arrays import Floats, Ints
from problems.jit import kernel


def pair_up(count: int, rng: np.random.Generator) -> Ints:
    """Random couples, shaped (couples, 2). The odd one out mates with the first."""
    return np.resize(rng.permutation(count), ((count + 1) // 2, 2))


@kernel
def blend(members: Floats, couples: Ints, points: int, key: int) -> Floats:
    """Two children a couple: genes at the crossover points blend, and every other segment swaps."""
    stream = open_stream(key)
    size = members.shape[1]
    children = np.empty((2 * len(couples), size))
    for k in range(len(couples)):
        a, b = couples[k, 0], couples[k, 1]
        wanted = points
        for j in range(size):
            first, second = members[a, j], members[b, j]
            # Taking each gene with this chance picks `points` of them uniformly.
            if wanted > 0 and uniform(stream) * (size - j) < wanted:
                shift = uniform(stream) * (second - first)
                first, second = first + shift, second - shift
                a, b = b, a
                wanted -= 1
            children[2 * k, j], children[2 * k + 1, j] = first, second
    return children


@kernel
def mutate(children: Floats, rate: float, lower: Floats, upper: Floats, key: int) -> None:
    """Redraw each gene uniformly with chance `rate`, and undo any rounding past a bound."""
    stream = open_stream(key)
    for i in range(children.shape[0]):
        for j in range(children.shape[1]):
            if uniform(stream) < rate:
                children[i, j] = lower[j] + uniform(stream) * (upper[j] - lower[j])
            children[i, j] = min(max(children[i, j], lower[j]), upper[j])


def ranking(losses: Floats, count: int) -> Ints:
    """The `count` best; of equals, the first."""
    return losses.argsort(kind="stable")[:count]


def tournament(losses: Floats, rng: np.random.Generator) -> Ints:
    """The winners of half as many duels, drawn with replacement, so even the best may be lost."""
    first, second = rng.integers(len(losses), size=(2, len(losses) // 2))
    return np.where(losses[first] <= losses[second], first, second)
