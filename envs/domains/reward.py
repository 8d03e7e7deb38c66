"""The reward for one hop."""

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.config.sections.training import RewardConfig


def hop_reward(
    weights: RewardConfig,
    nearer: IntArray,
    hops: IntArray,
    arrived: BoolArray,
    dropped: BoolArray,
    price: FloatArray,
) -> FloatArray:
    """R = δ (d − d′) − β + 1[arrived] (r_s − β h) − r_f 1[dropped] − λ price^exponent.

    All but the last term are the paper's equation. `nearer` is d − d′ and `hops` is h.
    """
    return (
        weights.direction * nearer
        - weights.hop_penalty
        + arrived * (weights.arrival - weights.hop_penalty * hops)
        - dropped * weights.failure
        - weights.load * price**weights.load_exponent
    )
