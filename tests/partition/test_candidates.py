import numpy as np
import pytest

from dtar.config.loading import load_config
from dtar.config.sections.partition import OBJECTIVES
from dtar.network.build import build_network
from dtar.partition.candidates import candidates_of, compact_members
from dtar.partition.front import Front, front_of
from dtar.partition.problem import LABEL, problem_of
from dtar.partition.references import uniform_partition
from tests.support.small_worlds import small_network
from tests.support.validity import assert_valid_partition, plain_cut


def candidates_with(network, *searched, problem=None):
    problem = problem or problem_of(network)
    uniform = uniform_partition(network.constellation, problem)
    front = front_of(np.array([uniform, *searched], dtype=LABEL), problem, OBJECTIVES)
    return candidates_of(network.constellation, problem, {"uniform": uniform}, front, 16)


def test_the_default_grid_offers_all_sixteen_shifts_of_its_blocks_and_each_partition_once():
    network = build_network(load_config(None, ["routing.steps=1"]))
    found, links = candidates_with(network), network.constellation.links
    assert [candidate.origin for candidate in found] == ["uniform"] + ["tiling"] * (len(found) - 1)
    assert len({candidate.labels.tobytes() for candidate in found}) == len(found) > 16
    grid = found[0].labels.reshape(12, 24)
    offered = {(labels[:, None] == labels).tobytes() for _, labels in found}
    for shift in np.ndindex(4, 4):
        shifted = np.roll(grid, shift, axis=(0, 1)).ravel()
        assert (shifted[:, None] == shifted).tobytes() in offered
    assert plain_cut(found[0].labels, links) == 144
    for _, labels in found:
        assert_valid_partition(labels, links, 18, 8, 24)


def test_a_partition_that_no_traffic_would_leave_is_no_candidate():
    network = small_network()
    affinity = np.zeros((48, 48))
    affinity[0, 1] = affinity[1, 0] = 1
    affinity.flags.writeable = False
    found = candidates_with(network, problem=problem_of(network)._replace(affinity=affinity))
    assert found and all(labels[0] != labels[1] for _, labels in found)


@pytest.mark.parametrize(
    ("count", "cuts"), [(1, [0]), (5, [0, 1, 2, 7, 19]), (20, range(20)), (99, range(20))]
)
def test_the_members_tried_are_mostly_the_compact_ones(count, cuts):
    cut = np.random.default_rng(0).permutation(20)
    front = Front(None, np.c_[np.zeros((20, 2)), cut])
    assert cut[compact_members(front, count)].tolist() == list(cuts)
