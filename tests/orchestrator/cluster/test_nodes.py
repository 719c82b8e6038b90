"""A cluster that the user names: a head, and worker nodes that come and go."""

import os
import socket
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from orchestrator.study import run_study
from tests.orchestrator.harness import (
    Command,
    Held,
    assert_mirrored,
    background,
    eventually,
    free_port,
    is_alive,
    outcomes,
    results,
    run,
)

LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0", "RAY_USAGE_STATS_ENABLED": "0"}
MEMBER = LOOPBACK | {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": "a" * 64}


@pytest.fixture(scope="module")
def cluster():
    # A short path for Ray's sockets, and the file that keeps a head from asking for cloud metadata.
    with tempfile.TemporaryDirectory(dir="/tmp") as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        env = os.environ | MEMBER | {"HOME": home, "RAY_TMPDIR": home}
        script = [sys.executable, Path(__file__).with_name("nodes.py")]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with background(script, env=env, cwd=home, **pipes) as host:

            def ask(order=None):
                if order:
                    print(order, file=host.stdin, flush=True)
                return next(line.split()[1] for line in host.stdout if line.startswith("answer"))

            yield SimpleNamespace(address=ask(), ask=ask)


def test_nodes_that_join_and_die_in_mid_run_change_no_result(here, cluster):
    held, study = Held(here), here / "results" / "held"
    settings = [*held.settings, "parallel=islands,none", "parallel.interval=300"]
    first, second = cluster.ask("add"), cluster.ask("add")
    with Command(here, "-m", *settings, env=MEMBER | {"RAY_ADDRESS": cluster.address}) as command:
        command.until(lambda: len(held.busy()) == 2 and list(study.glob("runs/*/.checkpoint")))
        actors = [psutil.Process(pid) for pid in held.busy()]
        late = cluster.ask("add")
        command.until(lambda: len(held.busy()) == 3)
        cluster.ask(f"kill {first}")
        command.until(lambda: sum(map(is_alive, actors)) == 1 and "was lost" in command.text)
        held.release()
        command.succeeds()
    eventually(lambda: not any(map(is_alive, actors)), 30)
    used = {node.rpartition("/")[2] for result in results(study) for node in result["nodes"]}
    assert used == {first, second, late}
    assert outcomes(study) == outcomes(run_study([*settings, "workers=0", "output=calm"]).parent)
    assert_mirrored(study)


def test_a_wrong_token_is_refused(here, cluster):
    settings = ["problem=sphere", "algorithm=de", f"ray.address={cluster.address}"]
    text = run(here, *settings, status=2, env=MEMBER | {"RAY_AUTH_TOKEN": "b" * 64})
    assert "cannot join the cluster" in text and "b" * 64 not in text


def test_a_cluster_that_is_not_there_or_is_silent_is_refused(here):
    def refusal(port):
        settings = ["problem=sphere", "algorithm=de", f"ray.address=127.0.0.1:{port}"]
        return run(here, *settings, status=2, env=LOOPBACK)

    assert "Connection refused" in refusal(free_port())
    with socket.create_server(("127.0.0.1", 0)) as silent:
        assert "cannot join the cluster" in refusal(silent.getsockname()[1])
