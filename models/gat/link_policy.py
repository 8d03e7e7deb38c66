"""The link-level policy: a plain torch module that foresees what each arc will cost.

One pass of the encoder for each report gives every arc of the domain graph a cost,

    c = idle summary + w × reported congestion + √(unreported load) × s,

with a learned weight w and surcharge s. A hop's logit is minus the cost of the cheapest way to
finish the path by it, over a learned temperature, plus a learned term for the arc and the
destination. Gradients reach the arcs of that cheapest way. Untrained, this is a softmin on the
summaries, with s near 6 ms. On idle links with nothing to come, the best hop follows the summaries
alone.

With `agent.ground_and_memory`, the running mean of the congestion has a weight of its own, and the
policy also chooses the domain of a flow's gateway: see `gateway_head.py`.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from dtar.config.sections.training import AgentConfig
from dtar.envs.links.observation import reported_of
from dtar.envs.links.summaries import COSTS, ArcFeature
from dtar.errors import InputError
from dtar.models.gat.gateway_head import GATEWAY_OUTPUTS, Gateways, foresee_gateways, gateway_scores
from dtar.models.gat.layout import MASKED_LOGIT
from dtar.models.gat.link_inputs import (
    ARC_INPUTS,
    DOMAIN_INPUTS,
    MORE_ARC_INPUTS,
    MORE_DOMAIN_INPUTS,
    encoder_inputs,
    more_inputs,
    with_ground_and_memory,
)
from dtar.models.gat.scales import SURCHARGE_MS, TEMPERATURE_MS, factor
from dtar.models.gat.users_encoder import make_encoder
from dtar.network.graph.completions import Decisions, completions
from dtar.network.graph.domains import DomainGraph

KEY_LENGTH = 8
OF_A_DECISION = ("action_mask", "ends", "flow", "gateway_end", "gateway_ways", "visited")
# For each arc: the surcharge, the weight on congestion, the weights on the ends, and a key.
ARC_OUTPUTS = (1, 1, 4, KEY_LENGTH)


class ForDomain(IntEnum):
    """The first outputs for each domain. A key follows."""

    SHARPNESS_HERE = 0
    SHARPNESS_THERE = 1
    VALUE_HERE = 2
    VALUE_THERE = 3


class Forecast(NamedTuple):
    """What the encoder gives for all flows of each report. Reports and their rows are flattened."""

    graph: DomainGraph
    working: np.ndarray
    """(reports, arcs)."""
    cost_ms: Tensor
    """(reports × arcs,)."""
    end_weights: Tensor
    """(reports × arcs, 2, 2): on an observation's `ends`, for a first hop and for a last."""
    arc_keys: Tensor
    """(reports × arcs, KEY_LENGTH)."""
    domains: Tensor
    """(reports × domains, ForDomain + KEY_LENGTH)."""
    gateways: Gateways | None


