"""Each run's life on the driver: take it up, see it through, and store how it ended."""

import time
from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from orchestrator.config.plan import Row
from orchestrator.schedule.islands import IslandRun
from orchestrator.schedule.pool import Pool, Reply
from orchestrator.schedule.progress import SLICE_SECONDS, OnePopulation, Progress
from orchestrator.schedule.scheduler import JobFailed, Steps
from orchestrator.store.checkpoint import (
    BadCheckpoint,
    drop_checkpoint,
    load_checkpoint,
    save_checkpoint,
)
from orchestrator.store.results import Result
from orchestrator.store.study import Store
from orchestrator.study.records import first_record, folder_of, run_name
from orchestrator.study.terminal import Terminal
from orchestrator.tracking.tracker import Tracker
from orchestrator.wording import counted
from orchestrator.work.conclude import Detail, Elaborate, Product
from orchestrator.work.job import Done, Job
from orchestrator.work.recipe import RESULTS_VERSION

_LONGEST_UNSAVED = 30.0
"""A run is saved after a tenth of its age, so that long ones cost the driver little."""


@dataclass(eq=False)
class _OpenRun:
    """A run under way. `shown` says whether MLflow has it as RUNNING."""

    row: Row
    result: Result
    files: dict[str, bytes]
    progress: Progress
    saved: float
    shown: bool = False


