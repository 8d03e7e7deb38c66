"""The last bits of the inputs, which differ between processors, decide nothing."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from dtar.partition.front import Front, front_of, leaves_traffic, scores_of
from dtar.partition.nsga2 import evolve
from dtar.partition.offspring import InProcess
from dtar.partition.operators.annealing import anneal
from dtar.partition.operators.local_search import plan_annealing
from dtar.partition.problem import LABEL, problem_of
from dtar.partition.references import metis_partition, uniform_partition
from tests.support.small_worlds import small_network


@pytest.fixture(params=["no annealing", "three objectives", "even traffic"])
def network(request):
    if request.param == "even traffic":
        return with_even_traffic(small_network("partition.local_search=50"))
    if request.param == "no annealing":
        return small_network("partition.local_search=0")
    return small_network("partition.local_search=50", "partition.objectives=idtr,imbalance,cut")


def with_even_traffic(network):
    """Every other satellite sends the same to each of the rest, so that ties are everywhere."""
    sends = np.arange(48) % 2
    matrix = sparse.csr_array(np.outer(sends, sends) * (1 - np.eye(48)) / 7)
    return network.with_traffic(replace(network.traffic, matrices=(matrix,)))


def nudged(values, rng):
    return values + rng.integers(-4, 5, np.shape(values)) * np.spacing(values)


def with_nudged_traffic(network, rng):
    matrices = [matrix.copy() for matrix in network.traffic.matrices]
    for matrix in matrices:
        matrix.data = nudged(matrix.data, rng)
    return network.with_traffic(replace(network.traffic, matrices=tuple(matrices)))


def generations(network, last=None):
    config = network.config.partition.model_copy(update={"generations": 20, "population": 24})
    return list(evolve(network.constellation, problem_of(network), config, 0, InProcess(), last))


def results(network):
    problem, labels = problem_of(network), generations(network)[-1].labels
    front = front_of(labels, problem, network.config.partition.objectives)
    return (
        labels,
        front.labels,
        front.scores,
        front.equal_weight_pick(),
        metis_partition(problem, 0),
    )


def test_traffic_that_differs_in_its_last_bits_gives_the_same_domains(network):
    rng = np.random.default_rng(0)
    expected = results(network)
    for _ in range(3):
        np.testing.assert_equal(results(with_nudged_traffic(network, rng)), expected)


def test_the_order_in_which_a_sort_leaves_equals_does_not_matter(network, monkeypatch):
    argsort = np.argsort
    expected = results(network)

    def equals_backwards(values, axis=-1, kind=None):
        if kind in ("stable", "mergesort"):
            return argsort(values, axis, kind)
        return np.shape(values)[axis] - 1 - argsort(np.flip(values, axis), axis, "stable")

    monkeypatch.setattr(np, "argsort", equals_backwards)
    np.testing.assert_equal(results(network), expected)


def test_a_checkpoint_whose_costs_were_rounded_otherwise_resumes_alike(network):
    whole = generations(network)
    stored = whole[4]._replace(costs=nudged(whole[4].costs, np.random.default_rng(0)))
    np.testing.assert_equal(generations(network, stored), whole[5:])


def test_an_annealing_planned_with_other_last_bits_ends_alike():
    network, rng = with_even_traffic(small_network()), np.random.default_rng(0)
    problem = problem_of(network)
    start = uniform_partition(network.constellation, problem)
    costs = scores_of(start[None], problem)[:, :2] * [-1, 1]
    for _, plan in plan_annealing(costs, ("idtr", "imbalance"), 48, 320_000, True, rng):
        reference = tuple(nudged(np.array(plan.scalarisation.reference), rng))
        ends = start.copy(), start.copy()
        goals = plan.scalarisation, plan.scalarisation._replace(reference=reference)
        for labels, goal in zip(ends, goals, strict=True):
            anneal(labels, problem, goal, plan.schedule, np.random.default_rng(plan.seed))
        np.testing.assert_equal(*ends)


def test_of_two_members_that_weigh_the_same_the_first_is_picked():
    rng, scores = np.random.default_rng(0), np.array([[0.1, 0.3, 9], [0.7, 1.1, 9]])
    fronts = (
        Front(np.zeros((2, 2)), nudged(scores, rng), ("idtr", "imbalance")) for _ in range(50)
    )
    assert {front.equal_weight_pick() for front in fronts} == {0}


def test_one_domain_keeps_exactly_all_the_traffic():
    scores = scores_of(np.zeros((1, 48), LABEL), problem_of(small_network()))
    assert (scores[0, 0], leaves_traffic(scores)[0]) == (1, False)
