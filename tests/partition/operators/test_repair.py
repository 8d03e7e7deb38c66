import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dtar.config.sections.constellation import ConstellationConfig
from dtar.config.sections.partition import PartitionConfig
from dtar.network.graph.adjacency import adjacency
from dtar.network.orbits.walker import walker
from dtar.partition.operators.repair import repair
from dtar.partition.problem import LABEL, Limits
from tests.support.validity import assert_valid_partition


def grid(planes, per_plane, pattern="delta"):
    links = walker(ConstellationConfig(planes=planes, per_plane=per_plane, pattern=pattern)).links
    neighbours = adjacency(planes * per_plane, links).neighbour
    neighbours.flags.writeable = False
    return links, neighbours


def usual_limits(satellites, domains):
    return Limits(domains, *PartitionConfig().size_limits(satellites, domains))


@st.composite
def labelled_grids(draw):
    planes, per_plane = draw(st.integers(1, 7)), draw(st.integers(2, 9))
    links, neighbours = grid(planes, per_plane, draw(st.sampled_from(["delta", "star"])))
    satellites = planes * per_plane
    domains = draw(st.integers(2, satellites))
    labels = draw(st.lists(st.integers(0, domains - 1), min_size=satellites, max_size=satellites))
    return links, neighbours, domains, np.array(labels, dtype=LABEL)


@settings(max_examples=300)
@given(labelled_grids())
def test_any_labels_are_repaired_within_the_usual_limits(case):
    links, neighbours, domains, labels = case
    limits = usual_limits(len(labels), domains)
    assert repair(labels, neighbours, limits)
    assert_valid_partition(labels, links, *limits)


@given(labelled_grids())
def test_under_the_tightest_limits_a_repair_never_claims_a_false_success(case):
    links, neighbours, domains, labels = case
    limits = Limits(domains, len(labels) // domains, -(-len(labels) // domains))
    if repair(labels, neighbours, limits):
        assert_valid_partition(labels, links, *limits)
    assert 0 <= labels.min() <= labels.max() < domains


@pytest.mark.parametrize("used", [1, 2, 9, 18])
def test_random_labels_on_the_papers_constellation_are_repaired(used):
    links, neighbours = grid(12, 24)
    for labels in np.random.default_rng(used).integers(used, size=(10, 288), dtype=LABEL):
        assert repair(labels, neighbours, usual_limits(288, 18))
        assert_valid_partition(labels, links, 18, 8, 24)


@pytest.mark.parametrize(("planes", "per_plane", "domains"), [(4, 6, 11), (5, 7, 17)])
def test_domains_of_two_or_three_are_repaired_though_relays_stall(planes, per_plane, domains):
    links, neighbours = grid(planes, per_plane)
    shape = 100, planes * per_plane
    for labels in np.random.default_rng(0).integers(domains, size=shape, dtype=LABEL):
        assert repair(labels, neighbours, Limits(domains, 2, 3))
        assert_valid_partition(labels, links, domains, 2, 3)


def test_a_valid_partition_keeps_its_domains():
    labels = np.array([2, 2, 2, 0, 0, 0, 0, 0, 1, 1, 1, 2], dtype=LABEL)
    assert repair(labels, grid(1, 12)[1], Limits(3, 2, 6))
    assert labels.tolist() == [0, 0, 0, 1, 1, 1, 1, 1, 2, 2, 2, 0]
