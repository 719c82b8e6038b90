"""Replays `race=true` on a stored full grid of the headline sweep at paper scale.

    python benchmarks/race.py                      the stored grid
    python benchmarks/race.py STUDY/runs.csv       store that study's values first

The study is that of `+sweep=mpso_k_c1_c2 scale=paper 'seed=range(5,10)'`. Each repeat gives every
problem's seeds new numbers at random, which changes the runs that the race meets and their order.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from command import print_table
from scipy import stats
from solving import catalogue, search

from orchestrator.tuning.elimination import LEVEL, Elimination

GRID = Path(__file__).with_name("race_grid.csv")
SETTINGS = ["algorithm.K", "algorithm.c1", "algorithm.c2"]
REPEATS = (20, 1000)


def store(table: str) -> None:
    """A row for each problem and seed, and a column of ln det M for each contender."""
    runs = pd.read_csv(table, dtype=dict.fromkeys(SETTINGS, str))
    runs["contender"] = runs[SETTINGS].agg("/".join, axis=1)
    wide = runs.pivot(index=["problem", "seed"], columns="contender", values="value")
    wide.to_csv(GRID, float_format="%.10g")


def efficiencies(values: pd.DataFrame) -> pd.DataFrame:
    """D-efficiency against the best run on each problem."""
    problems = values.index.get_level_values("problem")
    parameters = {
        name: search(catalogue(name), "mpso", 0, generations=1)[0].diagnostics["parameters"]
        for name in problems.unique()
    }
    best = values.max(axis=1).groupby("problem").transform("max")
    return np.exp(values.sub(best, axis=0).div(problems.map(parameters).to_numpy(), axis=0))


def replay(values: pd.DataFrame, repeat: int) -> tuple[int, list[str]]:
    """The runs that one race takes, and its survivors, best first."""
    rng, losses = np.random.default_rng(repeat), {}
    for problem, own in values.groupby("problem"):
        for seed, row in enumerate(rng.permutation(own.to_numpy())):
            losses[str(problem), repeat * len(own) + seed] = -row
    race, runs = Elimination(values.shape[1], list(losses)), 0
    for instances in race.rounds():
        for instance in instances:
            runs += len(race.alive)
            race.add(losses[instance][race.alive])
    order = np.argsort(race.ranks().mean(axis=0), kind="stable")
    return runs, list(values.columns[race.alive][order])


def main() -> None:
    if sys.argv[1:]:
        store(sys.argv[1])
    values = pd.read_csv(GRID, index_col=["problem", "seed"])
    scores = efficiencies(values)
    means = scores.mean()
    best = means.idxmax()
    level = {best} | {
        name
        for name in scores.columns.drop(best)
        if stats.ttest_rel(scores[best], scores[name]).pvalue >= LEVEL
    }
    print(f"{values.size:,} runs. The best is K/c1/c2 = {best}, at {means[best]:.2%}.")
    print(f"A paired t-test cannot tell {len(level) - 1} others from it.\n")
    races = [replay(values, repeat) for repeat in range(max(REPEATS))]
    rows = []
    for count in REPEATS:
        shares = np.array([runs for runs, _ in races[:count]]) / values.size
        kept = [survivors for _, survivors in races[:count]]
        good = np.array([bool(level & set(survivors)) for survivors in kept])
        rows.append(
            [
                count,
                f"{shares.mean():.1%} ({shares.min():.1%} to {shares.max():.1%})",
                (shares <= 1 / 5).sum(),
                good.sum(),
                (good & (shares <= 1 / 5)).sum(),
                sum(best in survivors for survivors in kept),
                f"{np.mean([means[best] - means[survivors[0]] for survivors in kept]):.3%}",
            ]
        )
    header = ["repeats", "share of the runs", "a fifth or fewer", "keeps one as good", "both"]
    print_table([*header, "keeps the best", "efficiency lost by its first"], *rows)


if __name__ == "__main__":
    main()
