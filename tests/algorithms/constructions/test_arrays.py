"""Each construction against its definition or a published table, and `auto` built on them."""

from itertools import combinations
from math import comb

import numpy as np
import pytest

from algorithms.constructions.codes import nordstrom_robinson
from algorithms.constructions.determinants import large_determinants
from algorithms.constructions.fields import field
from algorithms.constructions.fractions import regular_fraction
from algorithms.constructions.hadamard import conference, hadamard
from algorithms.constructions.orthogonal import orthogonal_array
from algorithms.search import best_design
from tests.catalogue import problem
from tests.solving import search, solve


def is_balanced(array, levels, strength=2):
    for some in map(list, combinations(range(len(levels)), strength)):
        shape = np.array(levels)[some]
        cells = np.ravel_multi_index(array[:, some].T, shape)
        if np.ptp(np.bincount(cells, minlength=shape.prod())):
            return False
    return True


def screening(runs, width, **more):
    factors = {"x": {"range": [-1, 1], "count": width}}
    return problem({"factors": factors, "model": {"terms": "linear"}, "runs": runs, **more})


@pytest.mark.parametrize("order", [2, 3, 4, 8, 9, 25, 27])
def test_fields_obey_the_axioms(order):
    add, times, negative, inverse, _ = field(order)
    a, b, c = np.indices((order,) * 3)
    assert (times[a, add[b, c]] == add[times[a, b], times[a, c]]).all()
    assert (times[a, times[b, c]] == times[times[a, b], c]).all()
    assert not add[np.arange(order), negative].any()
    assert (times[np.arange(1, order), inverse[1:]] == 1).all()


def test_hadamard_matrices_of_every_order_to_100():
    for order in range(4, 101, 4):
        matrix = hadamard(order)
        assert (np.abs(matrix) == 1).all()
        assert (matrix.T @ matrix == order * np.eye(order)).all()
        assert (matrix[:, 0] == 1).all()


def test_conference_matrices():
    for order in (*range(2, 21, 2), 26, 28, 40, 50):
        matrix = conference(order)
        assert (np.abs(matrix) == 1 - np.eye(order)).all()
        assert (matrix.T @ matrix == (order - 1) * np.eye(order)).all()
    assert conference(22) is None


@pytest.mark.parametrize(
    ("runs", "counts"),
    [
        (16, {4: 2, 2: 9}),
        (18, {2: 1, 3: 7}),
        (18, {3: 6, 6: 1}),
        (32, {2: 1, 4: 9}),
        (36, {2: 11, 3: 12}),
        (36, {6: 3}),
        (50, {2: 1, 5: 11}),
        (54, {2: 1, 3: 25}),
        (108, {3: 36}),
        (162, {9: 19}),
    ],
)
def test_orthogonal_arrays(runs, counts):
    levels = tuple(n for n, count in counts.items() for _ in range(count))
    assert is_balanced(orthogonal_array(runs, levels), levels)


def test_any_array_that_is_made_is_orthogonal():
    rng, made = np.random.default_rng(0), 0
    for _ in range(300):
        levels = tuple(rng.choice([2, 2, 2, 3, 3, 4, 6], rng.integers(2, 7)).tolist())
        array = orthogonal_array(int(rng.choice([12, 24, 36, 48, 72, 96, 144])), levels)
        made += array is not None
        assert array is None or is_balanced(array, levels)
    assert made > 100
    assert orthogonal_array(36, (6,) * 4) is None  # Euler's officers


@pytest.mark.parametrize(
    ("runs", "width", "words"),  # of three, four and five letters (Chen, Sun and Wu, 1993)
    [
        (16, 9, [4, 14, 8]),
        (32, 7, [0, 1, 2]),
        (32, 9, [0, 6, 8]),
        (32, 10, [0, 10, 16]),
        (32, 16, [0, 140, 0]),
        (64, 12, [0, 6, 24]),
        (64, 20, [0, 125, 256]),
    ],
)
def test_fractions_have_minimum_aberration(runs, width, words):
    weights = regular_fraction(runs, 2, width).sum(axis=1).tolist()

    def count(n):  # by MacWilliams's identity
        terms = (
            (-1) ** i * comb(w, i) * comb(width - w, n - i) for w in weights for i in range(n + 1)
        )
        return sum(terms) / runs

    assert [count(3), count(4), count(5)] == words


def test_a_three_level_fraction_of_resolution_five():
    assert is_balanced(regular_fraction(243, 3, 11), (3,) * 11, 4)


@pytest.mark.parametrize(("order", "known"), [(14, 9477), (18, 1114112), (22, 195312500)])
def test_maximal_determinants(order, known):
    found = max(abs(np.linalg.det(matrix)) for matrix in large_determinants(order))
    assert found == pytest.approx(known * 2 ** (order - 1))


@pytest.mark.parametrize(
    ("factors", "terms", "runs", "value"),
    [
        ({"x": {"levels": [-1, 1], "count": 27}}, "linear", 28, 0),
        ({"x": {"range": [1, 100], "scale": "log", "count": 11}}, "interactions", 128, 0),
        ({"x": {"categories": list("abc"), "count": 13}}, "linear", 27, -13 * np.log(3)),
    ],
)
def test_auto_stops_at_once_on_an_orthogonal_design(factors, terms, runs, value):
    posed = problem({"factors": factors, "model": {"terms": terms}, "runs": runs})
    found = search(posed)
    assert (found.stop, found.ledger.generation) == ("certified", 0)
    assert posed.value(best_design(found, posed)) == pytest.approx(value, abs=1e-9)


def test_a_large_orthogonal_design_is_reported_as_optimal():
    assert solve(screening(92, 91)).efficiency_bound == pytest.approx(1, abs=1e-9)


def test_of_equally_good_designs_the_least_aliased_is_taken():
    points = solve(screening(24, 12)).design.points
    assert is_balanced((points > 0).astype(int), (2,) * 12, 3)


@pytest.mark.parametrize(("runs", "determinant"), [(29, 28**24 * 53), (27, 28**24 * 3)])
def test_a_run_is_added_or_dropped(runs, determinant):
    found = solve(screening(runs, 24), generations=1)
    assert found.value >= np.log(float(determinant) / runs**25) - 1e-9


def test_a_construction_gives_way_to_constraints_and_budgets():
    posed = screening(12, 7, constraints=["x1 + x2 + x3 <= 1"], repeats=False)
    points = solve(posed, generations=1).design.points
    assert (points[:, :3].sum(axis=1) <= 1 + 1e-9).all()
    assert len(np.unique(points, axis=0)) == 12
    for allowed in (1, 2, 3, 50):
        assert search(posed, evaluations=allowed).ledger.evaluations <= allowed


def test_the_nordstrom_robinson_array_has_strength_four_and_is_found():
    assert is_balanced(nordstrom_robinson(128, 15), (2,) * 15, strength=4)
    found = search(screening(128, 14, model={"terms": "interactions"}))
    assert found.stop == "certified" and found.ledger.best_loss == pytest.approx(0, abs=1e-9)
