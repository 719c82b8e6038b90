"""The output folder when its disk fills, and when two commands share it."""

import json
import subprocess

import pytest

from orchestrator.study import run_study
from tests.orchestrator.harness import Command, assert_mirrored, outcomes, run

SETTINGS = ["problem=sphere", "algorithm=de", "budget.generations=9", "tracking.plots=none"]
SMALL_DISK = """
mount -t tmpfs -o size=2m none disk || exit 99
"$@"; status=$?
cp -r disk copy
exit $status"""


def can_mount():
    try:
        probe = ["unshare", "--mount", "mount", "-t", "tmpfs", "none", "/tmp"]
        return subprocess.run(probe, capture_output=True).returncode == 0
    except OSError:
        return False


@pytest.mark.skipif(not can_mount(), reason="needs root and unshare on Linux")
def test_a_full_disk_gives_a_clear_error_and_keeps_finished_runs_whole(here):
    (here / "disk").mkdir()
    settings = [*SETTINGS, "seed=range(120)", "workers=0"]  # The runs alone fill the disk.
    prefix = ["unshare", "--mount", "sh", "-c", SMALL_DISK, "sh"]
    text = run(here, "-m", *settings, "output=disk", status=1, prefix=prefix)
    assert "error: No space left on device" in text
    stored = {
        path: json.loads(path.read_bytes()) for path in here.glob("copy/*/runs/*/result.json")
    }
    finished = {path: result for path, result in stored.items() if result["status"] == "FINISHED"}
    assert 0 < len(finished) < 120
    study = run_study([*settings, "output=copy"]).parent
    for path, result in finished.items():
        assert json.loads(path.read_bytes())["stamp"] == result["stamp"]
    assert outcomes(study) == outcomes(run_study(settings).parent)
    assert_mirrored(study)


def test_two_studies_share_a_new_output_folder(here):
    settings = ["-m", *SETTINGS, "seed=range(30)", "workers=0"]
    with Command(here, *settings, "study=a") as a, Command(here, *settings, "study=b") as b:
        a.succeeds()
        b.succeeds()
    assert_mirrored(here / "results" / "a")
    assert_mirrored(here / "results" / "b")
