"""Checks on partitions that share nothing with the code that makes them."""

import networkx as nx
import numpy as np


def assert_valid_partition(labels, links, domains, smallest, largest):
    graph = nx.Graph(np.asarray(links).tolist())
    assert len(labels) == len(graph)
    assert set(np.asarray(labels).tolist()) == set(range(domains))
    for domain in range(domains):
        members = [satellite for satellite in graph if labels[satellite] == domain]
        assert smallest <= len(members) <= largest
        assert nx.is_connected(graph.subgraph(members))


def plain_cut(labels, links):
    return sum(labels[a] != labels[b] for a, b in np.asarray(links))


def plain_objectives(labels, matrices):
    """The means of IDTR and of std(L) / mean(L) over the steps that have traffic."""
    labels, scores = np.asarray(labels), []
    for traffic in (matrix.toarray() for matrix in matrices if matrix.sum() > 0):
        loads = [traffic[labels == d].sum() + traffic[:, labels == d].sum() for d in set(labels)]
        inside = traffic[labels[:, None] == labels].sum()
        scores.append((inside / traffic.sum(), np.std(loads) / np.mean(loads)))
    return tuple(np.mean(scores, axis=0))
