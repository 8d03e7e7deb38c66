"""The encoder's inputs at link level: the summaries, scaled to about 1 on a network of any size."""

from collections.abc import Mapping

import torch
from torch import Tensor

from dtar.envs.links.ground_summary import GroundFeature

DOMAIN_INPUTS, ARC_INPUTS = 12, 6
# With `agent.ground_and_memory`.
MORE_DOMAIN_INPUTS, MORE_ARC_INPUTS = 13, 2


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


def with_ground_and_memory(observation: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """Where these are not reported, the ground is left empty and the last report is the mean."""
    ground = torch.zeros_like(observation["domains"][..., : len(GroundFeature)])
    known = {"ground": ground, **observation}
    return {f"mean_{name}": known[name] for name in ("arcs", "domains", "ground")} | known


def more_inputs(observation: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
    """Of the ground and the running means, as `encoder_inputs`."""
    _, congestion_ms, utilisation, _ = observation["mean_arcs"].unbind(2)
    sent, received, mean, peak, _, _ = observation["mean_domains"].unbind(2)
    users, gateways, price_ms = observation["ground"].split(2, 2)
    mean_price_ms = observation["mean_ground"][..., GroundFeature.GATEWAY_UP_MS :]
    of_domains = [
        torch.stack([(sent + received).log1p(), 4 * mean, 2 * peak], 2),
        8 * (1 - users / users.amax(1, keepdim=True).clamp(min=1e-6)).clamp(max=0.25),
        gateways.log1p() / 2,
        (price_ms > 0).float(),
        (price_ms / 10).log1p(),
        (mean_price_ms / 10).log1p(),
    ]
    of_arcs = [(congestion_ms / 10).log1p(), 3 * utilisation]
    return torch.cat(of_domains, 2), torch.stack(of_arcs, 2)
