"""The keys of the paper's baselines. `benchmarks/baseline_search.py` chose among their values."""

from pydantic import Field

from dtar.config.section import Section


class BaselinesConfig(Section):
    envs: int = Field(256, ge=1, le=65_536)
    """Episodes that `qrlsn` and `cdpar` sample side by side."""
    final_epsilon: float = Field(0.02, ge=0, le=1)
    """Their chance of a random hop late in training. It starts at 1, and is 0 in evaluation."""
    learning_rate_decay: float = Field(0.9, ge=0, le=1)
    """Share of their learning rates that is gone by the last step."""
    hop_penalty: float = Field(0.075, ge=0)
    """Their β. With no load term to charge for a hop, they need a larger one than the agent's."""
    elb_load_weight: float = Field(0.01, ge=0, le=1e6)
    """An edge costs 1 + this × its mean load over the mean of all edges."""
    qrlsn_learning_rate: float = Field(0.01, gt=0, le=1)
    """Share of the way to its target that an entry of the table moves, at the start."""
    qrlsn_gamma: float = Field(0.99, ge=0, le=1)
    """Discount for each hop."""
    qrlsn_exploration: float = Field(0.3, gt=0, le=1)
    """Share of the training over which the chance of a random hop falls to `final_epsilon`."""
    cdpar_learning_rate: float = Field(3e-4, gt=0)
    """Adam's step size at the start."""
    cdpar_gamma: float = Field(0.9, ge=0, le=1)
    """Discount for each hop."""
    cdpar_exploration: float = Field(0.6, gt=0, le=1)
    """Share of the training over which the chance of a random hop falls to `final_epsilon`."""
    cdpar_hidden: int = Field(64, ge=1, le=1024)
    """Width of the network's two hidden layers."""
    cdpar_sees_traffic: bool = True
    """The inputs include the time of day and each domain's traffic, which are no link state."""
    cdpar_minibatch: int = Field(256, ge=1, le=65_536)
    """Hop decisions in a gradient step."""
    cdpar_steps_per_update: int = Field(64, ge=1)
    """Hop decisions that are sampled for each gradient step."""
    cdpar_target_updates: int = Field(32, ge=1)
    """Gradient steps between copies to the target network."""
    cdpar_replay: int = Field(50_000, ge=1, le=10_000_000)
    """The latest hop decisions that minibatches are drawn from."""
