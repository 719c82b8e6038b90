"""A private Ray, with real actors, signals and crashes."""

import ipaddress
import os
import signal
import subprocess
import sys

import psutil
import pytest

from orchestrator.study import run_study
from tests.orchestrator.harness import (
    Command,
    Held,
    assert_mirrored,
    eventually,
    objective,
    outcomes,
    results,
    rows,
    run,
    tracked,
)

MODES = ["parallel=none,islands,evaluations", "parallel.islands=5", "parallel.interval=500"]


def undisturbed(*settings):
    return outcomes(run_study([*settings, "workers=0", "output=calm"]).parent)


def addresses(processes):
    for process in processes:
        try:
            connections = process.net_connections("inet")
        except psutil.Error:
            continue
        for connection in connections:
            for end in filter(None, (connection.laddr, connection.raddr)):
                address = ipaddress.ip_address(end.ip)
                yield getattr(address, "ipv4_mapped", None) or address


def test_killed_actors_change_no_result_in_any_mode(here):
    held = Held(here)
    settings = [*held.settings, *MODES]
    with Command(here, "-m", *settings, "workers=2", env={"HOME": str(here / "home")}) as command:
        command.until(
            lambda: len(held.busy()) == 2 and list(here.glob("results/*/*/*/.checkpoint"))
        )
        used = set(addresses(command.family))
        assert used and all(address.is_loopback for address in used)
        for pid in held.busy():
            os.kill(pid, signal.SIGKILL)
        held.release()
        assert "A worker was lost" in command.succeeds()
        assert not command.survivors()
    assert outcomes(here / "results" / "held") == undisturbed(*settings)
    assert_mirrored(here / "results" / "held")
    assert not list(here.glob("home/*ray*")) + list(here.glob("home/.ray"))


def test_an_objective_that_raises_crashes_or_hangs_fails_only_its_own_run(here):
    files = [
        objective(here, "raises", "def f(x): raise ValueError('out of range')"),
        objective(here, "crashes", "import os\ndef f(x): os._exit(9)"),
        # This holds the GIL, so no Python thread could end it.
        objective(here, "hangs", "import ctypes\ndef f(x): ctypes.PyDLL(None).sleep(999)"),
        objective(here, "slow", "import time\ndef f(x):\n time.sleep(0.01)\n return x[:, 0]"),
    ]
    settings = ["algorithm=de", "budget.generations=400", "tracking.plots=none", "timeout=3"]
    run(here, "-m", f"problem={','.join(files)}", *settings, "workers=2", status=1)
    raised, crashed, hung, slow = results(here / "results" / "multirun")
    assert "ValueError: out of range" in raised["error"]
    assert "crashed" in crashed["error"]
    assert "no progress within timeout=3 " in hung["error"]
    assert slow["status"] == "FINISHED" and slow["seconds"] > 3
    assert_mirrored(here / "results" / "multirun")


@pytest.mark.parametrize(("number", "workers"), [(signal.SIGINT, 2), (signal.SIGTERM, 0)])
def test_a_signal_marks_runs_killed_and_leaves_no_process(here, number, workers):
    held, study = Held(here), here / "results" / "held"
    settings = ["-m", *held.settings, "seed=0,1,2"]
    with Command(here, *settings, f"workers={workers}") as command:
        command.until(lambda: list(study.glob("runs/*/.checkpoint")))
        # The whole group, as a terminal sends it.
        os.killpg(command.process.pid, number)
        assert command.status() == 130 and "Traceback" not in command.text
        assert not command.survivors()
    assert [row["status"] for row in rows(study)] == ["KILLED"] * 3
    killed = tracked(study)[1]
    assert [found.info.status for found in killed.values()] == ["KILLED"] * max(workers, 1)
    held.release()
    assert "continuing from the checkpoint" in run(here, *settings, "workers=0")
    assert set(killed) < {row["run_id"] for row in rows(study)}
    assert_mirrored(study)


def test_a_killed_driver_continues_from_its_checkpoints(here):
    held, study = Held(here), here / "results" / "held"
    settings = [*held.settings, "parallel=none,islands", "parallel.islands=2", "seed=0,1"]
    settings += ["parallel.interval=7"]

    def live():
        runs = tracked(study)[1].values() if (study.parent / "mlflow.db").exists() else ()
        return [r for r in runs if r.info.status == "RUNNING" and "best" in r.data.metrics]

    with Command(here, "-m", *settings, "workers=3") as command:
        command.until(lambda: len(live()) == 3)
        assert "another command is writing" in run(here, "-m", *settings, status=2)
        command.process.kill()
        eventually(lambda: not command.survivors(), 30)
    torn = next(study.glob("runs/*-s1-*/.checkpoint"))
    torn.write_bytes(torn.read_bytes()[:-9])
    held.release()
    text = run(here, "-m", *settings, "workers=0")
    assert (text.count("continuing from the checkpoint"), text.count("it is torn")) == (2, 1)
    assert outcomes(study) == undisturbed(*settings)
    assert_mirrored(study)
    assert not list(study.glob("runs/*/.checkpoint"))
    client, _ = tracked(study)
    for row in rows(study):
        steps = [point.step for point in client.get_metric_history(row["run_id"], "best")]
        assert len(steps) == len(set(steps))


def test_evaluations_are_spread_only_where_that_pays_and_a_process_can_start_ray_twice(here):
    code = "import time\ndef f(x):\n    time.sleep(0.003 * len(x))\n    return (x * x).sum(axis=1)"
    problems = f"problem={objective(here, 'dear', code)},sphere"
    settings = [problems, "algorithm=de", "budget.generations=10", "parallel=evaluations"]
    settings += ["tracking.plots=none"]
    script = (
        "import os, sys\nfrom orchestrator.study import run_study\nbefore = dict(os.environ)\n"
        "for name in 'ab': run_study([*sys.argv[1:], 'workers=2', f'study={name}'])\n"
        "assert all(os.environ.get(k) == before.get(k) for k in ('HOME', 'RAY_AUTH_TOKEN'))"
    )
    done = subprocess.run([sys.executable, "-c", script, *settings], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "sphere de seed=0: evaluated in place" in done.stderr
    dear, _ = results(here / "results" / "b")
    assert dear["diagnostics"]["spread_batches"] > dear["diagnostics"]["in_place_batches"]
    assert outcomes(here / "results" / "b") == undisturbed(*settings)
