"""Mutation and crossover against their equations."""

import numpy as np
import pytest
from scipy import stats

from algorithms.de import crossover as cross
from algorithms.de import mutation
from algorithms.de.crossover import NO_ARCHIVE, crossover_masks, make_trials
from algorithms.de.mutation import STRATEGIES, blank_recipe, current_to_pbest, mutate
from algorithms.population import select
from tests.algorithms.harness import Spy, algorithm, run, uniforms
from tests.catalogue import problem

COUNT = 9
LOSSES = np.array([5.0, 3, 8, 1, 9, 2, 7, 4, 6])
BEST = 3
WIDE = np.full(COUNT, 99.0)


def trials(
    members, recipe, masks=None, box=(-WIDE, WIDE), bounds=0, jitter=0.0, archive=NO_ARCHIVE
):
    masks = np.ones(members.shape, bool) if masks is None else masks
    return make_trials(members, archive, *recipe, masks, *box, bounds, jitter, 5)


def recipe_of(strategy, key, groups=(range(COUNT),), factor=0.7):
    recipe = blank_recipe(COUNT)
    for group in groups:
        settings = (np.full(COUNT, strategy), np.full(COUNT, factor))
        mutate(*recipe, np.array(group), *settings, LOSSES, key)
    return recipe


def coefficients(strategy, key, **options):
    """With unit vectors as members, row i shows the weight of each member in mutant i."""
    return trials(np.eye(COUNT), recipe_of(strategy, key, **options))


@pytest.mark.parametrize(
    ("name", "own", "best", "partners"),
    [
        ("rand/1", 0, 0, [1, 0.7, -0.7]),
        ("rand/2", 0, 0, [1, 0.7, -0.7, 0.7, -0.7]),
        ("best/1", 0, 1, [0.7, -0.7]),
        ("rand-to-best/2", 0.3, 0.7, [0.7, -0.7, 0.7, -0.7]),
    ],
)
def test_a_mutant_weighs_distinct_partners_as_its_equation_says(name, own, best, partners):
    for key in range(20):
        weights = coefficients(STRATEGIES[name], key) - own * np.eye(COUNT)
        weights[:, BEST] -= best
        np.testing.assert_allclose(np.diag(weights), 0, atol=1e-12)
        expected = sorted(partners + [0] * (COUNT - len(partners)))
        np.testing.assert_allclose(np.sort(weights), [expected] * COUNT, atol=1e-12)


def test_current_to_rand_moves_a_uniform_share_of_the_way():
    rows = np.array([coefficients(mutation.CURRENT_TO_RAND_1, key)[0] for key in range(500)])
    shares = 1 - rows[:, 0]
    expected = [sorted([k, 0.7, -0.7, 0, 0, 0, 0, 0]) for k in shares]
    np.testing.assert_allclose(np.sort(rows[:, 1:]), expected, atol=1e-12)
    assert stats.kstest(shares, "uniform").pvalue > 0.001


def test_triangular_mutation_matches_its_plain_form():
    rows = np.array([coefficients(mutation.TRIANGULAR, key)[0] for key in range(2000)])
    ranked = rows[:, LOSSES.argsort()]
    ours = ranked[ranked != 0].reshape(-1, 3)
    rng = np.random.default_rng(0)
    p2, (f1, f2, f3) = rng.uniform(0.75, 1, 2000), rng.random((3, 2000))
    p3 = rng.uniform(0.5, p2)
    centre = np.array([np.ones(2000), p2, p3]) / (1 + p2 + p3)
    plain = centre + np.array([f1 + f2, f3 - f1, -f2 - f3])
    np.testing.assert_allclose(ours.sum(axis=1), 1)
    assert min(stats.ks_2samp(a, b).pvalue for a, b in zip(ours.T, plain, strict=True)) > 0.001


def test_partners_are_equally_likely_and_stay_within_their_group():
    groups = ([0, 2, 4, 6, 8], [1, 3, 5, 7])
    bases = [coefficients(mutation.RAND_1, key, groups=groups)[0].argmax() for key in range(800)]
    counts = np.bincount(bases, minlength=COUNT)
    assert np.flatnonzero(counts).tolist() == [2, 4, 6, 8]
    assert stats.chisquare(counts[2::2]).pvalue > 0.001


def test_current_to_pbest_draws_on_the_elite_and_the_archive():
    rng, seconds = np.random.default_rng(0), set()
    members, archive, factors = (
        rng.random((COUNT, COUNT)),
        rng.random((5, COUNT)),
        rng.random(COUNT),
    )
    for _ in range(50):
        recipe = current_to_pbest(LOSSES, 2, 3, factors, rng)
        _, elite, _, first, second, _, _ = recipe.donors.T
        assert set(elite) <= {3, 5} and first.max() < COUNT
        assert all(len({i, first[i], second[i]}) == 3 for i in range(COUNT))
        pull = members[elite] - members + members[first] - np.vstack([members, archive])[second]
        expected = members + factors[:, None] * pull
        np.testing.assert_allclose(trials(members, recipe, archive=archive), expected)
        seconds |= set(second)
    assert seconds == set(range(COUNT + 3))


@pytest.mark.parametrize("strategy", [mutation.RAND_1, mutation.RAND_2])
def test_a_trial_takes_the_clipped_mutant_where_the_mask_says(strategy):
    rng, recipe = np.random.default_rng(0), recipe_of(strategy, 1)
    members, masks = rng.random((COUNT, COUNT)), rng.random((COUNT, COUNT)) < 0.5
    mutants = coefficients(strategy, 1) @ members
    got = trials(members, recipe, masks, box=(np.zeros(COUNT), np.ones(COUNT)))
    np.testing.assert_allclose(got, np.where(masks, mutants.clip(0, 1), members), atol=1e-14)


