import pickle

import numpy as np
import pytest

from dtar.partition.front import front_of
from dtar.partition.nsga2 import evolve
from dtar.partition.offspring import InProcess
from dtar.partition.problem import problem_of
from tests.support.small_worlds import small_network, small_world
from tests.support.validity import assert_valid_partition, plain_objectives

OPERATORS = pytest.mark.parametrize(
    "operators", ["partition.local_search=0", "partition.local_search=50"]
)


class Backwards:
    """Five slots, which work on copies and finish in reverse."""

    slots = 5

    def __call__(self, task, ground, slices):
        return [task(ground, pickle.loads(pickle.dumps(offspring))) for offspring in slices[::-1]][
            ::-1
        ]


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
    front = front_of(search(network)[-1].labels, problem_of(network))
    for labels, *stored in zip(front.labels, front.idtr, front.imbalance, strict=True):
        assert_valid_partition(labels, network.constellation.links, 6, 4, 12)
        assert stored == pytest.approx(plain_objectives(labels, network.traffic.matrices))
    idtr, imbalance = plain_objectives(small_world().graph.labels, network.traffic.matrices)
    assert ((front.idtr > idtr + 1e-6) & (front.imbalance < imbalance - 1e-6)).any()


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
