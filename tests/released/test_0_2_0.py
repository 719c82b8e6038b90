"""What a user of release 0.2.0 has stored still opens and runs."""

import json
from pathlib import Path

import pytest

from tests.orchestrator.harness import assert_mirrored, results, rows
from tests.released.stored import give, unpack

STORED = Path(__file__).with_name("0.2.0")
MANIFEST = json.loads((STORED / "manifest.json").read_bytes())


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    return unpack(STORED, tmp_path_factory.mktemp("released"))


@pytest.fixture
def output(unpacked, monkeypatch):
    monkeypatch.chdir(unpacked.parent)
    return unpacked


@pytest.mark.parametrize("name", MANIFEST["stopped"])
def test_the_same_command_continues_from_the_checkpoint(name, output, capsys):
    stopped = MANIFEST["stopped"][name]
    give(stopped["command"])
    said = capsys.readouterr().err
    assert f"continuing from the checkpoint at generation {stopped['generation']}." in said
    result = json.loads((output / "stopped/runs" / stopped["folder"] / "result.json").read_bytes())
    assert result["status"] == "FINISHED" and result["generations"] > stopped["generation"]


@pytest.mark.parametrize("name", MANIFEST["finished"])
def test_the_same_command_finds_its_finished_runs_whole(name, output):
    study = output / name
    table, stored = rows(study), results(study)
    for _ in range(2):
        give(MANIFEST["finished"][name])
        assert rows(study) == table
    assert results(study) == stored
    assert_mirrored(study)


def test_a_race_that_is_run_again_may_end_early(here, capsys):
    study = unpack(STORED, here) / "race"
    before = len(rows(study))
    give(MANIFEST["finished"]["race"] + " rerun=true")
    assert len(rows(study)) < before
    said = " ".join(capsys.readouterr().out.split())
    assert "of the grid's 250 runs" in said and "It ended early" in said
