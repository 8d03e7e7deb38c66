"""Every config key, with its default, range and meaning."""

import math
from typing import Literal, Self

from pydantic import Field, model_validator

from dtar.config.baselines import BaselinesConfig
from dtar.config.reproduction import ReproduceConfig
from dtar.config.section import Section
from dtar.config.tuning import TuneConfig

# The partition search keeps one N × N table of doubles, 1.2 GB at this size.
MAX_SATELLITES = 12_000
MAX_DOMAINS = 1_000

Scenario = Literal["normal", "surge", "fault"]
SCENARIOS: tuple[Scenario, ...] = ("normal", "surge", "fault")
Feature = Literal["hop_distance", "cost_to_go", "demand"]
FEATURES: tuple[Feature, ...] = ("hop_distance", "cost_to_go", "demand")


class ConstellationConfig(Section):
    planes: int = Field(12, ge=1)
    """Orbital planes."""
    per_plane: int = Field(24, ge=1)
    """Satellites in each plane."""
    altitude_km: float = Field(1450, ge=100, le=40_000)
    """Height of the circular orbits above the equator."""
    inclination_deg: float = Field(89, ge=0, le=180)
    """Inclination of the planes."""
    pattern: Literal["delta", "star"] = "delta"
    """`delta` spreads the planes over 360°. `star` spreads them over 180°, and has a seam."""
    phasing: int = Field(1, ge=0, le=MAX_SATELLITES)
    """Walker's F: each plane is F / planes of a slot ahead of the one before."""
    elements: str | None = Field(None, min_length=1)
    """A TLE or OMM file, in place of the keys above."""
    shell: float | None = Field(None, ge=0, le=180)
    """The inclination of the shell to use, where the file holds several. Null takes the largest."""

    @model_validator(mode="after")
    def _is_buildable(self) -> Self:
        if self.elements is None and self.shell is not None:
            raise ValueError("shell picks from a file, so set constellation.elements too")
        if self.elements is None and not 2 <= self.planes * self.per_plane <= MAX_SATELLITES:
            raise ValueError(f"planes × per_plane must be from 2 to {MAX_SATELLITES:,}")
        return self


class GroundConfig(Section):
    min_elevation_deg: float = Field(10, ge=0, lt=90)
    """A place sees a satellite from this angle above its horizon."""
    max_range_km: float | None = Field(None, gt=0)
    """If set, a place sees no satellite that is farther away."""


class TrafficConfig(Section):
    cities: str | None = Field(None, min_length=1)
    """A table of places. Null is the world's 1,000 largest cities."""
    demand: str | None = Field(None, min_length=1)
    """A file of demand between the cities. Null is the gravity model of the keys below."""
    motion: Literal["orbiting", "frozen"] = "orbiting"
    """`frozen` keeps each satellite over its first position, as in virtual-node routing."""
    daily_mean: float = Field(0.6, gt=0)
    """A city's weight is its population × (mean + swing × cos(2π (local hour − peak) / 24))."""
    daily_swing: float = Field(0.4, ge=0)
    """The swing in that formula, at most the mean."""
    peak_hour: float = Field(20, ge=0, le=24)
    """The local hour of most traffic."""
    distance_scale_km: float = Field(4000, ge=10)
    """Demand between two cities is the product of their weights × exp(−distance / this)."""

    @model_validator(mode="after")
    def _weights_are_positive(self) -> Self:
        if self.daily_swing > self.daily_mean:
            raise ValueError("daily_swing must not exceed daily_mean")
        return self


