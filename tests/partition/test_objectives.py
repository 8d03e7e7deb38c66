from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from dtar.config.loading import load_config
from dtar.config.sections.partition import OBJECTIVES
from dtar.errors import InputError
from dtar.network.traffic.cities import Cities, Demand
from dtar.partition.front import Front, front_of, scores_of
from dtar.partition.problem import LABEL, problem_of
from tests.support.small_worlds import small_network
from tests.support.validity import plain_cut, plain_objectives

SUBSETS = [subset for size in (1, 2, 3) for subset in combinations(OBJECTIVES, size)]


def scores(labels, problem):
    return tuple(scores_of(labels[None], problem)[0])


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
    idtr, imbalance, cut = scores(np.array([0, 0, 1, 1], dtype=LABEL), problem)
    assert idtr == pytest.approx((3 / 4 + 0) / 2)
    assert imbalance == pytest.approx((3 / 4 + 0) / 2)
    assert cut == 2
    # Cut the other way, step 0 keeps 1 of 4, with loads 3 and 5, and step 2 has 200 and 0.
    assert scores(np.array([0, 1, 1, 0], dtype=LABEL), problem) == pytest.approx(
        ((1 / 4 + 1) / 2, (1 / 4 + 1) / 2, 2)
    )
    # With satellite 1 alone, step 0 keeps nothing, with loads 4 and 4.
    assert scores(np.array([0, 1, 0, 0], dtype=LABEL), problem) == pytest.approx((1 / 2, 1 / 2, 2))
    assert scores(np.array([0, 1, 0, 1], dtype=LABEL), problem)[2] == 4


def test_the_objectives_are_the_papers_sums_over_the_matrices():
    network = small_network()
    labels = np.random.default_rng(0).permutation(np.arange(48, dtype=LABEL) % 6)
    expected = plain_objectives(labels, network.traffic.matrices)
    cut = plain_cut(labels, network.constellation.links)
    assert scores(labels, problem_of(network)) == pytest.approx((*expected, cut))


@pytest.mark.parametrize("objectives", SUBSETS, ids=",".join)
def test_a_front_holds_just_the_partitions_that_no_other_beats(objectives):
    problem = problem_of(small_network())
    partitions = np.random.default_rng(0).integers(6, size=(60, 48), dtype=LABEL).repeat(2, axis=0)

    def costs(labels):
        idtr, imbalance, cut = scores(labels, problem)
        return tuple({"idtr": -idtr, "imbalance": imbalance, "cut": cut}[o] for o in objectives)

    scored = set(map(costs, partitions))
    unbeaten = [a for a in scored if sum(np.less_equal(b, a).all() for b in scored) == 1]
    front = front_of(partitions, problem, objectives)
    assert sorted(map(costs, front.labels)) == sorted(unbeaten)
    assert list(map(tuple, front.scores)) == sorted(scores(row, problem) for row in front.labels)


@pytest.mark.parametrize(
    ("objectives", "best"), [(("idtr", "imbalance"), 2), (OBJECTIVES, 1), (("idtr",), 3)]
)
def test_the_equal_weight_pick_scales_each_objective_by_its_range(objectives, best):
    scored = np.array([[0.10, 1.0, 150], [0.12, 1.1, 100], [0.19, 3.0, 200], [0.20, 5.0, 150]])
    assert Front(np.zeros((4, 2)), scored, objectives).equal_weight_pick() == best


def test_the_order_of_the_objectives_does_not_matter():
    config = load_config(None, ["partition.objectives=cut,idtr"])
    assert config.partition.objectives == ("idtr", "cut")


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("idtr,cuts", "'cuts' is no objective. Did you mean 'cut'. Choose one or more of idtr, "),
        ("[idtr, [cut]]", r"\['cut'\] is no objective"),
        ("3", "3 is no objective"),
        ("cut,idtr,cut", "names cut more than once"),
        ("[]", "must list one or more of idtr, imbalance and cut"),
        ("null", "must list one or more"),
    ],
)
def test_bad_objectives_get_a_message_that_names_the_cause(given, message):
    with pytest.raises(InputError, match=f"partition.objectives is .*{message}"):
        load_config(None, [f"partition.objectives={given}"])
