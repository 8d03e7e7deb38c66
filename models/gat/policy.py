"""The domain-level policy: a plain torch module that needs no Ray."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from dtar.arrays import Observation
from dtar.config.sections.training import AgentConfig
from dtar.envs.domains.pricing import Pricing
from dtar.envs.observation import Hop, Node
from dtar.models.gat.encoder import EDGE_FEATURES
from dtar.models.gat.heads import Encoded, Hops, NeighbourHead, PaperHead, remaining_columns
from dtar.models.gat.layout import Layout
from dtar.models.gat.users_encoder import make_encoder
from dtar.network.graph.domains import DomainGraph

PAPER_NODE_COLUMNS = [int(column) for column in Node if column < Node.HOP_DISTANCE]


class Policy(nn.Module):
    """`encode` a graph state once, then decide each hop of its flow from that."""

    def __init__(
        self, config: AgentConfig, graph: DomainGraph, max_hops: int, fast: bool = True
    ) -> None:
        super().__init__()
        self.config, self.graph, self.max_hops = config, graph, max_hops
        self.layout, self.pricing = Layout(graph), Pricing.of(config)
        self._node_columns = PAPER_NODE_COLUMNS + remaining_columns(config)
        self.encoder = make_encoder(2 + len(self._node_columns), config, fast)
        self.head = (
            PaperHead(config, graph.domains, max_hops)
            if config.head == "paper"
            else NeighbourHead(config)
        )

    def encode(self, observation: Mapping[str, Tensor]) -> Encoded:
        """Reads `nodes` (graphs, domains, Node), `edges` (graphs, edges, Edge) and `network`."""
        nodes, edges = observation["nodes"], observation["edges"]
        fixed = self.layout.fixed_features[:, None].expand(-1, len(nodes), -1)
        # Loads and distances have long tails, which the logarithm tames.
        node_inputs = torch.cat([fixed, nodes.transpose(0, 1)[..., self._node_columns].log1p()], 2)
        edge_inputs = edges.transpose(0, 1)[..., :EDGE_FEATURES].contiguous().log1p()
        embeddings = self.encoder(node_inputs, edge_inputs, self.layout)
        return Encoded(embeddings, nodes, edges, observation["network"])

    def logits(self, encoded: Encoded, graph: Tensor, observation: Mapping[str, Tensor]) -> Tensor:
        """The masked logits, (hops, domains). `graph` is each hop's row of `encoded`."""
        hops = self._hops(graph, observation)
        context = self.head.context(encoded, hops, self.layout)
        return self.head.logits(context, encoded, hops, self.layout)

    def logits_and_value(
        self, encoded: Encoded, graph: Tensor, observation: Mapping[str, Tensor]
    ) -> tuple[Tensor, Tensor]:
        """As `logits`, and the values, (hops,)."""
        hops = self._hops(graph, observation)
        context = self.head.context(encoded, hops, self.layout)
        logits = self.head.logits(context, encoded, hops, self.layout)
        return logits, self.head.value(context, encoded, hops)

    def forward(
        self, observation: Mapping[str, Tensor], whole_flows: bool = False
    ) -> tuple[Tensor, Tensor]:
        """Logits and values for a batch of the environment's observations.

        With `whole_flows`, the rows are the hops of one flow after another, in order, and each
        flow is encoded once.
        """
        taken = observation["flow"][:, Hop.TAKEN]
        if not whole_flows:
            graph = torch.arange(len(taken), device=taken.device)
            return self.logits_and_value(self.encode(observation), graph, observation)
        first = (taken == 0).nonzero()[:, 0]
        shared = {name: observation[name][first] for name in ("nodes", "edges", "network")}
        return self.logits_and_value(self.encode(shared), (taken == 0).cumsum(0) - 1, observation)

    def _hops(self, graph: Tensor, observation: Mapping[str, Tensor]) -> Hops:
        current, destination, taken = observation["flow"].long().unbind(1)
        return Hops(
            graph, current, destination, taken / self.max_hops, observation["action_mask"].bool()
        )


def as_tensors(observation: Observation) -> dict[str, Tensor]:
    return {name: torch.from_numpy(array) for name, array in observation.items()}
