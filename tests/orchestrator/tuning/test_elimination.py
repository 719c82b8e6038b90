import numpy as np
import pytest
from scipy import stats

from orchestrator.tuning.elimination import Elimination, against_best
from orchestrator.tuning.ranks import Score, midranks, ranked


def raced(losses):
    """`losses` has the axes problem, seed and contender."""
    problems, seeds, count = losses.shape
    race = Elimination(count, [(str(p), s) for p in range(problems) for s in range(seeds)])
    rounds = []
    for instances in race.rounds():
        rounds.append(instances)
        for problem, seed in instances:
            race.add(losses[int(problem), seed, race.alive])
    return race, rounds


def test_the_p_values_are_friedmans_and_those_of_a_linear_model_of_the_ranks():
    from statsmodels.api import OLS

    rng = np.random.default_rng(0)
    ranks = stats.rankdata(rng.integers(0, 4, (12, 5)) + np.arange(5) * 0.5, axis=1)
    blocks, contenders = np.kron(np.eye(12), np.ones((5, 1))), np.tile(np.eye(5), (12, 1))
    others = np.arange(5) != ranks.sum(axis=0).argmin()
    fit = OLS(ranks.ravel(), np.hstack([contenders[:, others], blocks])).fit()
    expected = np.maximum(fit.pvalues[:4], stats.friedmanchisquare(*ranks.T).pvalue)
    assert against_best(ranks)[others] == pytest.approx(expected)
    assert against_best(ranks)[~others] == 1
    assert len(set(expected)) > 2


def test_two_contenders_get_the_sign_test():
    ranks = np.array([[1, 2]] * 9 + [[2, 1]] + [[1.5, 1.5]] * 3)
    assert against_best(ranks) == pytest.approx([1, stats.binomtest(1, 10).pvalue])


def test_equal_contenders_all_stay_and_a_constant_order_leaves_one():
    assert raced(np.zeros((1, 20, 4)))[0].alive == [0, 1, 2, 3]
    race, rounds = raced(np.tile([2.0, 0, 1, np.inf], (1, 20, 1)))
    assert race.alive == [1]
    assert [len(each) for each in rounds] == [5, 15]


@pytest.mark.parametrize("problems", [1, 3, 13])
def test_rounds_go_seed_by_seed_and_keep_the_best(problems):
    rng = np.random.default_rng(problems)
    scales = 10.0 ** rng.integers(-5, 5, (problems, 1, 1))
    race, rounds = raced((rng.normal(size=(problems, 20, 8)) + np.arange(8) ** 1.5) * scales)
    met = [each for instances in rounds for each in instances]
    assert len(set(met)) == len(met) == problems * 20
    assert [seed for _, seed in met] == sorted(seed for _, seed in met)
    assert 0 in race.alive and all(race.exits[who].round == 1 for who in (5, 6, 7))
    assert problems > 5 or all(len(instances) % problems == 0 for instances in rounds)


def test_runs_rank_by_evaluations_only_if_they_share_a_target():
    goal = (0.1, None)
    scores = [Score(0.01, goal, 900), Score(0.09, goal, 300), Score(0.5, goal), Score()]
    assert list(ranked(scores)) == [2, 1, 3, 4]
    assert list(ranked([*scores, Score(0.5, (1.0, None), 10)])) == [1, 2, 3.5, 5, 3.5]
    losses = np.array([3, np.inf, 1, 3, np.inf])
    assert list(midranks(losses)) == list(stats.rankdata(losses))


@pytest.mark.parametrize(
    ("problems", "equals", "others", "instances"),
    [(1, 3, 12, 20), (40, 3, 12, 44), (1, 3, 11, 120), (1, 1, 14, 120)],
)
def test_only_a_short_list_of_equals_ends_a_race_early(problems, equals, others, instances):
    losses = np.tile([0.0] * equals + [1.0] * others, (problems, 120 // problems, 1))
    race, rounds = raced(losses)
    assert race.alive == list(range(equals))
    assert instances <= sum(map(len, rounds)) <= 1.2 * instances
