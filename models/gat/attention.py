"""Two ways to run one `GATConv` on a batch of graphs that share their edges.

    α_ij = softmax_j(LeakyReLU(aᵀ [W h_i ‖ W h_j ‖ W_e f_ij])),    h′_i = Σ_j α_ij W h_j

Both take nodes as (domains, graphs, channels) and edges as (edges, graphs, 3), and return
(domains, graphs, heads × channels per head).
"""

import torch
from torch import Tensor
from torch.nn.functional import leaky_relu, linear
from torch_geometric.nn import GATConv

from dtar.models.gat.layout import Layout

# The dense path's work grows with the square of the domains; near here the sparse one catches up.
MAX_DENSE_DOMAINS = 128


def sparse_attention(conv: GATConv, nodes: Tensor, edges: Tensor, layout: Layout) -> Tensor:
    """`GATConv`'s own forward pass, on the batch as one disjoint graph."""
    return arc_attention(conv, nodes, torch.cat([edges, edges]), layout.edge_index)


def arc_attention(conv: GATConv, nodes: Tensor, arcs: Tensor, arc_index: Tensor) -> Tensor:
    """The same with features for each direction of an edge, in the order of `arc_index`."""
    domains, graphs, _ = nodes.shape
    edge_index = arc_index[..., None] * graphs + torch.arange(graphs, device=nodes.device)
    edge_attr = arcs.flatten(0, 1)
    return conv(nodes.flatten(0, 1), edge_index.flatten(1), edge_attr=edge_attr).view(
        domains, graphs, -1
    )


def dense_attention(
    conv: GATConv, nodes: Tensor, edges: Tensor, layout: Layout, projection: Tensor | None = None
) -> Tensor:
    """The same from `GATConv`'s parameters, with one matrix product in place of the messages.

    Graphs and heads share the last axis while scores are formed, so that every operation runs
    along long rows. With a `projection` matrix, the layer's input is `nodes` times that.
    """
    domains, graphs, _ = nodes.shape
    weight = conv.lin.weight if projection is None else conv.lin.weight @ projection

    def folded(weight: Tensor, attention: Tensor) -> Tensor:
        # aᵀ (W x) = (aᵀ W) x, which is far less work.
        return (weight.view(conv.heads, conv.out_channels, -1) * attention[..., None]).sum(2)

    both_ends = folded(weight, torch.cat([conv.att_src, conv.att_dst])).flatten(0, 1)
    senders, receivers = (end.flatten(1) for end in linear(nodes, both_ends).chunk(2, dim=2))
    along = linear(edges, folded(conv.lin_edge.weight, conv.att_edge)[0]).flatten(1)
    logits = senders.index_select(0, layout.column_neighbour) + along.index_select(
        0, layout.column_edge
    )
    logits = logits.view(domains, -1, graphs * conv.heads) + receivers[:, None]
    alpha = (leaky_relu(logits, conv.negative_slope) + layout.column_mask).softmax(1).flatten(0, 1)
    cells = alpha.new_zeros(domains**2, alpha.shape[1]).index_add_(0, layout.column_cell, alpha)
    matrices = cells.t().contiguous().view(-1, domains, domains)
    messages = linear(nodes, weight).view(domains, -1, conv.out_channels).transpose(0, 1)
    summed = torch.bmm(matrices, messages).transpose(0, 1).reshape(domains, graphs, -1)
    return summed + conv.bias
