import numpy as np
import pytest

from benchmarks.plain_partition import plain_grow
from dtar.config.loading import load_config
from dtar.network.build import build_network
from dtar.partition.brood import Brood, Ground, grow
from dtar.partition.landscape import LABEL, landscape_of
from dtar.partition.references import uniform_partition
from tests.commands import SMALL


@pytest.mark.parametrize(
    "limits", [(), ("partition.min_size=7", "partition.max_size=9"), ("partition.domains=20",)]
)
def test_the_plain_peer_grows_the_same_children_as_the_compiled_code(limits):
    network = build_network(load_config(None, [*SMALL, *limits]))
    landscape, rng, children = landscape_of(network), np.random.default_rng(0), 200
    uniform = uniform_partition(network.constellation, landscape)
    ground = Ground(landscape, uniform, landscape.load_shares.mean(axis=1))
    scrambled = rng.random((children, len(uniform))) < rng.random((children, 1))
    strays = rng.integers(rng.integers(1, 7, (children, 1)), size=scrambled.shape)
    labels = np.where(scrambled, strays, uniform).astype(LABEL)
    kinds, draws = rng.integers(4, size=children), rng.random((children, 3, 2))
    brood = Brood(labels, kinds, draws, [None] * children)

    compiled, plain = grow(ground, brood), plain_grow(ground, brood)

    assert len(np.unique(compiled.labels, axis=0)) > children / 2
    np.testing.assert_array_equal(plain.labels, compiled.labels)
    np.testing.assert_allclose(plain.costs, compiled.costs)
