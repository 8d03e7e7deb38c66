"""The encoder's inputs at link level: the summaries, scaled to about 1 on a network of any size."""

from collections.abc import Mapping

import torch
from torch import Tensor

DOMAIN_INPUTS, ARC_INPUTS = 12, 6


def encoder_inputs(observation: Mapping[str, Tensor], tail: Tensor) -> tuple[Tensor, Tensor]:
    """(reports, domains, DOMAIN_INPUTS) and (reports, arcs, ARC_INPUTS).

    `tail` is the domain that each arc leaves, (arcs,). The factors and offsets bring each input
    near 0 or 1 for a block of 4 × 4 satellites, which has 24 inner links and 16 that leave it.
    """
    idle_ms, congestion_ms, utilisation, links = observation["arcs"].unbind(2)
    sent, received, mean, peak, satellites, inner_links = observation["domains"].unbind(2)
    unreported, load = observation["network"][:, None].unbind(2)
    exits = torch.zeros_like(sent).index_add_(1, tail, links).clamp(min=1)
    size = satellites.clamp(min=1)
    # The logarithms keep an overload that training never saw from giving wild inputs.
    of_domains = [
        sent.log1p(),
        received.log1p(),
        (6 * sent / exits).log1p(),  # Traffic for each link that leaves the domain.
        (6 * received / exits).log1p(),
        4 * mean,
        2 * peak,
        (size / 16).log() / 2,
        inner_links / size - 1.5,  # How well it is joined inside.
        exits / size.sqrt() / 2 - 2,  # How long its border is.
        (2 * unreported - 1).expand_as(sent),
        (2 * load.log1p() - 1).expand_as(sent),
        (load * unreported).log1p().expand_as(sent),  # The load still to come.
    ]
    working = (links > 0).sum(1, keepdim=True).clamp(min=1)
    typical_ms = (idle_ms.sum(1, keepdim=True) / working).clamp(min=1)
    of_arcs = [
        2 * (idle_ms / typical_ms - 1),
        (congestion_ms / 10).log1p(),
        3 * utilisation,
        (links / 4).log1p(),
        2 * links / exits[:, tail],  # The arc's share of its domain's border.
        (typical_ms / 30).log().expand_as(links),
    ]
    return torch.stack(of_domains, 2), torch.stack(of_arcs, 2)
