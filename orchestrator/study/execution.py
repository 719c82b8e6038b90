"""Carries out a plan: does the runs that are missing, then writes the table and the report."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from orchestrator.cluster.connection import check_cluster
from orchestrator.config.plan import Plan, Row, distinct
from orchestrator.schedule.scheduler import Scheduler, Steps
from orchestrator.store.results import Result
from orchestrator.store.study import LAST_COLUMNS
from orchestrator.store.tuning import write_tuning
from orchestrator.study.lifecycle import Lifecycle, remark_on_earlier
from orchestrator.study.records import folder_of, table_row
from orchestrator.study.resources import cluster_address, uses_ray, workers_for
from orchestrator.study.session import Session, open_session
from orchestrator.study.terminal import shown_path
from orchestrator.tuning import TRIAL_COLUMNS, Strategy, strategies_for
from orchestrator.wording import counted
from orchestrator.work.conclude import Detail
from orchestrator.work.job import Failure, Job, one_thread
from problems.errors import InputError


@dataclass(frozen=True)
class StudyOutcome:
    """The study's runs.csv, and how many of its rows failed."""

    table: Path
    failed: int


def execute(plan: Plan) -> StudyOutcome:
    """Run the study. However it ends, the folder says what was done and nothing still runs."""
    strategies = strategies_for(plan)
    if uses_ray(plan.settings, _typical(strategies)):
        check_cluster(cluster_address(plan.settings))
    with open_session(plan.settings, plan.study) as session, one_thread():
        if plan.settings.race and not plan.settings.rerun:
            strategies = strategies_for(plan, session.store.path)
        study = _Study(plan, strategies, session)
        try:
            study.work()
            return study.present()
        except BaseException as error:
            if study.has_begun or not isinstance(error, InputError):
                study.abort()
            raise


def _typical(strategies: Sequence[Strategy]) -> list[Row]:
    return [row for strategy in strategies for row in strategy.typical]


