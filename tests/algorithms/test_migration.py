import numpy as np
import pytest

from algorithms.migration import Migration

LOSSES = np.array([5.0, 1.0, 9.0, 3.0, 7.0])


@pytest.mark.parametrize(
    ("topology", "routes"),
    [
        ("ring", {(0, 1), (1, 2), (2, 0)}),
        ("fully_connected", {(0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)}),
        ("star", {(0, 1), (1, 0), (0, 2), (2, 0)}),
        ("none", set()),
    ],
)
def test_fixed_topologies(topology, routes):
    assert set(Migration(islands=3, topology=topology).routes(0, 100)) == routes
    assert Migration(islands=1, topology=topology).routes(0, 100) == []


def test_random_topology_sends_each_island_to_one_other_and_reaches_all():
    migration = Migration(islands=4, topology="random")
    drawn = [migration.routes(7, generation) for generation in range(60)]
    assert all([source for source, _ in routes] == [0, 1, 2, 3] for routes in drawn)
    everywhere = Migration(islands=4, topology="fully_connected").routes(0, 0)
    assert {route for routes in drawn for route in routes} == set(everywhere)
    assert migration.routes(7, 5) == drawn[5]


def test_probability_is_that_of_each_route():
    migration = Migration(islands=10, probability=0.3)
    used = sum(len(migration.routes(1, generation)) for generation in range(300))
    assert used / 3000 == pytest.approx(0.3, abs=0.03)


def test_who_leaves():
    assert list(Migration(migrants=2).leaving(LOSSES, 0, 1, 0)) == [1, 3]
    anyone = Migration(migrants=2, selection="random")
    assert {int(i) for g in range(40) for i in anyone.leaving(LOSSES, 0, g, 0)} == set(range(5))
    assert len(Migration(migrants=50).leaving(LOSSES, 0, 1, 0)) == 5


@pytest.mark.parametrize(
    ("replacement", "slots", "taken"), [("worst", [2, 4], [1, 0]), ("worst_if_better", [2], [1])]
)
def test_who_is_replaced(replacement, slots, taken):
    placed = Migration(replacement=replacement).placing(LOSSES, np.array([8.0, 0.0]), 0, 1, 0)
    assert [list(part) for part in placed] == [slots, taken]


@pytest.mark.parametrize("replacement", ["worst", "random"])
def test_the_best_member_outlasts_a_flood_of_migrants(replacement):
    slots, taken = Migration(replacement=replacement).placing(LOSSES, -np.arange(9.0), 0, 1, 0)
    assert sorted(slots) == [0, 2, 3, 4]
    assert list(taken) == [8, 7, 6, 5]