class LinkPolicy(nn.Module):
    """Its weights fit any graph. `graph` is the one that is meant where a call names none."""

    def __init__(self, config: AgentConfig, graph: DomainGraph) -> None:
        super().__init__()
        self.config, self.graph, width = config, graph, config.embedding
        more = config.ground_and_memory
        arc_inputs, arc_outputs = ARC_INPUTS + more * MORE_ARC_INPUTS, sum(ARC_OUTPUTS) + more
        domain_inputs = DOMAIN_INPUTS + more * MORE_DOMAIN_INPUTS
        self.encoder = make_encoder(domain_inputs, config, fast=False, edge_inputs=arc_inputs)
        self.arc_head = _head(3 * width + arc_inputs, config.hidden, arc_outputs, gain=0.01)
        self.domain_head = _head(2 * width, config.hidden, len(ForDomain) + KEY_LENGTH, gain=0.1)
        if more:
            self.gateway_head = _head(
                2 * width + domain_inputs, config.hidden, GATEWAY_OUTPUTS, gain=0.1
            )

    def encode(
        self, observation: Mapping[str, Tensor], graph: DomainGraph | None = None
    ) -> Forecast:
        """`observation` has a row for each report."""
        graph, arcs = graph or self.graph, observation["arcs"]
        arc_index = torch.as_tensor(graph.arc_index, device=arcs.device)
        tail, head = arc_index
        domain_inputs, arc_inputs = encoder_inputs(observation, tail)
        if more := self.config.ground_and_memory:
            observation = with_ground_and_memory(observation)
            both = zip((domain_inputs, arc_inputs), more_inputs(observation), strict=True)
            domain_inputs, arc_inputs = (torch.cat(inputs, 2) for inputs in both)
        embedded = self.encoder.on_arcs(domain_inputs, arc_inputs, arc_index)
        whole = embedded.mean(1, keepdim=True)
        ends = [embedded.index_select(1, end) for end in (tail, head)]
        by_arc = self.arc_head(torch.cat([*ends, whole.expand_as(ends[0]), arc_inputs], 2))
        in_whole = torch.cat([embedded, whole.expand_as(embedded)], 2)
        by_domain, gateways = self.domain_head(in_whole), None
        surcharge, weight, end_weights, keys = by_arc[..., : sum(ARC_OUTPUTS)].split(ARC_OUTPUTS, 2)
        stale, load = observation["network"][:, None, None].unbind(3)
        idle_ms, congestion_ms = arcs[..., COSTS].split(1, 2)
        congestion_ms, unknown = factor(weight) * congestion_ms, (stale * load).sqrt()
        if more:
            # In a window, more flows are to come however fresh the report is.
            unknown = ((1 + stale) / 2 * load * (stale > 0)).sqrt()
            mean_ms = observation["mean_arcs"][..., ArcFeature.CONGESTION_MS, None]
            congestion_ms = (congestion_ms + factor(by_arc[..., -1:]) * mean_ms) / 2
            outputs = self.gateway_head(torch.cat([in_whole, domain_inputs], 2))
            gateways = foresee_gateways(outputs, observation, unknown)
        cost_ms = idle_ms + congestion_ms + SURCHARGE_MS * unknown * softplus(surcharge - 1)
        return Forecast(
            graph=graph,
            working=(arcs[..., ArcFeature.LINKS] > 0).cpu().numpy(),
            cost_ms=cost_ms.flatten(),
            end_weights=factor(unknown * end_weights).view(-1, 2, 2),
            arc_keys=(unknown.clamp(max=1) * keys).flatten(0, 1),
            domains=by_domain.flatten(0, 1),
            gateways=gateways,
        )

    def logits_and_value(
        self, forecast: Forecast, report: Tensor, observation: Mapping[str, Tensor]
    ) -> tuple[Tensor, Tensor]:
        """The masked logits, (decisions, domains), and the values. `report` is each one's."""
        if "gateway_end" not in observation or not observation["gateway_end"].any():
            return self._of_hops(forecast, report, observation)
        is_gateway, domains = observation["gateway_end"].any(1), forecast.graph.domains
        logits, value = (
            forecast.cost_ms.new_zeros(len(report), domains),
            forecast.cost_ms.new_zeros(len(report)),
        )
        for rows, decide in (is_gateway, _of_gateways), (~is_gateway, self._of_hops):
            if rows.any():
                own = {name: observation[name][rows] for name in OF_A_DECISION}
                logits[rows], value[rows] = decide(forecast, report[rows], own)
        return logits, value

    def _of_hops(
        self, forecast: Forecast, report: Tensor, observation: Mapping[str, Tensor]
    ) -> tuple[Tensor, Tensor]:
        graph = forecast.graph
        current, destination, _ = observation["flow"].long().unbind(1)
        row, neighbour, arc, cost_ms = _offers(forecast, report, observation)
        here, there = (
            forecast.domains.index_select(0, report * graph.domains + domain)
            for domain in (current, destination)
        )
        least_ms = cost_ms.new_zeros(len(current))
        least_ms.scatter_reduce_(0, row, cost_ms.detach(), "amin", include_self=False)
        sharpness = factor(here[:, ForDomain.SHARPNESS_HERE] + there[:, ForDomain.SHARPNESS_THERE])
        keys = forecast.arc_keys.index_select(0, arc) * there[:, -KEY_LENGTH:].index_select(0, row)
        scores = (least_ms[row] - cost_ms) * sharpness[row] / TEMPERATURE_MS + keys.sum(1)
        logits = scores.new_full((len(current), graph.domains), MASKED_LOGIT)
        value = here[:, ForDomain.VALUE_HERE] + there[:, ForDomain.VALUE_THERE]
        return logits.index_put((row, neighbour), scores), value

    def forward(
        self, observation: Mapping[str, Tensor], graph: DomainGraph | None = None
    ) -> tuple[Tensor, Tensor]:
        """Logits and values for a batch of the environment's observations.

        Each report is encoded once. With a `report` for each hop, the shared parts have only a
        row for each report.
        """
        if "report" in observation:
            report, shared = observation["report"], observation
        else:
            names = reported_of(observation)
            first, report = _distinct(torch.cat([observation[n].flatten(1) for n in names], 1))
            shared = {name: observation[name][first] for name in names}
        return self.logits_and_value(self.encode(shared, graph), report, observation)