class _Study:
    def __init__(self, plan: Plan, strategies: Sequence[Strategy], session: Session) -> None:
        self.has_begun = False
        self._plan = plan
        self._strategies = strategies
        self._session = session
        self._store, self._terminal = session.store, session.terminal
        self._is_adaptive = plan.settings.race or bool(plan.spaces)
        self._single = len(plan.rows) == 1 and not self._is_adaptive
        self._shown_design = ""
        self._skipped: list[Result] = []
        self._workers: tuple[Scheduler, Lifecycle] | None = None
        plots = plan.settings.tracking.plots
        self._for_best = Detail(plots=plots != "none", full=True)
        self._for_all = self._for_best if self._single else Detail(plots == "all", full=False)

    def work(self) -> None:
        """Do what is missing: runs first, round by round, then the detail that they lack."""
        with ExitStack() as stack:
            met: set[str] = set()
            rounds = zip_longest(*(strategy.rounds(self._result) for strategy in self._strategies))
            for number, batches in enumerate(rounds, 1):
                rows = (row for batch in batches if batch for row in batch.rows)
                runs = [row for row in distinct(rows) if row.run.key not in met]
                met.update(row.run.key for row in runs)
                stage = "; ".join(batch.stage for batch in batches if batch and batch.stage)
                self._search(stack, runs, stage, is_first=number == 1)
            if remark := remark_on_earlier(self._skipped):
                self._terminal.say(remark)
            if wanted := list(self._missing_detail()):
                scheduler, lifecycle = self._started(
                    stack, [row for row, _ in wanted], len(wanted) > 1
                )
                self._schedule(scheduler, (lifecycle.elaborate(*each) for each in wanted))
            elif not self.has_begun:
                self._session.tracker.require()

    def _search(self, stack: ExitStack, runs: list[Row], stage: str, *, is_first: bool) -> None:
        missing = []
        for row in runs:
            if result := not self._plan.settings.rerun and self._finished(row):
                self._skipped.append({"results_version": result["results_version"]})
            else:
                missing.append(row)
        if is_first:
            self._announce(len(runs), len(missing))
        if stage:
            self._terminal.say(f"{stage}: {_to_do(len(runs), len(missing))}.")
        if missing:
            load = _typical(self._strategies) if self._is_adaptive else missing
            scheduler, lifecycle = self._started(stack, load, True)
            with self._terminal.counting(len(missing), stage):
                self._schedule(scheduler, (lifecycle.search(row, self._for_all) for row in missing))

    def _started(
        self, stack: ExitStack, load: list[Row], is_worth_ray: bool
    ) -> tuple[Scheduler, Lifecycle]:
        """The workers start when they are first needed, and last as long as `stack`."""
        if self._workers is None:
            settings, tracker, terminal = self._plan.settings, self._session.tracker, self._terminal
            on_ray = is_worth_ray and uses_ray(settings, _typical(self._strategies))
            preview = self._show_design if self._single else None
            pool = stack.enter_context(workers_for(settings, load, on_ray, terminal, preview))
            tracker.require()
            lifecycle = Lifecycle(self._store, tracker, terminal, pool, settings.rerun)
            self._workers, self.has_begun = (Scheduler(pool, self._retrying), lifecycle), True
        return self._workers

    def present(self) -> StudyOutcome:
        """Results go on the screen first, while MLflow catches up."""
        plan, store, terminal = self._plan, self._store, self._terminal
        counts = self.write_table()
        store.drop_report()
        write_tuning(store.path, [part for each in self._strategies if (part := each.record())])
        if self._single:
            folder = store.path / folder_of(plan.rows[0].run)
            if counts["FINISHED"]:
                with suppress(FileNotFoundError):
                    self._show_design((folder / "design.txt").read_text(encoding="utf-8"))
            terminal.show(f"\nFiles: {shown_path(folder)}")
        else:
            from orchestrator.report import ranking, write_report

            terminal.show(ranking(store.path, plan.swept))
            write_report(store.path, plan.study, plan.swept, plan.notes)
            if counts["FAILED"]:
                failed = counted(counts["FAILED"], "run")
                terminal.say(
                    f"{failed} failed; each has its error.txt. The same command retries them."
                )
            terminal.show(f"\nTable:  {shown_path(store.table)}")
            terminal.show(f"Report: {shown_path(store.path / 'report.html')}")
        self._session.tracker.flush()
        self.write_table()
        self._session.finish(None if self._single else counts)
        return StudyOutcome(store.table, counts["FAILED"])

    def _show_design(self, text: str) -> None:
        if text != self._shown_design:
            self._shown_design = text
            self._terminal.show(text)

    def abort(self) -> None:
        """Leave no run RUNNING, and a table of how far it came, as far as the disk allows."""
        with suppress(OSError):
            self._session.tracker.close(hurry=True)
        with suppress(OSError):
            self._store.drop_report()
            write_tuning(self._store.path, [])
            self.write_table()

    def write_table(self) -> Counter[str]:
        """Write runs.csv from the runs' folders, and count the rows by status."""
        counts: Counter[str] = Counter()

        def cells(row: Row) -> dict[str, Any]:
            folder = folder_of(row.run)
            result = self._store.read(folder)
            result = result | {"folder": folder} if result else {"status": "KILLED"}
            counts[result["status"]] += 1
            return table_row(row) | {key: result.get(key) for key in ("run_id", *LAST_COLUMNS)}

        rows = (row for row in self._rows() if not self._is_adaptive or self._result(row))
        columns = [*self._plan.columns, *(TRIAL_COLUMNS if self._plan.spaces else ())]
        self._store.write_table(map(cells, rows), columns)
        return counts

    def _schedule(self, scheduler: Scheduler, runs: Iterable[Steps]) -> None:
        interrupts = self._session.interrupts

        def tick() -> None:
            interrupts.check()
            self._session.tracker.poll()
            self._terminal.refresh()

        with interrupts.deferred():
            scheduler.run(runs, tick)

    def _announce(self, total: int, missing: int) -> None:
        plan = self._plan
        if self._single and not missing:
            self._terminal.say("This run has finished before; rerun=true repeats it.")
        elif self._is_adaptive:
            most = counted(sum(strategy.most_runs for strategy in self._strategies), "run")
            self._terminal.say(f"Study {plan.study}: at most {most}.")
        elif not self._single:
            self._terminal.say(f"Study {plan.study}: {_to_do(total, missing)}.")
        for note in (*plan.notes, *plan.remarks):
            self._terminal.say(note)

    def _retrying(self, job: Job, failure: Failure) -> None:
        if failure.kind == "lost":
            self._terminal.say("A worker was lost. Its job goes to another.", topic="lost")

    def _rows(self) -> Iterator[Row]:
        return (row for strategy in self._strategies for row in strategy.rows)

    def _result(self, row: Row) -> Result | None:
        return self._store.read(folder_of(row.run))

    def _finished(self, row: Row) -> Result | None:
        result = self._result(row)
        return result if result and result["status"] == "FINISHED" else None

    def _missing_detail(self) -> Iterator[tuple[Row, Detail]]:
        """The finished runs that have less detail than they should, with the detail wanted."""
        best: dict[tuple[str, str], tuple[float, Row, Detail]] = {}
        short = {}
        for row in distinct(self._rows()):
            if result := self._finished(row):
                has = Detail(result["plots"], result["full"])
                if not has.covers(self._for_all):
                    short[row.run.key] = (row, self._for_all)
                loss = -result["value"] if result["larger_is_better"] else result["value"]
                problem = (result["problem"], result["problem_digest"])
                if problem not in best or loss < best[problem][0]:
                    best[problem] = (loss, row, has)
        for _, row, has in best.values():
            if not has.covers(self._for_best):
                short[row.run.key] = (row, self._for_best)
        yield from short.values()


def _to_do(total: int, missing: int) -> str:
    skipped = f"; {total - missing:,} finished before, skipped" if missing < total else ""
    return counted(total, "run") + skipped
