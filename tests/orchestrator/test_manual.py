"""The tutorials and the Python page, carried out as written."""

import math
import re

import pandas as pd
import pytest

import orchestrator
from orchestrator.report.statistics import seeds_needed
from tests.manual import DOCS, follow


def test_the_experimenters_tutorial(tmp_path):
    folder = tmp_path / "mes essais d'été"
    folder.mkdir()
    follow("experimenter.md", folder)
    sheets = [pd.read_excel(path) for path in folder.glob("results/*/runs/*auto*/run_sheet.xlsx")]
    runs = pd.concat(sheets).sort_values("run")
    assert list(runs["run"]) == list(range(1, 14))
    assert (runs["temperature (°C)"] + 2 * runs["time (min)"]).max() <= 270
    assert len(list(folder.glob("results/*/runs/*evaluate*/comparison.png"))) == 2


def test_the_researchers_tutorial(tmp_path):
    assert len(follow("researcher.md", tmp_path)["runs"]) == 36
    verdicts = set(pd.read_csv(tmp_path / "results/first/tables/rank_sum.csv")["verdict"])
    assert "A is better" in verdicts
    assert "too few seeds" not in verdicts
    assert (tmp_path / "results/first/tables/results.tex").exists()
    assert len(pd.read_csv(tmp_path / "results/tune/tables/by_F_CR.csv")) == 4


def test_the_python_page(tmp_path):
    names = follow("python.md", tmp_path)
    # Half the runs go to the upper end s, and half to sK / (s + 2K).
    assert list(names["best"].design["substrate"]) == pytest.approx([200 / 58, 50], rel=1e-3)
    assert names["six"].value == pytest.approx(names["best"].value, abs=0.01)
    assert (tmp_path / "sensitivity.pdf").read_bytes().startswith(b"%PDF")
    runs = names["runs"].set_index(["algorithm", "seed"])
    assert list(runs["status"]) == ["FINISHED"] * 4
    alone = orchestrator.solve("sphere", "pso", seed=1, budget={"generations": 20})
    assert alone.value == runs.loc[("pso", 1), "value"]


def test_the_table_of_seeds_needed():
    rows = re.findall(r"(?m)^\| (\d+) \| (\d+) \|$", (DOCS / "reports.md").read_text("utf-8"))
    assert rows
    assert all(seeds_needed(math.comb(int(count), 2)) == int(seeds) for count, seeds in rows)
