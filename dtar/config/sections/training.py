"""The keys of the agent, its reward and its training."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dtar.config.marks import DOMAINS_ONLY, LINKS_ONLY, ChangedBy, DomainDefault, IfNotStored, Level
from dtar.config.section import Section
from dtar.plugins import BUILT_IN

DOMAIN_STEPS = 300_000
Feature = Literal["hop_distance", "cost_to_go", "demand"]
FEATURES: tuple[Feature, ...] = ("hop_distance", "cost_to_go", "demand")
# What a training may use of the machines.
RESOURCE = ChangedBy("train", "tune", "resume", "resume-tune")


class RewardConfig(Section):
    direction: Annotated[float, DOMAINS_ONLY] = Field(0.1, ge=0)
    """δ, paid for each hop by which the destination comes nearer."""
    hop_penalty: Annotated[float, DOMAINS_ONLY] = Field(0.03, ge=0)
    """β, charged for each hop, and for each hop again on arrival."""
    arrival: Annotated[float, DOMAINS_ONLY] = Field(1.0, ge=0)
    """r_s, paid on arrival."""
    failure: Annotated[float, DOMAINS_ONLY] = Field(1.0, ge=0)
    """r_f, charged for a dropped flow."""
    load: Annotated[float, DOMAINS_ONLY] = Field(0.5, ge=0)
    """Weight of the cost for the relative load of the edge taken. The paper's equation has 0."""
    load_exponent: Annotated[float, DOMAINS_ONLY] = Field(1.1, gt=0, le=8)
    """The relative load is raised to this. Above 1 the busiest edges count more."""
    congestion_ms: Annotated[float, LINKS_ONLY] = Field(100, ge=0, le=1e6)
    """At link level, what a link that is full adds to the charge for a route."""
    exponent: Annotated[float, LINKS_ONLY, IfNotStored(4)] = Field(4, ge=1, le=16)
    """At link level, the power of its utilisation with which that charge rises."""
    loss_ms: Annotated[float, LINKS_ONLY, IfNotStored(0)] = Field(300, ge=0, le=1e6)
    """At link level, the charge for a flow that is lost."""
    read_ms: Annotated[float, LINKS_ONLY, IfNotStored(0)] = Field(0.03, ge=0, le=1e6)
    """At link level, the charge for each arc whose load is read for a flow."""
    widening_ms: Annotated[float, LINKS_ONLY, IfNotStored(100)] = Field(10, ge=0, le=1e6)
    """At link level, the charge for each time that a flow's search has to widen."""


class AgentConfig(Section):
    encoder: str = Field("gat", min_length=1)
    """`gat`, a plug-in's name, or `mlp`, which encodes each domain alone as in the ablation."""
    ground_and_memory: Annotated[bool, LINKS_ONLY, IfNotStored(False)] = True
    """It also sees the ground's room and the reports' running mean, and chooses gateways."""
    head: Annotated[Literal["neighbour", "paper"], DOMAINS_ONLY] = "neighbour"
    """`neighbour` scores each neighbour and fits any graph. `paper` has an output per domain."""
    features: Annotated[tuple[Feature, ...], DOMAINS_ONLY] = FEATURES
    """Inputs beyond the paper's. With the paper's head, `demand` has no effect."""
    edge_price: Annotated[bool, DOMAINS_ONLY] = True
    """The `neighbour` head sees the price of the edge to each neighbour."""
    price_exponent: Annotated[float, DOMAINS_ONLY] = Field(1.0, gt=0, le=8)
    """The prices that the agent sees, also in `cost_to_go`, are raised to this."""
    forecast: Annotated[bool, DOMAINS_ONLY] = False
    """Those prices come from late loads plus the demand that is expected since their report."""
    hidden: Annotated[int, DomainDefault(64)] = Field(32, ge=1, le=1024)
    """Width of the encoder's layers and of the head's."""
    heads: int = Field(4, ge=1)
    """Attention heads. They must divide `hidden`."""
    embedding: int = Field(32, ge=1, le=1024)
    """Length of a domain's embedding."""
    choice: Annotated[Literal["auto", "best", "sample"], ChangedBy("train", "tune", "evaluate")] = (
        "auto"
    )
    """Take the `best` hop, or `sample` one. `auto` samples at link level and on late loads."""

    @model_validator(mode="after")
    def _heads_divide(self) -> Self:
        if self.encoder in BUILT_IN["encoder"] and self.hidden % self.heads:
            raise ValueError("heads must divide hidden")
        return self


class TrainConfig(Section):
    level: Annotated[Level, IfNotStored("domains")] = "links"
    """Train on satellite `links` with a capacity, or on the paper's edges between `domains`."""
    steps: Annotated[int, ChangedBy("train", "tune", "resume"), DomainDefault(DOMAIN_STEPS)] = (
        Field(750_000, ge=1)
    )
    """Hop decisions to train on. Training ends with the first batch that reaches it."""
    workers: Annotated[int, RESOURCE] = Field(1, ge=0)
    """Remote rollout workers. 0 samples in the learner's process."""
    gpus: Annotated[int, RESOURCE] = Field(0, ge=0, le=1)
    """1 puts the learner on a GPU."""
    threads: Annotated[int, RESOURCE] = Field(1, ge=1, le=1024)
    """The learner's CPU threads."""
    fast: bool = True
    """False uses RLlib's own sampling and `GATConv`'s own forward pass."""
    overlap: bool = True
    """Workers sample the next batch while the learner works, on weights one update old."""
    envs: Annotated[int, DomainDefault(64)] = Field(1024, ge=1, le=65_536)
    """Flows that a worker routes side by side. At domain level, the episodes of all workers."""
    batch: Annotated[int, DomainDefault(4096)] = Field(12_000, ge=2, le=10_000_000)
    """Hop decisions in an iteration."""
    minibatch: Annotated[int, DomainDefault(512)] = Field(6000, ge=2)
    """Hop decisions in a gradient step, at most `batch`. Unset, it is half of a smaller batch."""
    epochs: int = Field(2, ge=1)
    """Passes over each batch."""
    learning_rate: float = Field(3e-3, gt=0)
    """Adam's step size at the start."""
    learning_rate_decay: float = Field(0.9, ge=0, le=1)
    """Share of the learning rate and the entropy bonus that is gone by the last step."""
    horizon: Annotated[Literal["flow", "day"], DOMAINS_ONLY] = "flow"
    """Where a return ends: at the flow's arrival, or with the episode."""
    gamma: float = Field(1.0, ge=0, le=1)
    """Discount for each hop."""
    gae_lambda: float = Field(0.95, ge=0, le=1)
    """λ of generalised advantage estimation."""
    clip: float = Field(0.2, gt=0)
    """PPO's clip range."""
    entropy: Annotated[float, DomainDefault(0.005)] = Field(0.01, ge=0)
    """Weight of the entropy bonus."""
    value_weight: float = Field(0.5, ge=0)
    """Weight of the value loss."""
    max_gradient_norm: float = Field(0.5, gt=0)
    """Gradients are clipped to this norm."""
    checkpoint_seconds: Annotated[float, RESOURCE] = Field(10, ge=0)
    """Time between checkpoints, in partitioning too."""

    @property
    def baseline_steps(self) -> int:
        """The paper's baselines learn at domain level, where a step is far more work."""
        return self.steps if self.level == "domains" else min(self.steps, DOMAIN_STEPS)

    @model_validator(mode="after")
    def _minibatch_fits(self) -> Self:
        if self.minibatch > self.batch:
            raise ValueError(f"minibatch ({self.minibatch}) must not exceed batch ({self.batch})")
        return self
