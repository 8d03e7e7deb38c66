import ctypes

import networkx as nx
import numpy as np
import pytest

from dtar.config.loading import load_config
from dtar.network.build import build_network
from dtar.partition.problem import problem_of
from dtar.partition.references import metis_partition, uniform_partition
from tests.support.small_worlds import small_network
from tests.support.validity import assert_valid_partition


def test_the_uniform_partition_of_the_papers_constellation_is_four_by_four_blocks():
    network = build_network(load_config(None, ["routing.steps=1"]))
    labels = uniform_partition(network.constellation, problem_of(network))
    blocks = np.arange(18).reshape(3, 6).repeat(4, axis=0).repeat(4, axis=1)
    assert labels.tolist() == blocks.ravel().tolist()


@pytest.mark.parametrize("preset", ["default", "iridium", "oneweb", "kuiper", "starlink"])
def test_the_default_hop_budget_leaves_room_for_a_detour_between_any_two_blocks(preset):
    network = build_network(load_config(preset, ["routing.steps=1"]))
    labels = uniform_partition(network.constellation, problem_of(network))
    across = nx.diameter(nx.Graph(labels[network.constellation.links].tolist()))
    assert across + 2 <= network.config.routing.max_hops


@pytest.mark.parametrize("pattern", ["delta", "star"])
@pytest.mark.parametrize(("planes", "per_plane"), [(1, 7), (2, 5), (7, 1), (5, 7)])
def test_every_number_of_domains_has_valid_references(planes, per_plane, pattern):
    shape = f"constellation={{planes: {planes}, per_plane: {per_plane}, pattern: {pattern}}}"
    for domains in range(2, planes * per_plane + 1):
        network = small_network(shape, f"partition.domains={domains}", "routing.steps=1")
        problem, links = problem_of(network), network.constellation.links
        uniform = uniform_partition(network.constellation, problem)
        assert_valid_partition(uniform, links, *problem.limits)
        assert_valid_partition(metis_partition(problem, seed=0), links, *problem.limits)


@pytest.mark.parametrize(("planes", "per_plane", "size"), [(6, 8, 3), (5, 7, 5), (6, 11, 22)])
def test_the_uniform_partition_meets_limits_that_leave_no_slack(planes, per_plane, size):
    domains = planes * per_plane // size
    network = small_network(
        f"constellation={{planes: {planes}, per_plane: {per_plane}}}",
        f"partition={{domains: {domains}, min_size: {size}, max_size: {size}}}",
        "routing.steps=1",
    )
    labels = uniform_partition(network.constellation, problem_of(network))
    assert_valid_partition(labels, network.constellation.links, domains, size, size)


@pytest.mark.parametrize("domains", [6, 12, 24])
def test_metis_has_no_complaint_where_two_satellites_carry_all_the_load(capfd, domains):
    network = small_network(f"partition.domains={domains}", "routing.steps=1")
    loads = np.zeros((48, 1))
    loads[[3, 30]] = 0.5
    problem = problem_of(network)._replace(load_shares=loads)
    labels = metis_partition(problem, seed=0)
    # METIS prints through C's buffer.
    ctypes.CDLL(None).fflush(None)
    assert capfd.readouterr() == ("", "")
    assert_valid_partition(labels, network.constellation.links, *problem.limits)
