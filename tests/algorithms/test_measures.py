import numpy as np
import pytest

from algorithms.measures import Measures
from problems.design import Design
from tests.catalogue import problem


def test_distance_is_taken_on_the_named_problems_only():
    measures, design = (
        Measures(optima={"sphere": [1, 1], "rastrigin_5": 0}),
        Design(np.array([[4.0, 5]])),
    )
    assert measures.take(problem("sphere"), design) == {"distance": 5}
    assert measures.take(problem("rastrigin_5"), Design(np.full((1, 5), 5**0.5))) == pytest.approx(
        {"distance": 5}
    )
    assert measures.take(problem("chemical_process"), design) == {}
    with pytest.raises(ValueError, match=r"measures\.optima\.sphere"):
        Measures(optima={"sphere": [1, 2, 3]}).take(problem("sphere"), design)


def test_phase_one_md_is_the_largest_scaled_distance_to_the_design():
    factors = {"x": {"range": [0, 10]}}
    given = problem(
        {"factors": factors, "constraints": ["2 <= x <= 8"], "criterion": "coverage", "runs": 20}
    )
    figures = Measures(phase_one_points=2000).take(given, Design(np.array([[2.0], [4.0]])))
    assert figures == pytest.approx({"phase_one_md": 0.4}, abs=0.005)
    assert Measures(phase_one_points=10).take(problem("sphere"), Design(np.zeros((1, 2)))) == {}
