"""A domain graph as tensors. They move with the policy, but are no part of its weights."""

import numpy as np
import torch
from torch import Tensor, nn

from dtar.network.graph.adjacency import NONE
from dtar.network.graph.domains import DomainGraph

# Far enough below any score that its softmax is 0, and finite so that entropy and KL are too.
MASKED_LOGIT = -1e9


class Layout(nn.Module):
    """The index tensors that the encoder and the heads need for one domain graph."""

    fixed_features: Tensor
    """n_k and c_k, each over its mean, (domains, 2)."""
    edge_between: Tensor
    """(domains, domains), NONE where there is no edge."""
    edge_index: Tensor
    """PyG's (2, 2 × edges): every edge forwards, then every edge backwards."""
    column_neighbour: Tensor
    """The adjacency table as (domains × columns,). A spare column points at the domain itself."""
    column_edge: Tensor
    column_cell: Tensor
    """Each column's place in a flattened (domains, domains) matrix."""
    column_mask: Tensor
    """MASKED_LOGIT in the spare columns and 0 in the others, (domains, columns, 1)."""

    def __init__(self, graph: DomainGraph) -> None:
        super().__init__()
        self.domains = graph.domains
        neighbour, edge = graph.adjacency
        spare, own = neighbour == NONE, np.arange(graph.domains)[:, None]
        neighbour = np.where(spare, own, neighbour)
        counts = np.stack([graph.sizes, graph.border_links], axis=1)
        arrays = {
            "fixed_features": (counts / counts.mean(axis=0)).astype(np.float32),
            "edge_between": graph.edge_between,
            "edge_index": np.concatenate([graph.edges, graph.edges[:, ::-1]]).T,
            "column_neighbour": neighbour.ravel(),
            "column_edge": np.maximum(edge, 0).ravel(),
            "column_cell": (own * graph.domains + neighbour).ravel(),
            "column_mask": (MASKED_LOGIT * spare[..., None]).astype(np.float32),
        }
        for name, array in arrays.items():
            self.register_buffer(name, torch.tensor(array), persistent=False)