class PartitionConfig(Section):
    method: Literal["nsga2", "uniform", "metis"] = "nsga2"
    """The paper's search, the most nearly square blocks, or METIS followed by the repair."""
    domains: int | None = Field(None, ge=2, le=MAX_DOMAINS)
    """Number of domains. Null is one for every 16 satellites: 18 for the default 288."""
    min_size: int | None = Field(None, ge=1)
    """Fewest satellites in a domain. Null is half the mean size."""
    max_size: int | None = Field(None, ge=1)
    """Most satellites in a domain. Null is one and a half times the mean size."""
    population: int = Field(100, ge=2, le=10_000)
    """Partitions in each generation."""
    generations: int = Field(200, ge=1)
    """Generations of NSGA-II, the first included."""
    crossover_probability: float = Field(0.9, ge=0, le=1)
    """Share of matings that use single-point crossover."""
    mutation_rate: float = Field(0.02, ge=0, le=1)
    """Moves in one mutation, as a share of the satellites; at least one."""
    orbit_mutation: float = Field(0.6, ge=0, le=1)
    """Share of mutations that perturb along the orbit."""
    traffic_mutation: float = Field(0.2, ge=0, le=1)
    """Share of mutations that move load off the busiest domain. The rest explore borders."""
    local_search: int = Field(800, ge=0, le=100_000)
    """Annealing moves in a generation, for each satellite. 0 leaves the paper's operators alone."""
    pick: Literal["equal", "routed"] = "routed"
    """`equal` is the paper's equal-weight score. `routed` tries the front with `marginal-cost`."""
    pick_candidates: int = Field(16, ge=1)
    """Partitions, spread along the front, that `routed` tries."""
    pick_episodes: int = Field(16, ge=1, le=10_000)
    """Validation episodes for each of them."""

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.orbit_mutation + self.traffic_mutation > 1 + 1e-9:
            raise ValueError("orbit_mutation + traffic_mutation must not exceed 1")
        return self

    def size_limits(self, satellites: int, domains: int) -> tuple[int, int]:
        mean = satellites / domains
        return (
            self.min_size or math.ceil(mean / 2),
            self.max_size or max(math.floor(1.5 * mean), math.ceil(mean)),
        )


class RoutingConfig(Section):
    steps: int = Field(144, ge=1, le=1_440)
    """Steps in an episode, each with its own traffic matrix."""
    step_seconds: float = Field(600, gt=0, le=86_400)
    """Length of a step."""
    flows_per_step: int = Field(3, ge=1, le=1_000)
    """Flows drawn in each step."""
    max_hops: int | None = Field(None, ge=1, le=1_000)
    """The hop budget. Null follows the size of the constellation, and is at least 9."""
    load_decay: float = Field(0.95, ge=0, le=1)
    """Every load is multiplied by this at the start of a step."""
    telemetry_delay: int = Field(0, ge=0, le=1_440)
    """Routers see the loads of this many steps ago. 0 is live."""
    surge_factor: float = Field(5, ge=1, le=1e6)
    """A surge multiplies the traffic from or to its two domains by this."""
    surge_share: float = Field(1 / 3, gt=0, le=1)
    """Share of the episode that a surge lasts."""
    fault_probability: float = Field(0.02, ge=0, le=1)
    """Chance in each step that a working edge fails."""
    recovery_probability: float = Field(0.02, ge=0, le=1)
    """Chance in each step that a failed edge recovers."""
    border_load_weight: float = Field(1.0, ge=0, le=1e6)
    """At satellite level, the extra hops that a unit of load on a border link counts as."""


class RewardConfig(Section):
    direction: float = Field(0.1, ge=0)
    """δ, paid for each hop by which the destination comes nearer."""
    hop_penalty: float = Field(0.03, ge=0)
    """β, charged for each hop, and for each hop again on arrival."""
    arrival: float = Field(1.0, ge=0)
    """r_s, paid on arrival."""
    failure: float = Field(1.0, ge=0)
    """r_f, charged for a dropped flow."""
    load: float = Field(0.5, ge=0)
    """Weight of the cost for the relative load of the edge taken. The paper's equation has 0."""
    load_exponent: float = Field(1.1, gt=0, le=8)
    """The relative load is raised to this. Above 1 the busiest edges count more."""


class AgentConfig(Section):
    encoder: Literal["gat", "mlp"] = "gat"
    """`mlp` encodes each domain alone, as in the paper's ablation."""
    head: Literal["neighbour", "paper"] = "neighbour"
    """`neighbour` scores each neighbour and fits any graph. `paper` has an output per domain."""
    features: tuple[Feature, ...] = FEATURES
    """Inputs beyond the paper's. With the paper's head, `demand` has no effect."""
    edge_price: bool = True
    """The `neighbour` head sees the price of the edge to each neighbour."""
    price_exponent: float = Field(1.0, gt=0, le=8)
    """The prices that the agent sees, also in `cost_to_go`, are raised to this."""
    forecast: bool = False
    """Those prices come from late loads plus the demand that is expected since their report."""
    hidden: int = Field(64, ge=1, le=1024)
    """Width of the encoder's layers and of the head's."""
    heads: int = Field(4, ge=1)
    """Attention heads. They must divide `hidden`."""
    embedding: int = Field(32, ge=1, le=1024)
    """Length of a domain's embedding."""
    choice: Literal["auto", "best", "sample"] = "auto"
    """The router takes the `best` hop or a `sample` of the policy. `auto` samples on late loads."""

    @model_validator(mode="after")
    def _heads_divide(self) -> Self:
        if self.hidden % self.heads:
            raise ValueError("heads must divide hidden")
        return self