def _of_gateways(
    forecast: Forecast, report: Tensor, observation: Mapping[str, Tensor]
) -> tuple[Tensor, Tensor]:
    if forecast.gateways is None:
        raise InputError("This policy does not choose gateways. Set agent.ground_and_memory=true.")
    scores, value = gateway_scores(forecast.gateways, report, observation)
    return scores.masked_fill(observation["action_mask"] == 0, MASKED_LOGIT), value


def _offers(
    forecast: Forecast, report: Tensor, observation: Mapping[str, Tensor]
) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Each allowed hop's row, domain and arc, and the cost of the cheapest path by it."""
    graph, ends, device = forecast.graph, observation["ends"], report.device
    current, destination, taken = observation["flow"].long().unbind(1)
    neighbours, leaving = (torch.as_tensor(table, device=device) for table in graph.arcs)
    first_arc = report * forecast.working.shape[1]
    inward = first_arc[:, None] + (leaving[destination].clamp(min=0) ^ 1)
    arrival_weights = forecast.end_weights[:, 1].index_select(0, inward.flatten())
    arrival_ms = (ends[:, 1] * arrival_weights.view_as(ends[:, 1])).sum(2)
    masks = observation["visited"].bool(), observation["action_mask"].bool()
    decisions = Decisions._make(map(_array, (report, current, destination, *masks)))
    cost_ms = _array(forecast.cost_ms).reshape(forecast.working.shape)
    found = completions(
        graph.arcs, np.where(forecast.working, cost_ms, np.inf), _array(arrival_ms), decisions
    )
    row, column, last_column, _, offer, arc = (torch.as_tensor(a, device=device) for a in found)
    hop = first_arc[row] + leaving[current[row], column]
    departure_ms = (ends[row, 0, column] * forecast.end_weights[:, 0].index_select(0, hop)).sum(1)
    total_ms = arrival_ms[row, last_column] + (taken[row] == 0) * departure_ms
    along_ms = forecast.cost_ms.index_select(0, first_arc[row][offer] + arc)
    return row, neighbours[current[row], column], hop, total_ms.index_add(0, offer, along_ms)


def _array(tensor: Tensor) -> np.ndarray:
    return tensor.detach().cpu().numpy()


def _distinct(rows: Tensor) -> tuple[Tensor, Tensor]:
    """One index for each distinct row, and each row's place among those."""
    array = np.ascontiguousarray(_array(rows))
    whole_rows = array.view(np.dtype((np.void, array[0].nbytes)))[:, 0]
    _, first, place = np.unique(whole_rows, return_index=True, return_inverse=True)
    return torch.as_tensor(first, device=rows.device), torch.as_tensor(place, device=rows.device)


def _head(inputs: int, hidden: int, outputs: int, gain: float) -> nn.Sequential:
    """Its outputs start near 0."""
    last = nn.Linear(hidden, outputs)
    with torch.no_grad():
        last.weight *= gain
        last.bias.zero_()
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ELU(), last)
