import copy

import pytest
import torch
from hypothesis import given, settings
from torch_geometric.nn import GATConv

from dtar.models.gat.attention import dense_attention, sparse_attention
from dtar.models.gat.layout import Layout
from tests.support.small_worlds import connected_edges, hand_world


def one_graph_at_a_time(conv, nodes, edges, pairs):
    """PyG as its manual uses it, with none of DTAR's layout."""
    index = torch.tensor([ends for pair in pairs for ends in (pair, pair[::-1])]).T
    features = edges.repeat_interleave(2, dim=0)
    return torch.stack([conv(nodes[:, g], index, features[:, g]) for g in range(nodes.shape[1])], 1)


@pytest.mark.parametrize("attend", [dense_attention, sparse_attention])
@settings(max_examples=25)
@given(pairs=connected_edges())
def test_attention_equals_gatconv_in_outputs_and_gradients(attend, pairs):
    torch.manual_seed(0)
    layout = Layout(hand_world(pairs).graph)
    conv = GATConv(8, 2, heads=4, edge_dim=3, add_self_loops=False).double()
    torch.nn.init.normal_(conv.bias)
    inputs = (
        conv,
        torch.randn(layout.domains, 5, 8).double(),
        torch.randn(len(pairs), 5, 3).double(),
    )
    weights = torch.randn(layout.domains, 5, 8)

    def results(forward, graph):
        conv, nodes, edges = copy.deepcopy(inputs)
        leaves = [nodes.requires_grad_(), edges.requires_grad_(), *conv.parameters()]
        output = forward(conv, nodes, edges, graph)
        return [output, *torch.autograd.grad((output * weights).sum(), leaves)]

    torch.testing.assert_close(results(attend, layout), results(one_graph_at_a_time, pairs))
