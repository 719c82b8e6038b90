"""The manual's page on algorithms, whose example runs on real Ray workers."""

import csv
import json
import re

import pytest

from algorithms.registry import REGISTRY, make_algorithm, parameters
from problems.errors import InputError
from tests.algorithms.harness import algorithm, run
from tests.catalogue import best_known, problem
from tests.manual import DOCS, follow


def test_the_example_gives_the_same_design_on_workers_as_in_process(tmp_path):
    follow("algorithms.md", tmp_path)
    study = tmp_path / "results" / "arrhenius"
    with open(study / "runs.csv") as table:
        rows = [row for row in csv.DictReader(table) if row["algorithm"] == "cloud"]
    assert [float(row["value"]) for row in rows] == pytest.approx([best_known("arrhenius")] * 2)
    cloud = make_algorithm(
        {"python": "cloud.py:Cloud", "shrink": 0.95, "population": 20},
        {"cloud.py": (tmp_path / "cloud.py").read_bytes()},
    )
    search = run(cloud, problem("arrhenius"), int(rows[1]["seed"]), generations=200)
    curves = json.loads((study / rows[1]["folder"] / "curves.json").read_text())
    assert curves["best"] == [[spent, -loss] for spent, loss in search.trace.best]
    assert curves["inner"]["radius"][-1] == pytest.approx([200, 0.3 * 0.95**200])


@pytest.mark.parametrize(
    "code", ["class Mine: pass", "from algorithms import Algorithm\nclass Mine(Algorithm): pass"]
)
def test_a_class_without_the_protocol_is_refused(code):
    with pytest.raises(InputError, match=r"algorithm\.python: .* start and step"):
        make_algorithm({"python": "mine.py:Mine"}, {"mine.py": code.encode()})


def test_the_page_names_every_algorithm_and_parameter():
    named = set(re.findall(r"`(?:algorithm\.)?(\w+)`", (DOCS / "algorithms.md").read_text("utf-8")))
    others = [name for name in REGISTRY if name != "auto"]
    assert {*REGISTRY, *(key for name in others for key in parameters(algorithm(name)))} <= named
