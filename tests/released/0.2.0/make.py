"""How this folder's files were made: `python make.py`, with release 0.2.0 (55b2145) installed.

They are laid out as in ../0.1.0, whose make.py explains them, and are never made again or edited.
"""

import json
import lzma
import os
import runpy
import shutil
import signal
import tarfile
import tempfile
from pathlib import Path
from unittest.mock import patch

from orchestrator.study.terminal import Terminal

HERE = Path(__file__).resolve().parent
FIRST = runpy.run_path(str(HERE.parent / "0.1.0" / "make.py"))
LARGE = "problem=large.yaml prove=false parallel=islands parallel.islands=2 budget.generations=6"
FINISHED = {
    # Two contenders tie in every run, since a limit that is never met changes nothing.
    "race": "-m problem=sphere algorithm=de algorithm.population=6 budget.seconds=500,600 "
    "budget.generations=1,2,3,4,60 seed=range(25) race=true",
    "trials": "problem=sphere algorithm=de algorithm.F=interval(0.2,1) budget.generations=3 "
    "trials=3",
    "islands": LARGE,
}
STOPPED = {
    **{
        name: (f"problem={name}.yaml budget.generations=6 prove=false", 2)
        for name in ("kiln", "costly", "decay", "latin", "large")
    },
    "large_islands": (LARGE, 2),
    "de": ("problem=arrhenius algorithm=de algorithm.population=12 budget.generations=12", 5),
}


def stop(line, generation):
    seen = []

    def reached(self, now):
        seen.append(now)
        if now >= generation:
            signal.raise_signal(signal.SIGINT)

    runs = Path("results/stopped/runs")
    before = set(runs.glob("*"))
    with (
        patch("orchestrator.schedule.progress.SLICE_SECONDS", 1e-9),
        patch("orchestrator.schedule.islands.SLICE_SECONDS", 1e-9),
        patch.object(Terminal, "reached", reached),
    ):
        assert FIRST["give"](line) == 130, line
    [folder] = set(runs.glob("*")) - before
    assert (folder / ".checkpoint").exists(), line
    return {"command": line, "folder": folder.name, "generation": seen[-1]}


def make(work):
    shutil.copytree(HERE / "inputs", work, dirs_exist_ok=True)
    os.chdir(work)
    os.environ["LOGNAME"] = "user"
    finished = {k: f"{line} study={k} tracking.plots=none" for k, line in FINISHED.items()}
    for line in finished.values():
        assert FIRST["give"](line) == 0, line
    stopped = {
        name: stop(f"{line} study=stopped tracking.plots=none", generation)
        for name, (line, generation) in STOPPED.items()
    }
    FIRST["neutral"](Path("results"), {work: "/WORKING_FOLDER"})
    with tarfile.open(HERE / "results.tar.xz", "w:xz", preset=9 | lzma.PRESET_EXTREME) as archive:
        archive.add("results", filter=FIRST["anonymous"])
    manifest = {"finished": finished, "stopped": stopped}
    (HERE / "manifest.json").write_text(json.dumps(manifest, indent=1) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, patch("socket.gethostname", lambda: "host"):
        make(folder)
