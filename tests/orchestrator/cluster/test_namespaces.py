"""`ray job submit` to nodes that each have their own network, and none of the user's files."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from orchestrator.study import run_study
from orchestrator.tracking.database import prepare_database
from orchestrator.tracking.location import mlflow_environment
from tests.orchestrator.harness import assert_mirrored, objective, outcomes, results
from tests.orchestrator.study.test_conduct import WALK

APART = ["unshare", "--net", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child"]


def can_build_networks():
    try:
        probe = [*APART, "ip", "link", "add", "bridge", "type", "bridge"]
        return subprocess.run(probe, capture_output=True).returncode == 0
    except OSError:
        return False


@pytest.mark.skipif(not can_build_networks(), reason="needs root, unshare and ip on Linux")
def test_a_submitted_job_brings_the_users_files_and_outlives_its_folder(tmp_path, monkeypatch):
    user = tmp_path / "user"
    user.mkdir()
    monkeypatch.chdir(user)
    objective(user, "bowl", "def f(x): return (x * x).sum(axis=1)")
    (user / "walk.py").write_text(WALK)
    (user / "walk.yaml").write_text("python: walk.py:Walk")
    (user / "done.csv").write_text("x1,x2\n1,0\n")
    (user / "more.yaml").write_text("defaults: [quadratic_v2r9]\nexisting: done.csv")
    settings = ["problem=bowl.yaml,more.yaml", "algorithm=walk.yaml,de", "parallel=islands"]
    settings += ["budget.generations=30", "parallel.interval=10", "tracking.plots=none"]
    prepare_database(tmp_path / "head" / "mlflow.db")
    env = mlflow_environment() | {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": "c" * 64}
    env["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    env |= {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1", "RAY_USAGE_STATS_ENABLED": "0"}
    command = [*APART, "sh", Path(__file__).with_name("namespaces.sh"), tmp_path, "-m", *settings]
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr

    study = tmp_path / "head" / "doe-orchestrator" / "results" / "multirun"
    assert str(study.parent) in done.stdout
    hosts = {node.partition("/")[0] for result in results(study) for node in result["nodes"]}
    assert hosts == {"one", "two"}
    assert outcomes(study) == outcomes(run_study([*settings, "workers=0"]).parent)
    assert_mirrored(study, f"sqlite:///{tmp_path}/head/mlflow.db")
    assert len(list(tmp_path.glob("head/artifacts/**/design.csv"))) == 4
