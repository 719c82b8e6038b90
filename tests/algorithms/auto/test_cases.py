"""Small problems of the kind that users bring."""

import numpy as np
import pytest

from tests.catalogue import problem
from tests.solving import solve


def test_an_a_optimal_factorial_weighs_the_corners_alike():
    found = solve(
        problem("factors: {x: {levels: [-1, 1], count: 2}}\nmodel: {terms: linear}\ncriterion: A")
    )
    assert found.value == pytest.approx(3)
    assert found.design.weights == pytest.approx([0.25] * 4)
    assert found.maximum == "enumerated"


def test_a_blend_with_a_category():
    parts = ["flour", "sugar", "fat"]
    blends = ["flour*sugar", "flour*fat", "sugar*fat", "flour*sugar*fat"]
    factors = {name: {"range": [0, 100], "step": 10} for name in parts}
    keys = {
        "factors": {**factors, "oven": {"categories": ["deck", "fan"]}},
        "mixture": {"components": parts, "total": 100},
        "model": {"terms": [*parts, *blends, "oven*flour", "oven*sugar"]},
        "runs": 20,
    }
    found = solve(problem(keys))
    assert found.value >= -31.489865
    assert (found.design.points[:, :3].sum(axis=1) == 100).all()


def test_a_cubic_on_a_square_with_a_corner_cut():
    found = solve(
        problem(
            "factors: {temperature: {range: [110, 180]}, time: {range: [17, 23]}}\n"
            "constraints: [temperature + 35*time >= 775]\nmodel: {terms: cubic}\nruns: 15"
        )
    )
    assert found.value >= -19.282895
    assert (found.design.points @ [1, 35] >= 775).all()


def test_one_parameter_of_two():
    found = solve(
        problem(
            "factors: {S: {range: [0, 10]}}\ncriterion: c\nestimate: K\n"
            "model: {mean: V*S/(K + S), parameters: {V: 5, K: 2}}"
        )
    )
    assert found.value == pytest.approx(11.2706, abs=1e-4)
    assert found.design.points[:, 0] == pytest.approx([1.054, 10], abs=1e-3)
    assert found.design.weights[0] == pytest.approx(0.707, abs=1e-3)


def test_only_categories_with_names_like_booleans():
    built = problem(
        "factors:\n  NO: {categories: [yes, no]}\n  supplier: {categories: [north, south, west]}\n"
        "  stirrer: {categories: [on, off]}\nmodel: {terms: linear}\nruns: 12"
    )
    assert built.region.names[0] == "NO"
    assert built.region.factors[2].categories == ("on", "off")
    assert solve(built).value == pytest.approx(-1.09861, abs=1e-5)


def test_the_best_design_may_repeat_points():
    text = "factors: {x: {range: [-1, 1], step: 0.1}}\nmodel: {terms: quadratic}\nruns: 9"
    found = solve(problem(text))
    assert found.design.points[:, 0].tolist() == np.repeat([-1, 0, 1], 3).tolist()
    assert found.value == pytest.approx(-1.90954, abs=1e-5)
    assert found.efficiency_bound == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("algorithm", ["auto", "de"])
def test_an_objective_undefined_on_half_the_box(algorithm):
    text = (
        "factors: {x: {range: [-1, 1]}, y: {range: [-3, 3]}, z: {range: [2, 2]}}\n"
        "minimize: sqrt(x) + (y - 1)^2 + z"
    )
    found = solve(problem(text), algorithm)
    assert found.value == pytest.approx(2, abs=1e-3)
    assert found.design.points[0] == pytest.approx([0, 1, 2], abs=0.03)
