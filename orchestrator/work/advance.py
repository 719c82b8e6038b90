"""The one unit of work: advance a search by some generations."""

import math
import pickle
from dataclasses import dataclass, field, replace

from algorithms.islands import emigrants, island_budget, settle
from algorithms.migration import Migrants
from algorithms.registry import make_algorithm
from algorithms.search import Search, advance
from algorithms.trace import Trace
from orchestrator.work.cache import built
from orchestrator.work.conclude import Detail, Product, conclude, unpacked
from orchestrator.work.spread import Batches, SpreadLoss
from orchestrator.work.station import Job, Station
from orchestrator.work.watchdog import watching


@dataclass(frozen=True)
class Advanced:
    """Where a search stands. `search` is pickled, so that the driver need not understand it.

    `seconds` were spent searching in this job. `product` replaces the search once it has ended.
    """

    search: bytes | None = None
    generation: int = 0
    evaluations: int = 0
    seconds: float = 0.0
    stop: str | None = None
    trace: Trace = field(default_factory=Trace)
    larger_is_better: bool = False
    emigrants: Migrants | None = None
    batches: Batches = field(default_factory=Batches)
    product: Product | None = None


@dataclass(frozen=True, kw_only=True)
class Advance(Job):
    """Start or continue a search, until generation `until` or for about `pause_after` seconds.

    With `detail`, a search that ends is concluded at once, which saves short runs a round trip.
    """

    search: bytes | None
    pause_after: float
    island: int = 0
    until: float = math.inf
    arrivals: tuple[Migrants, ...] = ()
    batches: Batches = field(default_factory=Batches)
    detail: Detail | None = None

    def perform(self, station: Station) -> Advanced:
        recipe, migration = self.run.recipe, self.run.recipe.migration
        problem, method = built(recipe.problem), recipe.method(self.island)
        algorithm = make_algorithm(method.config, method.files)
        search = unpacked(self.search) if self.search else Search(self.run.seed, self.island)
        budget, ledger, before = recipe.budget, search.ledger, search.seconds
        if migration:
            budget = island_budget(budget, migration.islands, self.island)
            settle(search, algorithm, migration, self.arrivals)
        batches, batch_loss = replace(self.batches), None
        if recipe.parallel == "evaluations":
            batch_loss = SpreadLoss(problem, station.crew, batches)
            if station.crew:
                station.crew.prepare(recipe.problem)
        with watching(
            station.alarm, recipe.timeout, lambda: (ledger.generation, ledger.evaluations)
        ):
            advance(
                search,
                algorithm,
                problem,
                budget,
                until=self.until,
                pause_after=self.pause_after,
                batch_loss=batch_loss,
            )
        if search.stop is not None and self.detail is not None:
            product = conclude(self.run, search, self.detail, station)
            return Advanced(stop=search.stop, batches=batches, product=product)
        meets = search.stop is None and ledger.generation >= self.until
        return Advanced(
            search=pickle.dumps(search, pickle.HIGHEST_PROTOCOL),
            generation=ledger.generation,
            evaluations=ledger.evaluations,
            seconds=search.seconds - before,
            stop=search.stop,
            trace=Trace(search.trace.best) if migration else search.trace,
            larger_is_better=problem.larger_is_better,
            emigrants=emigrants(search, migration) if migration and meets else None,
            batches=batches,
        )
