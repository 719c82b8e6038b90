import json
import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from orchestrator.cli import run_command
from orchestrator.study import run_study
from tests.orchestrator.harness import assert_mirrored, objective, outcomes, results, rows, tracked

QUICK = ["algorithm=mpso", "budget.generations=20", "workers=0"]
GRID = ["problem=quadratic_v2r6", *QUICK, "algorithm.K=1,1.2", "seed=0,1"]
BARE = ["problem=sphere", *QUICK, "tracking.plots=none"]
WALK = """\
from dataclasses import dataclass
from algorithms import Algorithm, State

@dataclass(kw_only=True, eq=False)
class Here(State):
    steps: int = 0

class Walk(Algorithm):
    tries: int = 3

    def start(self, task, rng):
        return Here(rng=rng)

    def step(self, state, task):
        task.loss(state.rng.uniform(task.lower, task.upper, (self.tries, len(task.lower))))
"""


def study(*overrides):
    return run_study(list(overrides)).parent


def stamps(folder):
    return [result["stamp"] for result in results(folder)]


def drawn(folder):
    return [(folder / row["folder"] / "sensitivity.png").exists() for row in rows(folder)]


def test_a_grid_is_stored_and_mirrored(here, capsys):
    folder = study(*GRID, "output=out é put")
    table = rows(folder)
    assert list(table[0]) == [
        *("run_id", "problem", "algorithm", "seed", "algorithm.K", "status", "value"),
        *("efficiency_bound", "evaluations", "seconds", "folder"),
    ]
    assert sorted(os.listdir()) == ["out é put"]
    assert "4/4 runs done, 0 failed" in capsys.readouterr().err
    assert_mirrored(folder)
    client, runs = tracked(folder)
    for row, result in zip(table, results(folder), strict=True):
        run, path = runs.pop(row["run_id"]), folder / row["folder"]
        assert {key: str(result[key]) for key in row} == row
        assert float(run.data.params["algorithm.K"]) == float(row["algorithm.K"])
        assert run.data.params["problem"] == "quadratic_v2r6"
        for key in ("value", "efficiency_bound", "evaluations", "seconds"):
            assert run.data.metrics[key] == float(row[key])
        assert run.data.metrics["max_sensitivity"] == result["diagnostics"]["max_sensitivity"]
        curves = json.loads((path / "curves.json").read_text())
        for name, curve in {"best": curves["best"], **curves["inner"]}.items():
            assert [
                [m.step, m.value] for m in client.get_metric_history(row["run_id"], name)
            ] == curve
        artifacts = Path(client.download_artifacts(row["run_id"], ""))
        assert {"design.csv", "convergence.png", "sensitivity.png"} < set(os.listdir(path))
        assert {file.name: file.read_bytes() for file in artifacts.iterdir()} == {
            file.name: file.read_bytes() for file in path.iterdir()
        }
    [summary] = runs
    assert "report.html" in [artifact.path for artifact in client.list_artifacts(summary)]


def test_only_what_is_missing_is_done(here):
    folder = study(*BARE, "seed=0,1,2")
    first, designs = stamps(folder), outcomes(folder)
    (folder / rows(folder)[1]["folder"] / "result.json").write_text("{")
    (folder / rows(folder)[2]["folder"] / "design.csv").unlink()
    study(*BARE, "seed=0,1,2,3")
    assert [new == old for new, old in zip(stamps(folder), first, strict=False)] == [
        True,
        False,
        False,
    ]
    assert outcomes(folder)[:3] == designs
    assert_mirrored(folder)
    before = stamps(folder)
    study(*BARE, "seed=0,1,2,3", "rerun=true")
    assert not set(before) & set(stamps(folder))
    assert_mirrored(folder)
    study(*BARE, "seed=3")
    assert (len(rows(folder)), len(os.listdir(folder / "runs"))) == (1, 4)
    assert not (folder / "report.html").exists()


def test_plots_go_to_the_best_run_and_are_added_later_without_a_search(here):
    folder = study(*BARE, "seed=0,1,2")
    before, values = rows(folder), [float(row["value"]) for row in rows(folder)]
    assert drawn(folder) == [False] * 3
    study(*BARE, "seed=0,1,2", "tracking.plots=best")
    assert drawn(folder) == [value == min(values) for value in values]
    study(*BARE, "seed=0,1,2", "tracking.plots=all")
    assert drawn(folder) == [True] * 3
    assert rows(folder) == before
    client, _ = tracked(folder)
    assert "sensitivity.png" in [file.path for file in client.list_artifacts(before[0]["run_id"])]


def test_a_failed_run_is_recorded_and_tried_again_by_the_same_command(here):
    code = "def f(x):\n    return x[0] + len(open('licence').read())\n"
    command = ["-m", *BARE, f"problem={objective(here, 'shy', code, batch=False)},sphere"]
    folder = here / "results" / "multirun"
    assert run_command(command) == 1
    failed, finished = results(folder)
    assert (failed["status"], finished["status"]) == ("FAILED", "FINISHED")
    assert "licence" in failed["error"]
    assert "shy.py" in (folder / failed["folder"] / "error.txt").read_text()
    assert_mirrored(folder)
    (here / "licence").touch()
    assert run_command(command) == 0
    assert stamps(folder)[1] == finished["stamp"]
    assert not (folder / failed["folder"] / "error.txt").exists()
    assert_mirrored(folder)


