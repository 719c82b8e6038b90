import pytest
import yaml

from algorithms.registry import REGISTRY, make_algorithm, parameters
from problems.errors import InputError
from tests.algorithms.harness import algorithm, run
from tests.catalogue import CONF, problem


def test_every_algorithm_has_a_file():
    assert {path.stem for path in (CONF / "algorithm").glob("*.yaml")} == set(REGISTRY)


@pytest.mark.parametrize("name", REGISTRY)
def test_a_file_lists_every_parameter_at_its_default(name):
    config = yaml.safe_load((CONF / "algorithm" / f"{name}.yaml").read_text())
    assert set(config) == {"name", "description", *parameters(algorithm(name))}
    assert make_algorithm(config) == algorithm(name)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("novd", {}, "Did you mean 'novde'"),
        ("mpso", {"k": 1}, r"algorithm\.k: unknown key\. Did you mean 'K'"),
        ("mga_sd", {"stepp": 1}, "Did you mean 'step'"),
        ("mga_sd", {"step": 0}, r"algorithm\.step: should be greater than 0"),
        ("de", {"strategy": "rand/3"}, r"algorithm\.strategy: .*'rand/2'"),
        ("de", {"CR": 1.5}, r"algorithm\.CR"),
        ("de", {"F": float("nan")}, r"algorithm\.F"),
        ("de", {"strategy": "rand/2", "population": 5}, "at least 6 members"),
        ("de", {"population": 100_000}, "too much memory"),
        ("novde", {"p1": 0.95}, r"algorithm\.p1"),
        ("ga", {"crossover_points": 801}, "only 800 variables"),
    ],
)
def test_bad_settings_are_named(name, settings, message):
    with pytest.raises(InputError, match=message):
        run(algorithm(name, **settings), problem("logistic7_b3_pm1"), generations=0)
