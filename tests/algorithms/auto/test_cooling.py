"""Long tabu searches on large models, and what their islands do with migrants."""

import copy

import numpy as np
import pytest

from algorithms.auto import effort
from algorithms.budget import Budget
from algorithms.islands import emigrants, settle
from algorithms.migration import Migration
from algorithms.registry import make_algorithm
from algorithms.search import Search, advance, best_design
from tests.catalogue import problem
from tests.solving import search

LARGE = "factors: {x: {levels: [-1, 0, 1], count: 8}}\nmodel: {terms: quadratic}\nruns: 70\n"
AUTO, BUDGET = make_algorithm({"name": "auto"}), Budget(generations=30)


@pytest.fixture(scope="module")
def large():
    return problem(LARGE)


def at(generation, built, stream):
    found = Search(0, stream)
    advance(found, AUTO, built, BUDGET, until=generation)
    return found


def test_the_value_is_numpys_and_beats_as_many_short_searches(monkeypatch):
    built = problem(LARGE, runs=80, factors={"x": {"levels": [-1, 0, 1], "count": 9}})
    cooled = [search(built, seed=seed, generations=24) for seed in range(3)]
    x = best_design(cooled[0], built).points
    i, j = np.triu_indices(9)
    rows = np.hstack([np.ones((80, 1)), x, x[:, i] * x[:, j]])
    assert -cooled[0].ledger.best_loss == pytest.approx(np.linalg.slogdet(rows.T @ rows / 80)[1])
    monkeypatch.setattr(effort, "is_cooled", lambda _: False)
    separate = [search(built, seed=seed, generations=24) for seed in range(3)]
    assert sum(s.ledger.best_loss for s in cooled) < sum(s.ledger.best_loss for s in separate)


@pytest.mark.parametrize(("generation", "is_taken"), [(4, False), (15, True)])
def test_a_better_migrant_is_followed_only_late_in_a_cooling(large, generation, is_taken):
    ahead, behind = sorted(
        (at(generation, large, stream) for stream in range(2)), key=lambda s: s.state.losses[0]
    )
    for host, other, changes in ((behind, ahead, is_taken), (ahead, behind, False)):
        alone, host = copy.deepcopy(host), copy.deepcopy(host)
        sent = emigrants(other, Migration())
        settle(host, AUTO, Migration(), [sent])
        for each in (alone, host):
            advance(each, AUTO, large, BUDGET, until=generation + 1)
        assert np.array_equal(host.state.walk, alone.state.walk) != changes
        assert not changes or host.state.losses[0] <= sent.losses[0] + 1e-9


def test_a_new_round_starts_afresh_and_keeps_the_best(large):
    found = at(24, large, 0)
    best = found.ledger.best_loss
    advance(found, AUTO, large, BUDGET, until=25)
    assert found.state.losses.min() > best == found.ledger.best_loss == found.state.elite[1]


def test_the_default_budget_ends_with_a_round(large):
    assert AUTO.default_generations(large) == 24 + 48 + 72 + 96


@pytest.mark.parametrize(
    "keys",
    [
        {"constraints": ["x1 + x2 <= 1"]},
        {"factors": {"x": {"range": [-1, 1], "levels": None}}},
    ],
)
def test_constraints_and_continuous_factors_hold(keys):
    built = problem(LARGE, runs=55, **keys)
    assert effort.is_cooled(built)
    found = search(built, generations=26)
    design = best_design(found, built)
    assert len(design.points) == 55 and built.region.contains(design.points).all()
    assert built.value(design) == pytest.approx(-found.ledger.best_loss)


def test_a_budget_in_evaluations_or_a_target_ends_a_walk(large):
    assert search(large, evaluations=5_000_000).ledger.evaluations <= 5_000_000
    target = -search(large, generations=3).ledger.best_loss - 1e-6
    found = search(large, target=target)
    assert found.stop == "target" and found.ledger.generation <= 3


def test_a_completed_fraction_puts_the_start_far_ahead_of_random_ones():
    built = problem(LARGE, runs=140, factors={"x": {"count": 13}})
    found = at(1, built, 0)
    # The members are those of the first random start, after as long a search. There are 105 terms.
    assert np.exp((found.state.losses.min() - found.ledger.best_loss) / 105) > 1.04
