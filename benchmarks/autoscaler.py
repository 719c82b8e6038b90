"""A sweep under Ray's own autoscaler, whose nodes are processes on this machine.

    python benchmarks/autoscaler.py

The cluster begins with a head that has no CPU, and may grow to four nodes of two. The sweep has
many runs that sleep briefly and one that sleeps long, so nodes must come, and then go again while
it still runs. The nodes talk over loopback.
"""

import json
import os
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

os.environ.update(
    RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
    RAY_USAGE_STATS_ENABLED="0",
    RAY_AUTH_MODE="token",
    RAY_AUTH_TOKEN=os.urandom(32).hex(),
)

import psutil
from command import print_table
from ray._raylet import GcsClient
from ray.autoscaler._private.fake_multi_node.node_provider import (
    FAKE_HEAD_NODE_ID,
    FakeMultiNodeProvider,
)
from ray.autoscaler.v2.sdk import get_cluster_resource_state
from ray.core.generated.autoscaler_pb2 import NodeStatus

from orchestrator.processes import end_processes

NODES, IDLE_SECONDS, PATIENCE = 4, 10, 400
COMMANDS = "initialization setup head_setup worker_setup head_start_ray worker_start_ray"
MEMORY = 100 << 20
SLEEPER = "import time\n\ndef f(rows):\n    time.sleep({})\n    return (rows**2).sum(axis=1)\n"
PROBLEM = "factors: {{x: {{range: [-1, 1], count: 3}}}}\nminimize: {{python: {}.py:f, batch: true}}"
SWEEP = """\
hydra: {mode: MULTIRUN, sweeper: {params: {algorithm: de}}}
tracking: {plots: none}
blocks:
  long: {params: {problem: sleep.yaml, budget.generations: 480}}
  short: {params: {problem: sleep.yaml, budget.generations: 8, seed: range(120)}}
"""


@contextmanager
def autoscaling_cluster(home: Path) -> Iterator[str]:
    """The head's address. Ray's `AutoscalingCluster` would stop every Ray on the machine."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    address = f"127.0.0.1:{port}"
    worker = {"CPU": 2, "object_store_memory": MEMORY}
    config = {
        "cluster_name": "local",
        "max_workers": NODES,
        "idle_timeout_minutes": IDLE_SECONDS / 60,
        "provider": {
            "type": "external",  # As "fake_multinode" it needs a file that Ray's wheel lacks.
            "module": f"{FakeMultiNodeProvider.__module__}.{FakeMultiNodeProvider.__name__}",
            "gcs_address": address,
            "head_node_id": FAKE_HEAD_NODE_ID,
            **dict.fromkeys(("launch_multiple", "use_node_id_as_ip"), True),
            **dict.fromkeys(("disable_node_updaters", "disable_launch_config_check"), True),
        },
        "available_node_types": {
            "ray.head.default": {"resources": {"CPU": 0}, "node_config": {}, "max_workers": 0},
            "worker": {"resources": worker, "node_config": {}, "max_workers": NODES},
        },
        "file_mounts": {},
        "cluster_synced_files": [],
        "auth": {},
        **{f"{step}_commands": [] for step in COMMANDS.split()},
        "head_node_type": "ray.head.default",
    }
    (home / "cluster.json").write_text(json.dumps(config))
    # Without this file in its home, a Ray head asks cloud metadata addresses where it is.
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    environment = os.environ | {
        **dict.fromkeys(("HOME", "RAY_TMPDIR"), str(home)),
        **dict.fromkeys(("RAY_FAKE_CLUSTER", "RAY_enable_autoscaler_v2"), "1"),
        **dict.fromkeys(
            ("RAY_CLOUD_INSTANCE_ID", "RAY_OVERRIDE_NODE_ID_FOR_TESTING"), FAKE_HEAD_NODE_ID
        ),
        "AUTOSCALER_UPDATE_INTERVAL_S": "1",
    }
    start = [str(Path(sys.executable).with_name("ray")), "start", "--head", "--block"]
    start += [f"--port={port}", "--num-cpus=0", "--num-gpus=0", "--include-dashboard=false"]
    start += [f"--object-store-memory={MEMORY}", f"--autoscaling-config={home}/cluster.json"]
    head = psutil.Popen(start, env=environment, stdout=subprocess.DEVNULL)
    try:
        while head.poll() is None and not list(home.glob("ray/session_latest/sockets/raylet")):
            time.sleep(0.5)
        yield address
    finally:
        end_processes([head])


def worker_nodes(address: str) -> int:
    """Those alive, less the head."""
    nodes = get_cluster_resource_state(GcsClient(address=address)).node_states
    return sum(node.status != NodeStatus.DEAD and "CPU" in node.total_resources for node in nodes)


def main() -> None:
    """Print each change in the number of nodes."""
    with (
        tempfile.TemporaryDirectory(dir="/tmp") as name,
        autoscaling_cluster(Path(name)) as address,
    ):
        home = Path(name)
        (home / "sleep.py").write_text(SLEEPER.format(0.25))
        (home / "sleep.yaml").write_text(PROBLEM.format("sleep"))
        (home / "sweep.yaml").write_text(SWEEP)
        line = [sys.executable, "-m", "orchestrator", "+sweep=sweep.yaml", f"ray.address={address}"]
        command, began = psutil.Popen(line, cwd=home, stdout=subprocess.DEVNULL), time.monotonic()
        rows, last = [], None
        try:
            while last != (0, False) and time.monotonic() - began < PATIENCE:
                now = (worker_nodes(address), command.poll() is None)
                if now != last:
                    done = len(list(home.glob("results/*/runs/*/result.json")))
                    state = "running" if now[1] else f"ended with status {command.returncode}"
                    rows.append((f"{time.monotonic() - began:.0f}", now[0], done, state))
                last = now
                time.sleep(1)
        finally:
            end_processes([command])
    print_table(("seconds", "worker nodes", "runs done", "the command"), *rows)


if __name__ == "__main__":
    main()
