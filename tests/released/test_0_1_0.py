"""What a user of release 0.1.0 has stored and written still opens and runs."""

import json
import runpy
import shutil
from pathlib import Path

import pytest

from orchestrator.config import load_problem
from orchestrator.schedule.islands import IslandRun
from orchestrator.schedule.progress import OnePopulation
from orchestrator.store.checkpoint import load_checkpoint
from orchestrator.study.records import folder_of
from problems.build import build_problem
from tests.orchestrator.harness import assert_mirrored, plan, results, rows, tracked
from tests.orchestrator.schedule.bench import ShuffledPool, see_through
from tests.released.stored import give, unpack

STORED = Path(__file__).with_name("0.1.0")
MANIFEST = json.loads((STORED / "manifest.json").read_bytes())
PROBLEMS = sorted(
    {path.name for path in STORED.glob("inputs/*.yaml")} - {"cloud.yaml", "sweep.yaml"}
)

UNCHANGED = ("de", "pso", "mpso", "cloud.yaml", "evaluations", "islands", "islands_cloud")
"""These algorithms still take the steps that they took, so they must end where 0.1.0 did."""


@pytest.fixture
def output(here):
    return unpack(STORED, here)


@pytest.fixture(scope="module")
def untouched(tmp_path_factory):
    return unpack(STORED, tmp_path_factory.mktemp("released"))


@pytest.mark.parametrize("name", MANIFEST["stopped"])
def test_a_checkpoint_continues_from_its_generation(name, untouched, monkeypatch):
    monkeypatch.chdir(untouched.parent)
    stopped = MANIFEST["stopped"][name]
    run = plan(*stopped["command"].split()).rows[0].run
    assert folder_of(run) == f"runs/{stopped['folder']}"
    kind = IslandRun if run.recipe.migration else OnePopulation
    progress = load_checkpoint(untouched / "stopped" / folder_of(run), run.key, kind)
    assert progress.generation == stopped["generation"]
    so_far = progress.curves()["best"][:-1]

    product = see_through(run, progress, ShuffledPool(2))
    curve = json.loads(product.files["curves.json"])["best"]
    assert curve[: len(so_far)] == [list(point) for point in so_far]
    assert product.fields["generations"] > stopped["generation"]
    value = product.fields["value"]
    if name in UNCHANGED:
        assert value == pytest.approx(stopped["value"], rel=1e-9)
        assert product.fields["evaluations"] == stopped["evaluations"]
    elif name in ("auto_approximate", "auto_prior"):
        assert value == pytest.approx(stopped["value"], rel=1e-5)


def test_the_same_command_finishes_a_stopped_run_as_the_same_run_in_mlflow(output, capsys):
    stopped, study = MANIFEST["stopped"]["islands_cloud"], output / "stopped"
    killed = json.loads((study / "runs" / stopped["folder"] / "result.json").read_bytes())
    give(stopped["command"])
    said = capsys.readouterr().err
    assert "continuing from the checkpoint at generation 6." in said and "Restarting" not in said
    [result] = results(study)
    assert result["value"] == pytest.approx(stopped["value"], rel=1e-9)
    assert result["run_id"] == killed["run_id"]
    assert tracked(study)[1][result["run_id"]].info.status == "FINISHED"


@pytest.mark.parametrize("name", ["finished", "single"])
def test_the_same_command_finds_its_finished_runs_whole(name, output, capsys):
    study = output / name
    table, stored = rows(study), results(study)
    files = {path: path.read_bytes() for path in study.glob("runs/*/*.*")}
    give(MANIFEST["finished"][name])
    assert f"An earlier release computed {len(table)} finished run" in capsys.readouterr().err
    assert [{key: row[key] for key in table[0]} for row in rows(study)] == table
    assert results(study) == stored
    assert {path: path.read_bytes() for path in files} == files
    assert_mirrored(study)
    client, runs = tracked(study)
    for row in table:
        assert runs[row["run_id"]].data.metrics["value"] == float(row["value"])
        assert "design.csv" in [file.path for file in client.list_artifacts(row["run_id"])]
    assert (study / "report.html").exists() == (len(table) > 1)


def test_a_design_gets_the_value_that_it_had(output):
    [before] = results(output / "evaluated")
    give(MANIFEST["finished"]["evaluated"])
    [after] = results(output / "evaluated")
    assert after["value"] == pytest.approx(before["value"], rel=1e-9)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_problem_file_builds(name):
    problem = build_problem(load_problem(STORED / "inputs" / name))
    assert len(problem.lower) == len(problem.upper) > 0


def test_a_script_that_uses_every_documented_name_runs(here):
    shutil.copytree(STORED / "inputs", here, dirs_exist_ok=True)
    assert len(runpy.run_path("script.py")["runs"]) == 4
