import csv
import io
import json

import numpy as np
import pytest

from algorithms.budget import Budget
from algorithms.registry import REGISTRY, make_algorithm
from algorithms.search import Search, advance
from orchestrator.schedule.islands import IslandRun
from orchestrator.schedule.progress import OnePopulation
from orchestrator.work.cache import built
from problems.errors import InputError
from tests.orchestrator.harness import plan
from tests.orchestrator.schedule.bench import ShuffledPool, see_through

DE = ("problem=rastrigin_5", "algorithm=de", "algorithm.population=10", "budget.generations=23")


def islands(*overrides, pool=None):
    run = plan("parallel=islands", "parallel.interval=5", *overrides).rows[0].run
    return see_through(run, IslandRun.start(run.recipe.migration), pool or ShuffledPool(2))


def log(product):
    return list(csv.DictReader(io.StringIO(product.files["migrations.csv"].decode())))


def test_a_ring_equals_its_plain_twin():
    recipe = plan(*DE).rows[0].run.recipe
    problem, algorithm = built(recipe.problem), make_algorithm(recipe.methods[0].config)
    searches = [Search(0, stream) for stream in range(3)]
    for until in (5, 10, 15, 20, 25):
        for search in searches:
            advance(search, algorithm, problem, Budget(generations=23), until=until)
        states = [search.state for search in searches]
        bests = [(s.members[s.losses.argmin()].copy(), s.losses.min()) for s in states]
        for state, (member, loss) in zip(states[1:] + states[:1], bests, strict=True):
            worst = state.losses.argmax()
            state.members[worst], state.losses[worst] = member, loss
    product = islands(*DE, "parallel.islands=3")
    assert product.fields["value"] == pytest.approx(min(loss for _, loss in bests), rel=1e-12)
    assert [int(row["generation"]) for row in log(product)] == np.repeat(
        [5, 10, 15, 20], 3
    ).tolist()


def test_workers_losses_and_pauses_change_nothing(monkeypatch):
    settings = (*DE, "parallel.islands=5", "parallel.topology=random", "parallel.migrants=2")
    settings += (
        "parallel.probability=0.7",
        "parallel.selection=random",
        "parallel.replacement=random",
    )
    calm = islands(*settings, pool=ShuffledPool(1))
    assert islands(*settings, pool=ShuffledPool(3, seed=1, losses=0.2)).files == calm.files
    monkeypatch.setattr("orchestrator.schedule.islands.SLICE_SECONDS", 1e-9)
    assert islands(*settings, pool=ShuffledPool(7, seed=3, losses=0.05)).files == calm.files
    monkeypatch.setattr("orchestrator.schedule.islands._MOST_TURNS", 0)
    assert islands(*settings).files == calm.files


def test_one_island_is_the_plain_run():
    plain = see_through(plan(*DE).rows[0].run, OnePopulation(), ShuffledPool(1))
    assert islands(*DE, "parallel.islands=1").files["design.csv"] == plain.files["design.csv"]


@pytest.mark.parametrize(("budget", "spent"), [(1200, 1200), (1239, 1230), (40, 40)])
def test_the_budget_in_evaluations_is_the_total(budget, spent):
    product = islands(*DE[:3], f"budget.evaluations={budget}")
    curves = json.loads(product.files["curves.json"])
    steps, values = np.array(curves["best"]).T
    assert product.fields["evaluations"] == steps[-1] == spent
    assert product.fields["stop"] == "evaluations"
    assert (np.diff(steps) >= 0).all() and (np.diff(values) <= 0).all()
    assert values[-1] == min(curve[-1][1] for curve in curves["islands"])


def test_the_first_island_to_meet_the_target_ends_the_run():
    fields = islands(*DE[:3], "budget.target=10").fields
    assert fields["stop"] == "target" and fields["value"] <= 10


def test_a_budget_in_seconds_is_that_of_all_islands_together():
    fields = islands(*DE[:3], "budget.seconds=0.05", pool=ShuffledPool(1)).fields
    assert fields["stop"] == "seconds" and fields["seconds"] >= 0.05


def test_unlike_algorithms_exchange_members():
    dealt = "parallel.algorithms=[mpso,jade,ga]"
    product = islands("problem=rastrigin_5", "budget.generations=11", "algorithm=de", dealt)
    assert {(row["source"], row["target"]) for row in log(product)} == {
        *zip("0123", "1230", strict=True)
    }
    assert "island_0/diversity" in json.loads(product.files["curves.json"])["inner"]


@pytest.mark.parametrize("name", REGISTRY)
def test_every_algorithm_runs_on_islands(name):
    settings = (f"algorithm={name}", "parallel.islands=2", "budget.generations=7")
    for problem in ("sphere", "quadratic_v2r6", "region_2d"):
        try:
            fields = islands(f"problem={problem}", *settings).fields
        except InputError:
            continue
        assert np.isfinite(fields["value"]) and fields["generations"] <= 7
        return
    pytest.fail("it suits none of the problems")


LARGE = ("problem=quadratic_v7r54", "problem.factors.x.count=8", "problem.runs=60")


def test_islands_migrate_as_often_as_their_algorithms_ask():
    def run(*overrides):
        return plan("parallel=islands", "parallel.islands=2", *overrides).rows[0].run

    own, told = run(*LARGE, "budget.generations=13"), run(*LARGE, "parallel.interval=100")
    assert told.recipe.islands.interval == 100 and told.key != run(*LARGE).key
    for other in (DE, ["problem=quadratic_v7r54"], [*LARGE, "parallel.algorithms=[auto,de]"]):
        assert run(*other).recipe.islands.interval == 100
        assert run(*other).key == run(*other, "parallel.interval=100").key
    calm, rough = (
        see_through(own, IslandRun.start(own.recipe.migration), pool)
        for pool in (ShuffledPool(1), ShuffledPool(3, seed=1, losses=0.2))
    )
    assert [int(row["generation"]) for row in log(calm)] == np.repeat(range(1, 13), 2).tolist()
    assert calm.files == rough.files
