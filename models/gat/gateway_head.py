"""The policy's choice of the domain in which a flow meets a gateway.

A domain's logit is minus its cost over a learned temperature. The cost is

    detour + w × the way's congestion + the gateways' foreseen price + a charge for switching,

where the foreseen price is a learned mix of the reported one and its running mean, plus a learned
surcharge. The user's domain sets w, the temperature and the charge. Untrained, this is a softmin
on what `summary-cost` compares.
"""

from collections.abc import Mapping
from typing import NamedTuple

from torch import Tensor
from torch.nn.functional import one_hot, softplus

from dtar.envs.links.ground_summary import GroundFeature
from dtar.models.gat.scales import SURCHARGE_MS, TEMPERATURE_MS, factor

SWITCH_MS = 5.0
KEY_LENGTH = 4
# For each end of a flow: three outputs for a domain's price and a key, and for a user's domain
# three settings, a value and a key.
OUTPUTS = (3, KEY_LENGTH, 4 + KEY_LENGTH)
GATEWAY_OUTPUTS = 2 * sum(OUTPUTS)


class Gateways(NamedTuple):
    """The first axis is of reports × the two ends, and the second of domains."""

    price_ms: Tensor
    keys: Tensor
    for_users: Tensor


def foresee_gateways(
    outputs: Tensor, observation: Mapping[str, Tensor], unknown: Tensor
) -> Gateways:
    """`outputs` is (reports, domains, GATEWAY_OUTPUTS), and `unknown` is (reports, 1, 1)."""
    pricing, keys, for_users = outputs.unflatten(2, (2, -1)).split(OUTPUTS, 3)
    last, mean, surcharge = pricing.unbind(3)
    last_ms, mean_ms = (
        observation[name][..., GroundFeature.GATEWAY_UP_MS :] for name in ("ground", "mean_ground")
    )
    price_ms = (factor(last) * last_ms + factor(mean) * mean_ms) / 2
    price_ms = price_ms + SURCHARGE_MS * unknown * softplus(surcharge - 1)
    return Gateways._make(
        part.transpose(1, 2).flatten(0, 1) for part in (price_ms, keys, for_users)
    )


def gateway_scores(
    gateways: Gateways, report: Tensor, observation: Mapping[str, Tensor]
) -> tuple[Tensor, Tensor]:
    """The logits before masking, (decisions, domains), and the values."""
    user, first, _ = observation["flow"].long().unbind(1)
    row, domains = 2 * report + observation["gateway_end"][:, 1].long(), gateways.price_ms.shape[1]
    own = gateways.for_users.flatten(0, 1).index_select(0, row * domains + user)
    weight, sharpness, switch, value, key = own.split((1, 1, 1, 1, KEY_LENGTH), 1)
    detour_ms, congestion_ms = observation["gateway_ways"].unbind(2)
    cost_ms = detour_ms + factor(weight) * congestion_ms + gateways.price_ms.index_select(0, row)
    cost_ms = cost_ms - SWITCH_MS * (1 + 2 * switch) * one_hot(first, domains)
    keys = (gateways.keys.index_select(0, row) * key[:, None]).sum(2)
    return keys - cost_ms * factor(sharpness) / TEMPERATURE_MS, value[:, 0]
