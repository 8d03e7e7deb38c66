import networkx as nx
import numpy as np

from dtar.network.graph.domains import DomainGraph
from tests.support.small_worlds import small_network


def test_the_domain_graph_is_the_quotient_of_the_links():
    links = small_network().constellation.links
    labels = np.arange(48) // 5
    graph, satellites = DomainGraph(labels, links), nx.Graph(links.tolist())
    members = [set(np.flatnonzero(labels == domain)) for domain in range(10)]
    quotient = nx.quotient_graph(satellites, members, relabel=True)
    assert graph.edges.tolist() == sorted(map(sorted, quotient.edges))
    assert graph.border_links.tolist() == [nx.cut_size(satellites, own) for own in members]
    for domain, (neighbours, edges) in enumerate(zip(*graph.adjacency, strict=True)):
        assert neighbours[neighbours >= 0].tolist() == sorted(quotient[domain])
        ends = [sorted([domain, other]) for other in sorted(quotient[domain])]
        assert graph.edges[edges[edges >= 0]].tolist() == ends
