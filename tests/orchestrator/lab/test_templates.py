import re

import pytest

import orchestrator
from orchestrator.lab.templates import KINDS, write_template
from problems.errors import InputError
from tests.catalogue import problem


@pytest.mark.parametrize("kind", KINDS)
def test_each_template_is_a_problem_that_can_be_solved(tmp_path, kind):
    write_template(kind.replace("_", "-"), path := tmp_path / "new folder" / "é.yaml")
    result = orchestrator.solve(path, "de", budget={"generations": 30})
    assert 0 < abs(result.value) < 100
    assert len(result.design) == (problem(path.read_text("utf-8")).runs or 1)


def test_the_alternatives_in_the_comments_work_too(tmp_path):
    write_template("objective", path := tmp_path / "o.yaml")
    text = re.sub(r"(?m)^maximize:.*|^# (?=responses:|  )", "", path.read_text("utf-8"))
    assert problem(text).criterion == "maximize"
    write_template("response_surface", path := tmp_path / "r.yaml")
    text = re.sub(r"(?m)^  # ", "  ", path.read_text("utf-8"))
    assert "speed" in problem(text, runs=20).region.names


def test_a_file_is_never_overwritten(tmp_path):
    (path := tmp_path / "mine.yaml").write_text("mine")
    with pytest.raises(InputError, match="exists"):
        write_template("mixture", path)
    assert path.read_text() == "mine"


def test_a_misspelt_kind_gets_the_nearest(tmp_path):
    with pytest.raises(InputError, match="Did you mean 'mixture'"):
        write_template("mixtur", tmp_path / "m.yaml")
    assert not list(tmp_path.iterdir())
