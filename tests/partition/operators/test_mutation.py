import numpy as np
import pytest

from dtar.partition.operators.mutation import ALONG_ORBIT, AT_BORDER, BY_TRAFFIC, UNMUTATED, mutate
from dtar.partition.problem import LABEL, problem_of
from tests.support.small_worlds import small_network

PLANES = (np.arange(48) // 8).astype(LABEL)
BLOCKS = (np.arange(48) // 16 * 2 + np.arange(48) % 8 // 4).astype(LABEL)


def single_moves(labels, kind, loads=(1.0,) * 48):
    """Each (satellite, new domain) that one move of this kind was seen to make."""
    problem, seen = problem_of(small_network()), set()
    for draws in np.random.default_rng(0).random((3000, 1, 2)):
        changed = labels.copy()
        mutate(changed, kind, draws, problem, np.array(loads))
        seen |= {(satellite, changed[satellite]) for satellite in np.flatnonzero(changed != labels)}
    return seen


@pytest.mark.parametrize(("kind", "leaves_plane"), [(ALONG_ORBIT, False), (AT_BORDER, True)])
def test_a_satellite_joins_the_domain_of_a_neighbour(kind, leaves_plane):
    links = small_network().constellation.links
    assert single_moves(BLOCKS, kind) == {
        (a, BLOCKS[b])
        for a, b in [*links, *links[:, ::-1]]
        if BLOCKS[a] != BLOCKS[b] and (leaves_plane or PLANES[a] == PLANES[b])
    }


def test_migration_goes_from_the_busiest_domain_to_its_least_loaded_neighbour():
    loads = np.repeat([4.0, 3, 9, 2, 5, 1], 8)
    assert single_moves(PLANES, BY_TRAFFIC, loads) == {(one, 3) for one in range(16, 24)}


def test_labels_stay_where_there_is_no_move_to_make():
    assert not single_moves(BLOCKS, UNMUTATED)
    assert not single_moves(PLANES, ALONG_ORBIT)