@dataclass(frozen=True)
class Lifecycle:
    """Makes the generators that the scheduler follows."""

    store: Store
    tracker: Tracker
    terminal: Terminal
    pool: Pool
    rerun: bool

    def search(self, row: Row, detail: Detail) -> Steps:
        """A run from its start, or from its checkpoint."""
        result, files = first_record(row)
        progress = self._restored(row) if self.store.has(result["folder"]) else _fresh(row)
        run = _OpenRun(row, result, files, progress, time.time())
        try:
            try:
                product = yield from self._advance(run, detail)
            except JobFailed as error:
                if error.failure.kind != "unreadable" or not run.progress.generation:
                    raise
                run.progress = self._restarted(row, f"it does not load: {error}")
                product = yield from self._advance(run, detail)
        except JobFailed as error:
            self._fail(run, error)
        except GeneratorExit:
            self._kill(run)
            raise
        else:
            self._finish(run, product)

    def elaborate(self, row: Row, detail: Detail) -> Steps:
        """More detail for a run that has finished. Files that it has are left as they are."""
        folder = folder_of(row.run)
        result, path = self.store.read(folder) or {}, self.store.path / folder
        needed = ("design.csv", "curves.json", "migrations.csv")
        files = {name: (path / name).read_bytes() for name in needed if (path / name).exists()}
        try:
            [reply] = yield [Elaborate(run=row.run, files=files, detail=detail)]
        except JobFailed as error:
            self.terminal.say(f"{run_name(row)}: no plots were added: {error}", topic="plots")
            return
        assert isinstance(reply.outcome, Done)
        product: Product = reply.outcome.value
        new = {name: data for name, data in product.files.items() if name not in result["files"]}
        result = self.store.read(folder) or result
        result["diagnostics"] = product.fields["diagnostics"] | result["diagnostics"]
        result["files"] += list(new)
        result.update({key: result[key] or product.fields[key] for key in ("plots", "full")})
        self._warn(row, product)
        self.store.write(result, new)
        self.tracker.send(folder)

    def _advance(
        self, run: _OpenRun, detail: Detail
    ) -> Generator[Sequence[Job], list[Reply], Product]:
        progress, planned = run.progress, run.row.run
        while True:
            progress.absorb(planned, (yield progress.jobs(planned, detail, self.pool.size)))
            if progress.product is not None:
                return progress.product
            self.terminal.reached(progress.generation)
            now = time.time()
            due = min(max(SLICE_SECONDS, (now - run.result["started"]) / 10), _LONGEST_UNSAVED)
            if now - run.saved >= due:
                save_checkpoint(self.store.path / run.result["folder"], planned.key, progress)
                self.tracker.show(run.result, progress.curves())
                run.saved, run.shown = now, True

    def _restored(self, row: Row) -> Progress:
        path, fresh = self.store.path / folder_of(row.run), _fresh(row)
        try:
            saved = None if self.rerun else load_checkpoint(path, row.run.key, type(fresh))
        except BadCheckpoint as error:
            return self._restarted(row, str(error))
        if saved is None:
            return fresh
        text = (
            f"{run_name(row)}: continuing from the checkpoint at generation {saved.generation:,}."
        )
        self.terminal.say(text, topic="continuing")
        return saved

    def _restarted(self, row: Row, reason: str) -> Progress:
        self.terminal.say(
            f"{run_name(row)}: its checkpoint is of no use, as {reason}. Restarting it."
        )
        drop_checkpoint(self.store.path / folder_of(row.run))
        return _fresh(row)

    def _finish(self, run: _OpenRun, product: Product) -> None:
        folder = run.result["folder"]
        earlier = (self.store.read(folder) or {"files": []}) if self.store.has(folder) else None
        self._store(run, product.fields | {"status": "FINISHED"}, product.files)
        if earlier is not None:
            for name in set(earlier["files"]) - {*run.files, *product.files}:
                if "/" not in name:
                    (self.store.path / folder / name).unlink(missing_ok=True)
            drop_checkpoint(self.store.path / folder)
        self._warn(run.row, product)
        diagnostics = product.fields["diagnostics"]
        if diagnostics.get("in_place_batches", -1) >= diagnostics.get("spread_batches", 0):
            reason = "its generations cost less than a round trip to another worker"
            if self.pool.size < 2 or run.row.run.recipe.actors == 1:
                reason = "it has only one worker"
            elif not diagnostics["in_place_batches"]:
                reason = "the algorithm scores no batches"
            self.terminal.say(
                f"{run_name(run.row)}: evaluated in place, as {reason}.", topic="place"
            )
        self.terminal.count(failed=False)

    def _fail(self, run: _OpenRun, error: JobFailed) -> None:
        message = f"{error} (tried {error.attempts} times)" if error.attempts > 1 else str(error)
        details = f"{message}\n\n{error.failure.details}".encode(errors="replace")
        self._store(run, {"status": "FAILED", "error": message}, {"error.txt": details})
        self.terminal.say(f"{run_name(run.row)} failed: {message}", topic="failed")
        self.terminal.count(failed=True)

    def _kill(self, run: _OpenRun) -> None:
        """A finished result is never given up for a repeat that did not finish."""
        folder = run.result["folder"]
        try:
            if (self.store.read(folder) or {}).get("status") == "FINISHED":
                self.tracker.send(folder, urgent=run.shown)
                return
            run.shown = True
            self._store(run, {"status": "KILLED"}, {})
            if run.progress.generation:
                save_checkpoint(self.store.path / folder, run.row.run.key, run.progress)
        except OSError:
            return  # With the disk full, the next start finds the run missing, which is as good.

    def _store(self, run: _OpenRun, fields: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
        files = {**run.files, **files}
        ending = {"ended": time.time(), "nodes": list(run.progress.nodes), "files": list(files)}
        if unlike := self.pool.other_versions:
            ending["worker_versions"] = {n: unlike[n] for n in run.progress.nodes if n in unlike}
        self.store.write({**run.result, **fields, **ending}, files)
        self.tracker.send(run.result["folder"], urgent=run.shown)

    def _warn(self, row: Row, product: Product) -> None:
        if product.fields["warning"]:
            self.terminal.say(f"{run_name(row)}: {product.fields['warning']}", topic="plots")


def remark_on_earlier(finished: Iterable[Result]) -> str | None:
    """What to say of skipped runs that a release with other results computed, if there are any."""
    count = sum(result["results_version"] < RESULTS_VERSION for result in finished)
    if not count:
        return None
    return (
        f"An earlier release computed {counted(count, 'finished run')}, and this one may give "
        "other results. They are kept; rerun=true repeats them, so that like is compared with like."
    )


def _fresh(row: Row) -> Progress:
    migration = row.run.recipe.migration
    return IslandRun.start(migration) if migration else OnePopulation()
