"""The keys of the paper's baselines. `benchmarks/baseline_search.py` chose their defaults."""

from pydantic import Field

from dtar.config.section import Section


class ElbConfig(Section):
    load_weight: float = Field(1.0, ge=0, le=1e6)
    """An edge costs 1 + this × its mean load over the mean of all edges."""


class QrlsnConfig(Section):
    learning_rate: float = Field(0.1, gt=0, le=1)
    """Share of the way to its target that an entry of the table moves, at the start."""
    gamma: float = Field(0.99, ge=0, le=1)
    """Discount for each hop."""
    exploration: float = Field(0.3, gt=0, le=1)
    """Share of the training over which the chance of a random hop falls to its final value."""


class CdparConfig(Section):
    learning_rate: float = Field(1e-3, gt=0)
    """Adam's step size at the start."""
    gamma: float = Field(0.99, ge=0, le=1)
    """Discount for each hop."""
    exploration: float = Field(0.3, gt=0, le=1)
    """Share of the training over which the chance of a random hop falls to its final value."""
    hidden: int = Field(64, ge=1, le=1024)
    """Width of the network's two layers."""
    sees_traffic: bool = True
    """The inputs include the time of day and each domain's traffic, which are no link state."""
    minibatch: int = Field(256, ge=1, le=65_536)
    """Hop decisions in a gradient step."""
    steps_per_update: int = Field(64, ge=1)
    """Hop decisions that are sampled for each gradient step."""
    target_updates: int = Field(32, ge=1)
    """Gradient steps between copies to the target network."""
    replay: int = Field(50_000, ge=1, le=10_000_000)
    """The latest hop decisions that minibatches are drawn from."""


class BaselinesConfig(Section):
    envs: int = Field(256, ge=1, le=65_536)
    """Episodes that `qrlsn` and `cdpar` sample side by side."""
    final_epsilon: float = Field(0.02, ge=0, le=1)
    """Their chance of a random hop late in training. It starts at 1, and is 0 in evaluation."""
    learning_rate_decay: float = Field(0.9, ge=0, le=1)
    """Share of their learning rates that is gone by the last step."""
    elb: ElbConfig = ElbConfig()
    qrlsn: QrlsnConfig = QrlsnConfig()
    cdpar: CdparConfig = CdparConfig()
