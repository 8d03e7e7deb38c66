import numpy as np
import pytest

from dtar.partition.front import front_of, scores_of
from dtar.partition.nsga2 import evolve
from dtar.partition.offspring import InProcess
from dtar.partition.operators.annealing import anneal
from dtar.partition.operators.local_search import plan_annealing
from dtar.partition.problem import LABEL, problem_of
from tests.support.mappers import Backwards
from tests.support.small_worlds import small_network, small_world
from tests.support.validity import assert_valid_partition, plain_cut, plain_objectives

OPERATORS = pytest.mark.parametrize(
    "operators",
    [
        "partition.local_search=0",
        "partition.local_search=50",
        "partition={local_search: 50, objectives: [idtr, imbalance, cut]}",
    ],
)


def search(network, seed=0, mapper=None, last=None):
    constellation, config = network.constellation, network.config.partition
    return list(
        evolve(constellation, problem_of(network), config, seed, mapper or InProcess(), last)
    )


@OPERATORS
def test_the_result_follows_from_the_seed_whatever_the_mapper_or_the_resume(operators):
    network = small_network(operators)
    whole = search(network)
    assert [generation.number for generation in whole] == [1, 2, 3, 4, 5]
    np.testing.assert_equal(search(network, mapper=Backwards()), whole)
    for done in range(1, 6):
        np.testing.assert_equal(search(network, last=whole[done - 1]), whole[done:])
    assert not np.array_equal(search(network, seed=1)[-1].labels, whole[-1].labels)


@OPERATORS
def test_the_front_is_valid_and_beats_the_uniform_partition(operators):
    network = small_network(operators, "partition.population=30", "partition.generations=30")
    objectives, links = network.config.partition.objectives, network.constellation.links
    front = front_of(search(network)[-1].labels, problem_of(network), objectives)
    for labels, stored in zip(front.labels, front.scores, strict=True):
        assert_valid_partition(labels, links, 6, 4, 12)
        expected = *plain_objectives(labels, network.traffic.matrices), plain_cut(labels, links)
        assert stored == pytest.approx(expected)
    uniform = small_world().graph.labels
    idtr, imbalance = plain_objectives(uniform, network.traffic.matrices)
    gains = (front.scores - (idtr, imbalance, plain_cut(uniform, links))) * (1, -1, -1)
    if "cut" in objectives:
        assert (gains[:, 2] >= 0).any() and (gains[:, :2] > 1e-6).any(axis=0).all()
    else:
        assert (gains[:, :2] > 1e-6).all(axis=1).any()


@pytest.mark.parametrize(
    "objectives", ["idtr", "imbalance", "cut", "idtr,cut", "imbalance,cut", "idtr,imbalance,cut"]
)
def test_a_search_keeps_the_best_of_each_of_its_objectives_and_scores_no_other(objectives):
    network = small_network(f"partition.objectives={objectives}", "partition.local_search=50")
    first, *_, last = search(network)
    columns = [["idtr", "imbalance", "cut"].index(name) for name in objectives.split(",")]
    scores = scores_of(last.labels, problem_of(network))
    np.testing.assert_allclose(last.costs, (scores * [-1, 1, 1])[:, columns])
    assert (last.costs.min(axis=0) <= first.costs.min(axis=0)).all()
    assert (last.costs.min(axis=0) < first.costs.min(axis=0)).any() or objectives == "cut"


def test_annealing_for_the_cut_turns_rings_into_compact_domains():
    network = small_network("constellation.per_plane=24", "routing.steps=1")
    problem, links = problem_of(network), network.constellation.links
    labels = network.constellation.plane.astype(LABEL)
    assert plain_cut(labels, links) == 144
    rng = np.random.default_rng(0)
    _, plan = plan_annealing(np.array([[144.0]]), ("cut",), 144, 16 * 300_000, True, rng)[0]
    anneal(labels, problem, plan.scalarisation, plan.schedule, rng)
    assert_valid_partition(labels, links, *problem.limits)
    # Six slices across all the planes cut 36 links.
    assert plain_cut(labels, links) <= 60


@OPERATORS
@pytest.mark.parametrize(
    "tiny",
    [
        ("partition.domains=2", "partition.population=2"),
        ("partition.domains=48",),
        ("partition.generations=1",),
        ("partition={min_size: 8, max_size: 8}",),
        ("constellation.planes=1", "partition.domains=3"),
        ("constellation.planes=2", "partition.domains=3", "partition.population=3"),
        ("constellation.per_plane=1", "partition.domains=2"),
        ("constellation={planes: 1, per_plane: 2}", "partition.domains=2"),
    ],
    ids=" ".join,
)
def test_a_tiny_search_holds_only_valid_partitions(tiny, operators):
    network = small_network(*tiny, operators)
    limits, population = problem_of(network).limits, search(network)[-1].labels
    assert len(population)
    for labels in population:
        assert_valid_partition(labels, network.constellation.links, *limits)