def test_a_hang_in_process_is_failed_after_the_time_limit(here):
    stuck = objective(here, "stuck", "import time\ndef f(x):\n    while True: time.sleep(0.01)")
    folder = study(*BARE, f"problem={stuck},sphere", "timeout=1")
    assert [result["status"] for result in results(folder)] == ["FAILED", "FINISHED"]
    assert "no progress within timeout=1 " in results(folder)[0]["error"]


def test_config_yaml_repeats_a_run_without_the_users_files(here):
    mine = here / "mine"
    mine.mkdir()
    (mine / "walk.py").write_text(WALK)
    (mine / "walk.yaml").write_text("python: walk.py:Walk\ntries: 5")
    (mine / "done.csv").write_text("NO,lid\n0.5,on\n")
    (mine / "gas.yaml").write_text(
        "factors: {NO: {range: [0, 1], unit: '${oc.env:HOME}'}, lid: {categories: [on, off]}}\n"
        "model: {terms: linear}\ncriterion: D\nruns: 4\nexisting: done.csv\n"
    )
    folder = study(
        *("problem=mine/gas.yaml", *BARE[1:], "algorithm=de", "seed=5", "parallel=islands"),
        *("parallel.interval=4", "parallel.algorithms=[mine/walk.yaml,de,jade]"),
    )
    shutil.rmtree(mine)
    again = ["-cp", str(folder / rows(folder)[0]["folder"]), "output=again", "workers=0"]
    assert run_command([*again, "tracking.plots=none"]) == 0
    assert outcomes(here / "again" / "gas") == outcomes(folder)
    assert "${oc.env:HOME}" in results(folder)[0]["settings"]["problem.factors"]["NO"]["unit"]


def test_equal_runs_in_two_blocks_are_done_once_and_labels_stay_text(here):
    (here / "two.yaml").write_text(
        "blocks: {'=1+1': {params: {seed: '0,1'}}, b: {params: {seed: 1}}}"
    )
    folder = study("+sweep=two.yaml", *BARE)
    assert [row["block"] for row in rows(folder)] == ["'=1+1", "'=1+1", "b"]
    assert len(os.listdir(folder / "runs")) == 2


def test_a_moved_folder_and_a_lost_database_are_mended(here):
    study(*BARE)
    moved = (here / "results").rename(here / "100% moved?") / "sphere"
    study(*BARE, "output=100% moved?")
    (moved.parent / "mlflow.db").rename(here / "mlflow.db")
    client, runs = tracked(moved, f"sqlite:///{here}/mlflow.db")
    assert "design.csv" in [file.path for file in client.list_artifacts(next(iter(runs)))]
    before = stamps(moved)
    folder = moved.parent.rename(here / "results") / "sphere"
    study(*BARE)
    assert stamps(folder) == before
    assert_mirrored(folder)


def test_a_repeat_keeps_a_run_sheet_that_was_filled_in(here):
    settings = ("problem=quadratic_v2r6", *BARE[1:])
    folder = study(*settings)
    sheet = folder / rows(folder)[0]["folder"] / "run_sheet.csv"
    sheet.write_text("measurements")
    os.utime(sheet, (0, sheet.stat().st_mtime + 60))
    study(*settings, "rerun=true")
    assert [path.read_text() for path in sheet.parent.glob("edited_*")] == ["measurements"]


def test_rounding_and_polishing_reach_the_result(here):
    settings = ("problem=arrhenius", *QUICK, "polish=true", "round_to=6")
    [result] = results(study(*settings, "tracking.plots=none"))
    assert result["kind"] == "exact" and result["reference"] is None
    assert {"value_before_polish", "rounding_efficiency"} < result["diagnostics"].keys()
    folder = study(*settings)
    assert drawn(folder) == [True] and results(folder)[0]["value"] == result["value"]


def test_a_study_runs_off_the_main_thread(here):
    with ThreadPoolExecutor(1) as thread:
        assert rows(thread.submit(study, *BARE).result())[0]["status"] == "FINISHED"


@pytest.mark.parametrize("designs", ["a.csv,b é.csv", "[a.csv,b é.csv]"])
def test_evaluate_stores_each_design_like_a_run(here, designs):
    (here / "a.csv").write_text("x1,x2\n-1,-1\n-1,1\n1,-1\n1,1\n")
    (here / "b é.csv").write_text("x1,x2\n-1,-1\n1,1\n0,0\n")
    command = ["evaluate", "problem=quadratic_v2r6", "problem.model.terms=linear"]
    for _ in range(2):
        assert run_command([*command, f"design={designs}", "tracking.plots=none"]) == 0
    folder = here / "results" / "quadratic_v2r6"
    factorial, singular = rows(folder)
    assert float(factorial["value"]) == pytest.approx(0, abs=1e-12)
    assert singular["value"] == "" and singular["design"] == "b é.csv"
    assert set(tracked(folder)[1]) == {factorial["run_id"], singular["run_id"]}
