"""`ui`: MLflow's web interface on an output folder, on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
import webbrowser
from pathlib import Path

import psutil

from orchestrator.processes import end_processes
from orchestrator.redaction import redact
from orchestrator.tracking.database import (
    artifact_root,
    follow_move,
    latest_experiment,
    prepare_database,
)
from orchestrator.tracking.location import (
    database_file,
    experiment_link,
    is_server,
    mlflow_environment,
)
from problems.errors import InputError

_HOST = "127.0.0.1"
_USUAL_PORT = 5000


def serve_ui(output: Path, uri: str | None, study: str | None, port: int | None) -> int:
    """Serve until interrupted. The link opens on the study's runs, or on the latest study's."""
    if is_server(uri):
        print(f"The runs are on the tracking server: {experiment_link(str(uri), None)}")
        return 0
    database, experiment = database_file(uri, output), None
    if database is not None:
        if not database.is_file():
            raise InputError(f"output: there is no {database}. Run a study first, or set output=.")
        if uri is None:
            follow_move(database)
        uri, experiment = prepare_database(database), latest_experiment(database, study)
    port = _free_port(port)
    environment = mlflow_environment() | {"MLFLOW_BACKEND_STORE_URI": str(uri)}
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--host", _HOST, "--workers", "1"]
    command += ["--port", str(port), "--no-serve-artifacts"]
    command += ["--default-artifact-root", artifact_root(database or output / "-")]
    # In an empty folder, so that the server can neither import the user's files nor litter.
    with tempfile.TemporaryDirectory() as folder, open(Path(folder) / "log", "w+") as log:
        server = subprocess.Popen(command, env=environment, cwd=folder, stdout=log, stderr=log)
        try:
            print("Starting the MLflow UI...", flush=True)
            if _comes_up(server, port):
                _announce(experiment_link(f"http://{_HOST}:{port}", experiment))
                server.wait()
            log.seek(0)
            print(f"error: the MLflow UI stopped:\n{redact(log.read()[-1500:])}", file=sys.stderr)
            return 1
        finally:
            if server.poll() is None:
                end_processes([psutil.Process(server.pid)])


def _free_port(wanted: int | None) -> int:
    for port in (wanted,) if wanted is not None else (_USUAL_PORT, 0):
        with socket.socket() as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((_HOST, port))
            except (OSError, OverflowError):
                continue
            return int(probe.getsockname()[1])
    raise InputError(f"--port: {wanted} is not free. Choose another, or leave it out.")


def _comes_up(server: "subprocess.Popen[bytes]", port: int) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    while server.poll() is None:
        try:
            direct.open(f"http://{_HOST}:{port}/health", timeout=2).close()
        except OSError:
            time.sleep(0.2)
        else:
            return True
    return False


def _announce(link: str) -> None:
    print(f"Open {link}\nCtrl-C stops the server.", flush=True)
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if sys.stdout.isatty() and has_screen:
        webbrowser.open(link)
