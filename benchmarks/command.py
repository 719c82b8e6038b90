"""Runs the command line for a benchmark, and measures its driver."""

import csv
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Usage:
    """Processor seconds and peak resident memory of one process."""

    seconds: float = 0.0
    megabytes: float = 0.0


@dataclass(frozen=True)
class Measured:
    """A command's wall time, its rows of runs.csv, and what its two serial processes used."""

    wall: float
    rows: list[dict[str, str]]
    driver: Usage
    tracker: Usage


def orchestrate(output: Path, *overrides: str) -> Measured:
    """Run one study into a folder of its own."""
    command = [
        sys.executable,
        "-m",
        "orchestrator",
        "-m",
        *overrides,
        f"output={output}",
        "study=b",
    ]
    began, driver, tracker = time.perf_counter(), Usage(), Usage()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    service = None
    while process.poll() is None:
        with suppress(psutil.Error):
            driver = _usage(process, driver)
            service = service or next((c for c in process.children() if _is_tracker(c)), None)
            tracker = _usage(service, tracker) if service else tracker
        time.sleep(0.1)
    if process.returncode:
        raise SystemExit(f"exit status {process.returncode} from: {' '.join(command)}")
    wall = time.perf_counter() - began
    with open(output / "b" / "runs.csv", newline="") as file:
        return Measured(wall, list(csv.DictReader(file)), driver, tracker)


def print_table(*rows: Sequence[object]) -> None:
    """Markdown, with the first row as the header."""
    for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
        print("|", " | ".join(map(str, row)), "|")
    print(flush=True)


def _is_tracker(process: psutil.Process) -> bool:
    return "orchestrator.tracking.service" in " ".join(process.cmdline())


def _usage(process: psutil.Process, before: Usage) -> Usage:
    times, memory = process.cpu_times(), process.memory_info()
    # Ray's object store is mapped into the driver, but is not the driver's own.
    own = memory.rss - getattr(memory, "shared", 0)
    return Usage(max(before.seconds, times.user + times.system), max(before.megabytes, own / 2**20))
