"""The paper's encoder of the domain graph."""

import torch
from torch import Tensor, nn
from torch.nn.functional import elu, pad
from torch_geometric.nn import GATConv

from dtar.config.sections.training import AgentConfig
from dtar.models.gat.attention import (
    MAX_DENSE_DOMAINS,
    arc_attention,
    dense_attention,
    sparse_attention,
)
from dtar.models.gat.layout import Layout

LAYERS = 2
EDGE_FEATURES = 3


class Encoder(nn.Module):
    """An input projection, two layers h ← LayerNorm(ELU(GAT(h, f)) + h), and an output projection.

    Takes nodes (domains, graphs, inputs) and edges (edges, graphs, edge_inputs), and returns
    (domains, graphs, embedding). With `encoder: mlp` a linear layer stands in for each GAT.
    """

    def __init__(
        self, inputs: int, config: AgentConfig, fast: bool, edge_inputs: int = EDGE_FEATURES
    ) -> None:
        super().__init__()
        self.fast, hidden = fast, config.hidden
        self.input = nn.Linear(inputs, hidden)
        self.layers = nn.ModuleList(_layer(config, edge_inputs) for _ in range(LAYERS))
        self.norms = nn.ModuleList(nn.LayerNorm(hidden) for _ in range(LAYERS))
        self.output = nn.Linear(hidden, config.embedding)

    def forward(self, nodes: Tensor, edges: Tensor, layout: Layout) -> Tensor:
        hidden = self.input(nodes)
        for depth, (layer, norm) in enumerate(zip(self.layers, self.norms, strict=True)):
            if not isinstance(layer, GATConv):
                update = layer(hidden)
            elif not self.fast or layout.domains > MAX_DENSE_DOMAINS:
                update = sparse_attention(layer, hidden, edges, layout)
            elif depth > 0:
                update = dense_attention(layer, hidden, edges, layout)
            else:
                # The few raw inputs are much less work than their projection, which is linear.
                projection = torch.cat([self.input.weight, self.input.bias[:, None]], 1)
                with_bias = pad(nodes, (0, 1), value=1)
                update = dense_attention(layer, with_bias, edges, layout, projection)
            hidden = norm(elu(update) + hidden)
        return self.output(hidden)

    def on_arcs(self, nodes: Tensor, arcs: Tensor, arc_index: Tensor) -> Tensor:
        """By `GATConv`'s own forward pass, on directed arcs.

        Takes nodes (graphs, domains, inputs) and arcs (graphs, arcs, edge_inputs), and returns
        (graphs, domains, embedding).
        """
        hidden, arcs = self.input(nodes.transpose(0, 1)), arcs.transpose(0, 1)
        for layer, norm in zip(self.layers, self.norms, strict=True):
            is_gat = isinstance(layer, GATConv)
            update = arc_attention(layer, hidden, arcs, arc_index) if is_gat else layer(hidden)
            hidden = norm(elu(update) + hidden)
        return self.output(hidden).transpose(0, 1)


def _layer(config: AgentConfig, edge_inputs: int) -> nn.Module:
    if config.encoder == "mlp":
        return nn.Linear(config.hidden, config.hidden)
    # The paper sums over neighbours alone, and the residual carries a domain's own state.
    return GATConv(
        config.hidden,
        config.hidden // config.heads,
        heads=config.heads,
        edge_dim=edge_inputs,
        add_self_loops=False,
    )
