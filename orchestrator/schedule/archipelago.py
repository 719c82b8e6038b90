"""A run of several islands, which all stop at every `interval`-th generation to migrate."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from algorithms.migration import Migrants, Migration
from algorithms.trace import Trace
from orchestrator.schedule.pool import Reply
from orchestrator.schedule.progress import SLICE_SECONDS, Progress
from orchestrator.work.advance import Advance, Advanced
from orchestrator.work.conclude import ConcludeIslands, Detail
from orchestrator.work.curves import Curves, to_curves
from orchestrator.work.recipe import Run
from orchestrator.work.station import Done, Job
from problems.problem import NO_VALUE


@dataclass(eq=False)
class _Island:
    """`merged` counts the evaluations that the joint trace already covers."""

    last: Advanced = field(default_factory=Advanced)
    arrivals: tuple[Migrants, ...] = ()
    merged: int = 0


@dataclass(eq=False, kw_only=True)
class Archipelago(Progress):
    """The driver only routes migrants; they are chosen and settled on the workers."""

    migration: Migration
    islands: list[_Island]
    until: int
    trace: Trace = field(default_factory=Trace)
    migrations: list[tuple[Any, ...]] = field(default_factory=list)
    seconds: float = 0.0
    stop: str | None = None

    @classmethod
    def start(cls, migration: Migration) -> "Archipelago":
        """Before the first generation."""
        islands = [_Island() for _ in range(migration.islands)]
        return cls(migration=migration, islands=islands, until=migration.interval)

    @property
    def generation(self) -> int:
        return max(island.last.generation for island in self.islands)

    def jobs(self, run: Run, detail: Detail, workers: int) -> Sequence[Job]:
        if self.stop is not None:
            searches = [island.last.search or b"" for island in self.islands]
            job = ConcludeIslands(
                run=run,
                searches=searches,
                trace=self.trace,
                migrations=self.migrations,
                detail=detail,
            )
            return [job]
        behind = self._behind()
        left = (run.recipe.budget.seconds or math.inf) - self.seconds
        turns = math.ceil(len(behind) / max(workers, 1))
        return [
            Advance(
                run=run,
                island=index,
                search=island.last.search,
                arrivals=island.arrivals,
                until=self.until,
                pause_after=min(SLICE_SECONDS, left / turns),
            )
            for index, island in behind.items()
        ]

    def absorb(self, run: Run, replies: list[Reply]) -> None:
        values = self.values(replies)
        if self.stop is not None:
            [self.product] = values
            self.product.fields.update(stop=self.stop, seconds=self.seconds)
            self.product.fields["diagnostics"]["migrations"] = len(self.migrations)
            return
        for island, advanced in zip(self._behind().values(), values, strict=True):
            island.last, island.arrivals = advanced, ()
        self.seconds += _wall_seconds(replies)
        out_of_time = self.seconds >= (run.recipe.budget.seconds or math.inf)
        if self._behind() and not out_of_time:
            return
        self.stop = self._stop_reason() or ("seconds" if out_of_time else None)
        self._merge_traces()
        if self.stop is None:
            self._migrate(run.seed)
            self.until += self.migration.interval

    def curves(self) -> Curves:
        traces = [island.last.trace for island in self.islands]
        return to_curves(self.trace, traces, self.islands[0].last.larger_is_better)

    def _behind(self) -> dict[int, _Island]:
        return {
            index: island
            for index, island in enumerate(self.islands)
            if island.last.stop is None and island.last.generation < self.until
        }

    def _stop_reason(self) -> str | None:
        stops = [island.last.stop for island in self.islands]
        for goal in ("target", "efficiency"):
            if goal in stops:
                return goal
        return None if None in stops else Counter(stops).most_common(1)[0][0]

    def _merge_traces(self) -> None:
        """Against total evaluations, taking the islands to move through an epoch in step."""
        start = sum(island.merged for island in self.islands)
        total = sum(island.last.evaluations for island in self.islands)
        points = []
        for island in self.islands:
            spent = island.last.evaluations - island.merged
            for evaluations, loss in reversed(island.last.trace.best):
                if evaluations <= island.merged:
                    break
                share = (evaluations - island.merged) * (total - start)
                points.append((start + math.ceil(share / spent), loss))
            island.merged = island.last.evaluations
        best = self.trace.best
        for evaluations, loss in sorted(points):
            if not best or loss < best[-1][1]:
                self.trace.improve(evaluations, loss)
        if self.stop is not None and best and best[-1][0] < total:
            self.trace.improve(total, best[-1][1])

    def _migrate(self, seed: int) -> None:
        for source, target in self.migration.routes(seed, self.until):
            sent, host = self.islands[source].last.emigrants, self.islands[target]
            own = host.last.emigrants
            if sent is None or own is None or not len(sent.losses):
                continue
            # A user's algorithm may keep members of a shape of its own.
            if sent.members.shape[1:] == own.members.shape[1:]:
                host.arrivals += (sent,)
                loss = float(sent.losses.min())
                value = (
                    (-loss if host.last.larger_is_better else loss) if loss < NO_VALUE else math.nan
                )
                entry = (self.until, source, target, host.last.evaluations, value, len(sent.losses))
                self.migrations.append(entry)


def _wall_seconds(replies: list[Reply]) -> float:
    """The busiest worker's time: search and transport, but not compiling or other runs' jobs."""
    by_worker: dict[int, float] = {}
    for reply in replies:
        if isinstance(reply.outcome, Done):
            transport = max(0.0, reply.seconds - reply.outcome.seconds)
            seconds = reply.outcome.value.seconds + transport
            by_worker[reply.worker] = by_worker.get(reply.worker, 0.0) + seconds
    return max(by_worker.values())