class TrainConfig(Section):
    steps: int = Field(300_000, ge=1)
    """Hop decisions to train on. Training ends with the first batch that reaches it."""
    workers: int = Field(1, ge=0)
    """Remote rollout workers. 0 samples in the learner's process."""
    gpus: int = Field(0, ge=0, le=1)
    """1 puts the learner on a GPU."""
    threads: int = Field(1, ge=1, le=1024)
    """The learner's CPU threads."""
    fast: bool = True
    """False uses RLlib's own sampling and `GATConv`'s own forward pass."""
    overlap: bool = True
    """Workers sample the next batch while the learner works, on weights one update old."""
    envs: int = Field(64, ge=1, le=65_536)
    """Episodes that are sampled side by side, shared out among the workers."""
    batch: int = Field(4096, ge=2, le=10_000_000)
    """Hop decisions in an iteration."""
    minibatch: int = Field(512, ge=2)
    """Hop decisions in a gradient step. It must not exceed `batch`."""
    epochs: int = Field(2, ge=1)
    """Passes over each batch."""
    learning_rate: float = Field(3e-3, gt=0)
    """Adam's step size at the start."""
    learning_rate_decay: float = Field(0.9, ge=0, le=1)
    """Share of the learning rate and the entropy bonus that is gone by the last step."""
    horizon: Literal["flow", "day"] = "flow"
    """Where a return ends: at the flow's arrival, or with the episode."""
    gamma: float = Field(1.0, ge=0, le=1)
    """Discount for each hop."""
    gae_lambda: float = Field(0.95, ge=0, le=1)
    """λ of generalised advantage estimation."""
    clip: float = Field(0.2, gt=0)
    """PPO's clip range."""
    entropy: float = Field(0.005, ge=0)
    """Weight of the entropy bonus."""
    value_weight: float = Field(0.5, ge=0)
    """Weight of the value loss."""
    max_gradient_norm: float = Field(0.5, gt=0)
    """Gradients are clipped to this norm."""
    checkpoint_seconds: float = Field(10, ge=0)
    """Time between checkpoints, in partitioning too."""

    @model_validator(mode="after")
    def _minibatch_fits(self) -> Self:
        if self.minibatch > self.batch:
            raise ValueError(f"minibatch ({self.minibatch}) must not exceed batch ({self.batch})")
        return self


class EvaluateConfig(Section):
    episodes: int = Field(100, ge=1, le=100_000)
    """Episodes of each scenario, and at satellite level."""
    trace: bool = False
    """Also write every flow's path and every fault."""
    bound_episodes: int = Field(0, ge=0, le=1_000)
    """Episodes of each scenario that get the lower bound on `peak_load`. Each takes seconds."""
    routers: tuple[str, ...] = Field(
        ("dtar", "dijkstra", "dijkstra-static", "ecmp", "least-loaded", "marginal-cost"),
        min_length=1,
    )
    """The routers to compare. `flat` joins them at satellite level."""

    @model_validator(mode="after")
    def _has_a_domain_router(self) -> Self:
        if set(self.routers) == {"flat"}:
            raise ValueError("routers needs one besides flat, which has no domains")
        return self


class Config(Section):
    seed: int = Field(0, ge=0, lt=2**31)
    """Fixes the partition, the training and the episodes."""
    constellation: ConstellationConfig = ConstellationConfig()
    ground: GroundConfig = GroundConfig()
    traffic: TrafficConfig = TrafficConfig()
    partition: PartitionConfig = PartitionConfig()
    routing: RoutingConfig = RoutingConfig()
    reward: RewardConfig = RewardConfig()
    agent: AgentConfig = AgentConfig()
    train: TrainConfig = TrainConfig()
    evaluate: EvaluateConfig = EvaluateConfig()
    baselines: BaselinesConfig = BaselinesConfig()
    tune: TuneConfig = TuneConfig()
    reproduce: ReproduceConfig = ReproduceConfig()
