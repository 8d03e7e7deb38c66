"""An encoder of your own: `dtar run --plugin sage_encoder.py --set agent.encoder=sage`."""

from torch import Tensor, nn
from torch_geometric.nn import SAGEConv
from torch_geometric.utils import scatter

import dtar


@dtar.encoder("sage")
class Sage(nn.Module):
    """Two GraphSAGE layers. They take no edge features, so each node gets its arcs' mean."""

    def __init__(self, node_features: int, edge_features: int, hidden: int) -> None:
        super().__init__()
        self.nodes, self.arcs = nn.Linear(node_features, hidden), nn.Linear(edge_features, hidden)
        self.layers = nn.ModuleList(SAGEConv(hidden, hidden) for _ in range(2))

    def forward(self, x: Tensor, edge_index: Tensor, edge_attr: Tensor) -> Tensor:
        leaving = scatter(edge_attr, edge_index[0], dim_size=len(x), reduce="mean")
        hidden = self.nodes(x) + self.arcs(leaving)
        for layer in self.layers:
            hidden = hidden + layer(hidden, edge_index).relu()
        return hidden
