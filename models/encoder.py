"""The paper's encoder of the domain graph."""

from torch import Tensor, nn
from torch.nn.functional import elu
from torch_geometric.nn import GATConv

from dtar.config.schema import AgentConfig
from dtar.models.attention import MAX_DENSE_DOMAINS, dense_attention, sparse_attention
from dtar.models.layout import Layout

LAYERS = 2
EDGE_FEATURES = 3


class Encoder(nn.Module):
    """An input projection, two layers h ← LayerNorm(ELU(GAT(h, f)) + h), and an output projection.

    Takes nodes (domains, graphs, inputs) and edges (edges, graphs, 3), and returns embeddings
    (domains, graphs, embedding). With `encoder: mlp` a linear layer stands in for each GAT.
    """

    def __init__(self, inputs: int, config: AgentConfig, fast: bool) -> None:
        super().__init__()
        self.fast, hidden = fast, config.hidden
        self.input = nn.Linear(inputs, hidden)
        self.layers = nn.ModuleList(_layer(config) for _ in range(LAYERS))
        self.norms = nn.ModuleList(nn.LayerNorm(hidden) for _ in range(LAYERS))
        self.output = nn.Linear(hidden, config.embedding)

    def forward(self, nodes: Tensor, edges: Tensor, layout: Layout) -> Tensor:
        dense = self.fast and layout.domains <= MAX_DENSE_DOMAINS
        attend = dense_attention if dense else sparse_attention
        hidden = self.input(nodes)
        for layer, norm in zip(self.layers, self.norms, strict=True):
            is_gat = isinstance(layer, GATConv)
            update = attend(layer, hidden, edges, layout) if is_gat else layer(hidden)
            hidden = norm(elu(update) + hidden)
        return self.output(hidden)


def _layer(config: AgentConfig) -> nn.Module:
    if config.encoder == "mlp":
        return nn.Linear(config.hidden, config.hidden)
    # The paper sums over neighbours alone, and the residual carries a domain's own state.
    return GATConv(
        config.hidden,
        config.hidden // config.heads,
        heads=config.heads,
        edge_dim=EDGE_FEATURES,
        add_self_loops=False,
    )
