import numpy as np
import pytest

from benchmarks.plain_partition import plain_vary_and_score
from dtar.config.loading import load_config
from dtar.network.build import build_network
from dtar.partition.offspring import Offspring, SearchContext, vary_and_score
from dtar.partition.problem import LABEL, problem_of
from dtar.partition.references import uniform_partition
from tests.support.commands import SMALL


@pytest.mark.parametrize(
    "limits", [(), ("partition.min_size=7", "partition.max_size=9"), ("partition.domains=20",)]
)
def test_the_plain_peer_makes_the_same_children_as_the_compiled_code(limits):
    network = build_network(load_config(None, [*SMALL, *limits]))
    problem, rng, children = problem_of(network), np.random.default_rng(0), 200
    uniform = uniform_partition(network.constellation, problem)
    context = SearchContext(problem, uniform, problem.load_shares.mean(axis=1))
    scrambled = rng.random((children, len(uniform))) < rng.random((children, 1))
    strays = rng.integers(rng.integers(1, 7, (children, 1)), size=scrambled.shape)
    labels = np.where(scrambled, strays, uniform).astype(LABEL)
    kinds, draws = rng.integers(4, size=children), rng.random((children, 3, 2))
    offspring = Offspring(labels, kinds, draws, [None] * children)

    compiled, plain = vary_and_score(context, offspring), plain_vary_and_score(context, offspring)

    assert len(np.unique(compiled.labels, axis=0)) > children / 2
    np.testing.assert_array_equal(plain.labels, compiled.labels)
    np.testing.assert_allclose(plain.costs, compiled.costs)
