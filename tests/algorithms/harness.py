"""Ways to run and watch an algorithm."""

import numpy as np

from algorithms.budget import Budget
from algorithms.registry import make_algorithm
from algorithms.search import Search, advance, check
from algorithms.task import Ledger, Task


def algorithm(name, **settings):
    return make_algorithm({"name": name, **settings})


def run(method, problem, seed=0, spy=None, **limits):
    search, budget = Search(seed), Budget(**limits)
    check(method, problem, budget)
    advance(search, method, problem, budget, batch_loss=spy)
    return search


def task_for(problem, spy=None, **limits):
    return Task(problem, Budget(**limits), Ledger(), spy)


class Spy:
    """Stands in for a problem's loss, and keeps every batch."""

    def __init__(self, loss):
        self.loss, self.batches = loss, []

    def __call__(self, vectors):
        self.batches.append(vectors.copy())
        return self.loss(vectors)

    @property
    def seen(self):
        return np.concatenate(self.batches)


def splitmix(key, count):
    """SplitMix64 in Python's own integers."""
    words = []
    for _ in range(count):
        z = key = (key + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        words.append(z ^ z >> 31)
    return words


def uniforms(key, *shape):
    """What a kernel draws from this key."""
    return np.reshape([(word >> 11) / 2**53 for word in splitmix(key, np.prod(shape))], shape)
