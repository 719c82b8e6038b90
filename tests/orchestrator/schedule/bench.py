"""A pool for testing the scheduling alone: it does real jobs, in an order left to chance."""

import pickle
import random

from orchestrator.schedule.pool import Reply
from orchestrator.schedule.scheduler import Scheduler
from orchestrator.work.conclude import Detail
from orchestrator.work.station import Done, Failure, Station, attempt


class ShuffledPool:
    def __init__(self, size, seed=0, losses=0.0):
        self.size, self._losses, self._rng = size, losses, random.Random(seed)
        self.flying, self.widths = [], []

    @property
    def idle(self):
        return self.size - sum(width for *_, width in self.flying)

    def submit(self, ticket, job, width):
        assert 1 <= width <= self.idle
        self.flying.append((ticket, job, width))
        self.widths.append(width)

    def wait(self, seconds):
        assert self.flying, "the scheduler waits though nothing is under way"
        ticket, job, width = self.flying.pop(self._rng.randrange(len(self.flying)))
        lost = self._rng.random() < self._losses
        outcome = Failure("lost", "gone") if lost else attempt(job, Station(alarm=None))
        seconds = outcome.seconds if isinstance(outcome, Done) else 0.0
        return [Reply(ticket, outcome, ticket % self.size, ("node",), seconds, width)]


def follow(pool, *courses):
    Scheduler(pool, lambda job, failure: None).run(courses, lambda: None)


def see_through(run, progress, pool):
    """The run's product. Between rounds its progress goes through a pickle, as in a checkpoint."""
    products = []

    def course(progress):
        while progress.product is None:
            progress = pickle.loads(pickle.dumps(progress))
            progress.absorb(run, (yield progress.jobs(run, Detail(False, False), pool.size)))
        products.append(progress.product)

    follow(pool, course(progress))
    return products[0]
