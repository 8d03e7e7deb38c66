from dataclasses import replace

import numpy as np
import pytest

from dtar.network.traffic.cities import Cities, Demand
from dtar.partition.front import Front, front_of, scores
from dtar.partition.problem import LABEL, problem_of
from tests.support.small_worlds import small_network
from tests.support.validity import plain_objectives


def ring_with_demand(rows):
    """Four still satellites, each over its city. `rows` is (source, destination, volume, step)."""
    network = small_network(
        "constellation={planes: 1, per_plane: 4, inclination_deg: 0}",
        "partition.domains=2",
        "traffic.motion=frozen",
        "routing.steps=3",
    )
    x, y, _ = network.positions_km(0).T
    cities = Cities(tuple("ABCD"), np.zeros(4), np.degrees(np.arctan2(y, x)), np.ones(4))
    return replace(network, cities=cities, demand=Demand(*np.array(rows).T))


def test_the_objectives_of_a_day_worked_by_hand():
    # Step 0 keeps 3 of 4 inside, with loads 7 and 1. Step 1 is idle. Step 2 keeps none of 100.
    problem = problem_of(ring_with_demand([(0, 1, 3, 0), (1, 2, 1, 0), (3, 0, 100, 2)]))
    idtr, imbalance = scores(np.array([0, 0, 1, 1], dtype=LABEL), problem)
    assert idtr == pytest.approx((3 / 4 + 0) / 2)
    assert imbalance == pytest.approx((3 / 4 + 0) / 2)
    # Cut the other way, step 0 keeps 1 of 4, with loads 3 and 5, and step 2 has 200 and 0.
    assert scores(np.array([0, 1, 1, 0], dtype=LABEL), problem) == pytest.approx(
        ((1 / 4 + 1) / 2, (1 / 4 + 1) / 2)
    )
    # With satellite 1 alone, step 0 keeps nothing, with loads 4 and 4.
    assert scores(np.array([0, 1, 0, 0], dtype=LABEL), problem) == pytest.approx((1 / 2, 1 / 2))


def test_the_objectives_are_the_papers_sums_over_the_matrices():
    network = small_network()
    labels = np.random.default_rng(0).permutation(np.arange(48, dtype=LABEL) % 6)
    expected = plain_objectives(labels, network.traffic.matrices)
    assert scores(labels, problem_of(network)) == pytest.approx(expected)


def test_a_front_holds_just_the_partitions_that_no_other_beats():
    problem = problem_of(small_network())
    partitions = np.random.default_rng(0).integers(6, size=(60, 48), dtype=LABEL).repeat(2, axis=0)
    scored = {scores(labels, problem) for labels in partitions}
    unbeaten = [a for a in scored if sum(b[0] >= a[0] and b[1] <= a[1] for b in scored) == 1]
    front = front_of(partitions, problem)
    assert list(zip(front.idtr, front.imbalance, strict=True)) == sorted(unbeaten)
    assert [scores(labels, problem) for labels in front.labels] == sorted(unbeaten)


def test_the_equal_weight_pick_scales_each_objective_by_its_range():
    idtr, imbalance = np.array([0.10, 0.12, 0.19, 0.20]), np.array([1.0, 1.1, 3.0, 5.0])
    assert Front(np.zeros((4, 2)), idtr, imbalance).equal_weight_pick() == 2