def test_other_ways_back_into_the_box():
    members, recipe = np.random.default_rng(0).random((COUNT, COUNT)), recipe_of(mutation.RAND_2, 1)
    mutants, box = trials(members, recipe), (np.zeros(COUNT), np.ones(COUNT))
    outside = (mutants < 0) | (mutants > 1)
    halfway = np.where(outside, (members + mutants.clip(0, 1)) / 2, mutants)
    np.testing.assert_allclose(trials(members, recipe, box=box, bounds=cross.MIDPOINT), halfway)
    mutants[outside] = uniforms(5, outside.sum())
    np.testing.assert_allclose(trials(members, recipe, box=box, bounds=cross.REDRAW), mutants)


def test_jitter_scales_the_difference_by_coordinate():
    members, recipe = np.random.default_rng(0).random((COUNT, COUNT)), recipe_of(mutation.RAND_1, 1)
    base = members[recipe.donors[:, 0]]
    expected = base + (trials(members, recipe) - base) * (1 + 0.4 * (uniforms(5, 9, 9) - 0.5))
    np.testing.assert_allclose(trials(members, recipe, jitter=0.4), expected)


def test_dither_gives_each_member_its_own_f():
    given = problem("rastrigin_20")
    moves = []
    for dither in (0.0, 1.0):
        spy = Spy(lambda vectors: np.arange(len(vectors), dtype=float))
        run(
            algorithm("de", strategy="best/1", F=1e-3, CR=1, dither=dither),
            given,
            0,
            spy,
            generations=1,
        )
        first, second = spy.batches
        differences = (first[:, None] - first).reshape(-1, 20)
        steps = second - first[0]
        along = steps @ differences.T / np.maximum(np.linalg.norm(differences, axis=1), 1e-9)
        moves.append(
            np.linalg.norm(steps, axis=1) / np.linalg.norm(differences[along.argmax(1)], axis=1)
        )
    np.testing.assert_allclose(moves[0], 1e-3, rtol=1e-6)
    assert stats.kstest(moves[1], "uniform", (0.5e-3, 1e-3)).pvalue > 0.001


def masks_of(kind, rate, size, count=4000):
    return crossover_masks(np.full(count, rate), size, kind, 10.0, 11)


@pytest.mark.parametrize("rate", [0.0, 0.3, 0.9, 1.0])
def test_binomial_takes_one_coordinate_and_each_other_with_chance_cr(rate):
    masks = masks_of(cross.BINOMIAL, rate, 11)
    np.testing.assert_allclose(masks.mean(axis=0), rate + (1 - rate) / 11, atol=0.03)
    assert masks.sum(axis=1).min() >= 1
    assert masks.sum(axis=1).var() == pytest.approx(10 * rate * (1 - rate), rel=0.1)


def test_exponential_takes_one_cyclic_run_of_geometric_length():
    masks = masks_of(cross.EXPONENTIAL, 0.7, 8)
    assert (masks & ~np.roll(masks, 1, axis=1)).sum(axis=1).max() == 1
    at_least = [(masks.sum(axis=1) >= length).mean() for length in range(1, 9)]
    np.testing.assert_allclose(at_least, 0.7 ** np.arange(8), atol=0.03)
    assert np.ptp(masks.mean(axis=0)) < 0.05


def plain_mer(rate, size, rng):
    mask, taking = [], True
    while len(mask) < size:
        length = 10 * (rate if taking else 1 - rate)
        while len(mask) < size and rng.random() < length / (length + 1):
            mask.append(taking)
        taking = not taking
    return np.roll(mask, rng.integers(size))


@pytest.mark.parametrize("rate", [0.1, 0.5, 0.9])
def test_mer_gives_each_pattern_as_often_as_the_plain_walk(rate):
    rng, weights = np.random.default_rng(0), 2 ** np.arange(4)
    plain = np.array([plain_mer(rate, 4, rng) for _ in range(4000)])
    counts = np.array(
        [np.bincount(m @ weights, minlength=16) for m in (plain, masks_of(cross.MER, rate, 4))]
    )
    assert stats.chi2_contingency(counts[:, counts.sum(axis=0) > 10]).pvalue > 0.001
    assert masks_of(cross.MER, rate, 800, 200).mean() == pytest.approx(rate, abs=0.02)


def test_mer_at_its_extremes():
    assert masks_of(cross.MER, 1.0, 50).all()
    assert not masks_of(cross.MER, 0.0, 50).any()


def test_a_trial_survives_unless_it_is_worse():
    members, losses = np.zeros((4, 1)), np.array([1, 1, 1, np.inf])
    select(members, losses, np.ones((4, 1)), np.array([0, 1, 2, np.inf]))
    assert members.ravel().tolist() == [1, 1, 0, 1]
    assert losses.tolist() == [0, 1, 1, np.inf]


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize("crossover", cross.CROSSOVERS)
def test_every_combination_finds_the_arrhenius_design(strategy, crossover):
    given = problem("arrhenius")
    method = algorithm("de", strategy=strategy, crossover=crossover, F=0.8, population=30)
    points = np.sort(given.decode(run(method, given, generations=250).ledger.best).points.ravel())
    np.testing.assert_allclose(points, [329.34, 422], atol=0.05)
