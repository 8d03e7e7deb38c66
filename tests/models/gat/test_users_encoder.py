import pytest
import torch
from torch import nn
from torch_geometric.nn import BatchNorm, GATv2Conv, SAGEConv

import dtar
from dtar import plugins
from dtar.config.sections.training import AgentConfig
from dtar.models.gat.layout import Layout
from dtar.models.gat.users_encoder import UsersEncoder
from tests.support.plugin_files import SAGE
from tests.support.small_worlds import SQUARE, hand_world

NODE_FEATURES, EDGE_FEATURES, GRAPHS = 5, 3, 6
LAYOUT = Layout(hand_world(SQUARE).graph)


class Pooling(nn.Module):
    def __init__(self, node_features, edge_features, hidden):
        super().__init__()
        self.layer = GATv2Conv(node_features, hidden, edge_dim=edge_features)

    def forward(self, x, edge_index, edge_attr):
        hidden = self.layer(x, edge_index, edge_attr)
        return hidden * hidden.mean(0)


class Normalising(nn.Module):
    def __init__(self, node_features, edge_features, hidden):
        super().__init__()
        self.layer, self.norm = SAGEConv(-1, hidden), BatchNorm(hidden)

    def forward(self, x, edge_index, edge_attr):
        return self.norm(self.layer(x, edge_index))


class Branching(Pooling):
    def forward(self, x, edge_index, edge_attr):
        x *= 2
        return super().forward(x if x.mean() > 1 else -x, edge_index, edge_attr)


class Answering(nn.Module):
    def __init__(self, rule):
        super().__init__()
        self.rule = rule

    def forward(self, x, edge_index, edge_attr):
        return self.rule(x)


def encoder_of(maker, name="mine"):
    if maker:
        dtar.encoder(name)(maker)
    torch.manual_seed(0)
    return UsersEncoder(NODE_FEATURES, AgentConfig(encoder=name, hidden=7), EDGE_FEATURES)


@pytest.mark.parametrize(
    ("maker", "in_one_pass"),
    [(None, True), (Pooling, True), (Normalising, False), (Branching, False)],
)
def test_each_graph_of_a_batch_gets_the_values_and_gradients_that_it_gets_alone(maker, in_one_pass):
    plugins.load_file(SAGE)
    encoder = encoder_of(maker, "mine" if maker else "sage")
    nodes, edges = torch.rand(4, GRAPHS, NODE_FEATURES), torch.rand(4, GRAPHS, EDGE_FEATURES)
    alone = [
        encoder.module(nodes[:, at].clone(), LAYOUT.edge_index, edges[:, at].repeat(2, 1))
        for at in range(GRAPHS)
    ]
    expected, found = encoder.output(torch.stack(alone, 1)), encoder(nodes, edges, LAYOUT)
    torch.testing.assert_close(found, expected)
    weights = list(encoder.parameters())
    gradients = (torch.autograd.grad(one.square().mean(), weights) for one in (found, expected))
    torch.testing.assert_close(*gradients)
    with torch.inference_mode():
        torch.testing.assert_close(encoder(nodes, edges, LAYOUT), expected)
    assert encoder._is_mapped == in_one_pass


@pytest.mark.parametrize(
    ("maker", "fault"),
    [
        (lambda *_: Answering(lambda x: x), r"shape \(3, 5\), but .* hidden\), here \(3, 7\)"),
        (lambda *_: Answering(lambda x: (x, x)), "returned a tuple"),
        (lambda *_: Answering(lambda x: torch.zeros(3, 7).double()), "returned torch.float64"),
        (lambda *_: nn.Linear(2, 2), r"failed in forward\(x, edge_index, edge_attr\)"),
        (lambda: None, "with node_features, edge_features and hidden: TypeError"),
        (lambda *_: 3, "must be a torch.nn.Module"),
    ],
)
def test_an_encoder_that_breaks_the_contract_is_refused_when_it_is_made(maker, fault):
    with pytest.raises(dtar.InputError, match=f"The encoder 'mine' .*{fault}"):
        encoder_of(maker)
