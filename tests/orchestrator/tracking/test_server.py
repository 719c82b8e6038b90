"""A real MLflow server, behind a relay that the test can cut."""

import base64
import os
import select
import signal
import socket
import socketserver
import threading
import urllib.request
from contextlib import suppress

import pytest

from orchestrator.cli import run_command
from orchestrator.study import run_study
from tests.orchestrator.harness import (
    Command,
    Held,
    assert_mirrored,
    free_port,
    results,
    rows,
    tracked,
)


class Relay(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, port):
        super().__init__(("127.0.0.1", 0), None)
        self.port, self.cut, self.heard = port, False, b""
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def finish_request(self, client, _):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)) as server:
            while not self.cut:
                for end in select.select([client, server], [], [], 0.1)[0]:
                    if not (data := end.recv(1 << 16)):
                        return
                    self.heard += data[:1000]
                    (server if end is client else client).sendall(data)


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """`ui` on a folder with one run. It is a whole MLflow server."""
    folder, port = tmp_path_factory.mktemp("served"), free_port()
    run_study(["problem=sphere", "algorithm=de", "tracking.plots=none", f"output={folder}"])
    with Command(folder, "ui", f"output={folder}", "--port", str(port)) as command:
        command.until(lambda: "Open" in command.text)
        yield command, port, rows(folder / "sphere")[0]["run_id"]
        os.kill(command.process.pid, signal.SIGTERM)
        assert command.status() == 130 and not command.survivors()


def test_the_ui_opens_on_the_runs_and_serves_their_files(served):
    command, port, run_id = served
    assert f"127.0.0.1:{port}/#/experiments/1/runs?workflowType=machine_learning" in command.text
    link = f"http://127.0.0.1:{port}/get-artifact?path=design.csv&run_uuid={run_id}"
    assert urllib.request.urlopen(link).read().startswith(b"x1,")


def test_an_outage_loses_nothing_and_credentials_are_kept_out(here, served):
    held, study, direct = Held(here), here / "results" / "held", f"http://127.0.0.1:{served[1]}"
    with Relay(served[1]) as relay:
        uri = f"http://ada:s3cret%21@127.0.0.1:{relay.server_address[1]}"
        settings = ["-m", *held.settings, "seed=0,1", "workers=0", f"tracking.uri={uri}"]
        with Command(here, *settings) as command:
            command.until(lambda: any(r.data.metrics for r in tracked(study, direct)[1].values()))
            relay.cut = True
            command.until(lambda: "out of reach" in command.text)
            held.release()
            assert "the next start of this study sends what is missing" in command.succeeds()
        before = results(study)
        assert [result["status"] for result in before] == ["FINISHED"] * 2
        relay.cut = False
        with Command(here, *settings) as command:
            assert "2 finished before" in command.succeeds()
        relay.shutdown()
    assert [result["stamp"] for result in results(study)] == [result["stamp"] for result in before]
    assert_mirrored(study, direct)
    assert base64.b64encode(b"ada:s3cret!") in relay.heard
    assert "s3cret" not in str(tracked(study, direct)[1])
    assert not [p for p in here.rglob("*") if p.is_file() and b"s3cret" in p.read_bytes()]


@pytest.mark.parametrize("scheme", ["http", "postgresql"])
def test_a_store_that_is_not_there_is_refused_at_the_start(here, capsys, scheme):
    uri = f"tracking.uri={scheme}://ada:s3cret@127.0.0.1:{free_port()}"
    assert run_command(["problem=sphere", "algorithm=de", uri]) == 2
    message = capsys.readouterr().err
    assert "cannot reach" in message and "s3cret" not in message
    assert not os.listdir()


def test_a_silent_server_is_refused_at_the_start(here, capsys, monkeypatch):
    monkeypatch.setattr("orchestrator.tracking.location._PROBE_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{silent.getsockname()[1]}")
        assert run_command(["problem=sphere", "algorithm=de"]) == 2
    assert "timed out" in capsys.readouterr().err
