"""The two policy heads, each with its value function."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from dtar.config.sections.training import AgentConfig
from dtar.envs.observation import Edge, GlobalFeature, Node
from dtar.models.gat.layout import MASKED_LOGIT, Layout
from dtar.network.graph.adjacency import NONE

# The first policy is near uniform when its last layer starts this small.
LAST_LAYER_GAIN = 0.01
# A tenth of the mean price often decides a hop, and Adam moves a weight only so far in a short run.
HOP_FEATURE_SCALE = 4.0


class Encoded(NamedTuple):
    """A batch of graph states, each shared by the hops of one flow."""

    embeddings: Tensor
    """(domains, graphs, embedding)."""
    nodes: Tensor
    """This and the rest are the observation's, with the graphs first."""
    edges: Tensor
    network: Tensor

    def embedding(self, graph: Tensor, domain: Tensor) -> Tensor:
        return self.embeddings.flatten(0, 1).index_select(0, domain * len(self.nodes) + graph)


class Hops(NamedTuple):
    """The decisions to make, one row each."""

    graph: Tensor
    """The row of `Encoded` that each is made in."""
    current: Tensor
    destination: Tensor
    budget_used: Tensor
    allowed: Tensor
    """(hops, domains)."""


class PaperHead(nn.Module):
    """[h_c, h_d, flow state, neighbour distances, global state] into an MLP with K outputs.

    That is 32 + 32 + 3 + 18 + 4 = 89 inputs for the paper's 18 domains. `context` is
    (hops, inputs), `logits` (hops, domains) and `value` (hops,).
    """

    def __init__(self, config: AgentConfig, domains: int, max_hops: int) -> None:
        super().__init__()
        self.max_hops = max_hops
        inputs = 2 * config.embedding + 3 + domains + len(GlobalFeature)
        self.actor = _tanh_network(inputs, config.hidden, domains, LAST_LAYER_GAIN)
        self.critic = _tanh_network(inputs, config.hidden, 1, 1.0)

    def context(self, encoded: Encoded, hops: Hops, layout: Layout) -> Tensor:
        ends = torch.stack([hops.current, hops.destination], 1) / (layout.domains - 1)
        distances = encoded.nodes[hops.graph, :, Node.HOP_DISTANCE] / self.max_hops
        parts = [
            encoded.embedding(hops.graph, hops.current),
            encoded.embedding(hops.graph, hops.destination),
            ends,
            hops.budget_used[:, None],
            distances.masked_fill(layout.edge_between[hops.current] == NONE, -1),
            encoded.network[hops.graph],
        ]
        return torch.cat(parts, 1)

    def logits(self, context: Tensor, encoded: Encoded, hops: Hops, layout: Layout) -> Tensor:
        return self.actor(context).masked_fill(~hops.allowed, MASKED_LOGIT)

    def value(self, context: Tensor, encoded: Encoded, hops: Hops) -> Tensor:
        return self.critic(context)[:, 0]


class NeighbourHead(nn.Module):
    """One small network scores each allowed neighbour, so that the weights fit any graph.

        logit_j = wᵀ ReLU(W_c [h_c ‖ h_d ‖ budget used ‖ log(1 + g)] + W_n [h_j ‖ x_cj]) + uᵀ x_cj

    c is the current domain, d the destination, g the global state, and x_cj the features of the hop
    to neighbour j. `context` is (hops, inputs), `logits` (hops, domains) and `value` (hops,).
    """

    def __init__(self, config: AgentConfig) -> None:
        super().__init__()
        self.features, self.edge_price = config.features, config.edge_price
        self.remaining = remaining_columns(config)
        context, step = 2 * config.embedding + 1 + len(GlobalFeature), 1 + len(set(config.features))
        self.from_context = nn.Linear(context, config.hidden)
        self.from_neighbour = nn.Linear(config.embedding + step, config.hidden, bias=False)
        self.score = nn.Linear(config.hidden, 1, bias=False)
        self.shortcut = nn.Linear(step, 1, bias=False)
        with torch.no_grad():
            self.score.weight *= LAST_LAYER_GAIN
            self.shortcut.weight.zero_()
        self.critic = nn.Sequential(
            nn.Linear(context + len(self.remaining), config.hidden),
            nn.ReLU(),
            nn.Linear(config.hidden, 1),
        )

    def context(self, encoded: Encoded, hops: Hops, layout: Layout) -> Tensor:
        parts = [
            encoded.embedding(hops.graph, hops.current),
            encoded.embedding(hops.graph, hops.destination),
            hops.budget_used[:, None],
            encoded.network[hops.graph].log1p(),
        ]
        return torch.cat(parts, 1)

    def logits(self, context: Tensor, encoded: Encoded, hops: Hops, layout: Layout) -> Tensor:
        hop, neighbour = hops.allowed.nonzero(as_tuple=True)
        graph = hops.graph[hop]
        step = self._hop_features(encoded, graph, hops.current[hop], neighbour, layout)
        hidden = self.from_neighbour(torch.cat([encoded.embedding(graph, neighbour), step], 1))
        hidden = (hidden + self.from_context(context).index_select(0, hop)).relu()
        scores = self.score(hidden) + self.shortcut(step)
        return context.new_full(hops.allowed.shape, MASKED_LOGIT).index_put(
            (hop, neighbour), scores[:, 0]
        )

    def value(self, context: Tensor, encoded: Encoded, hops: Hops) -> Tensor:
        remaining = encoded.nodes[hops.graph, hops.current][:, self.remaining]
        return self.critic(torch.cat([context, remaining], 1))[:, 0]

    def _hop_features(
        self, encoded: Encoded, graph: Tensor, here: Tensor, there: Tensor, layout: Layout
    ) -> Tensor:
        """What one hop costs and gains. Differences mean the same on a graph of any size."""
        nodes, first = encoded.nodes.flatten(0, 1), graph * layout.domains
        change = nodes.index_select(0, first + there) - nodes.index_select(0, first + here)
        edge = encoded.edges[graph, layout.edge_between[here, there]]
        columns = [edge[:, Edge.PRICE] * self.edge_price]
        if "hop_distance" in self.features:
            columns.append(change[:, Node.HOP_DISTANCE])
        if "cost_to_go" in self.features:
            columns.append(change[:, Node.COST_TO_GO] + edge[:, Edge.PRICE])
        if "demand" in self.features:
            columns.append(edge[:, Edge.DEMAND])
        return torch.stack(columns, 1) * HOP_FEATURE_SCALE


def remaining_columns(config: AgentConfig) -> list[int]:
    """The columns of `nodes` that say how far the destination is, as far as they are in use."""
    columns = {"hop_distance": Node.HOP_DISTANCE, "cost_to_go": Node.COST_TO_GO}
    return [int(column) for name, column in columns.items() if name in config.features]


def _tanh_network(inputs: int, hidden: int, outputs: int, last_gain: float) -> nn.Sequential:
    """Stable-Baselines3's default network and initialisation, which the paper's stack uses."""
    layers = [nn.Linear(inputs, hidden), nn.Linear(hidden, hidden), nn.Linear(hidden, outputs)]
    for layer, gain in zip(layers, [2**0.5, 2**0.5, last_gain], strict=True):
        nn.init.orthogonal_(layer.weight, gain)
        nn.init.zeros_(layer.bias)
    return nn.Sequential(layers[0], nn.Tanh(), layers[1], nn.Tanh(), layers[2])
