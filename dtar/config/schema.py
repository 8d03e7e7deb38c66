"""The whole config: a seed and the groups of keys."""

from typing import Annotated

from pydantic import Field

from dtar.config.marks import ANY_STAGE, ChangedBy
from dtar.config.section import Section
from dtar.config.sections.baselines import BaselinesConfig
from dtar.config.sections.constellation import ConstellationConfig
from dtar.config.sections.evaluation import EvaluateConfig
from dtar.config.sections.links import LinksConfig
from dtar.config.sections.outage import OutageConfig
from dtar.config.sections.partition import PartitionConfig
from dtar.config.sections.reproduction import ReproduceConfig
from dtar.config.sections.routers import RoutersConfig
from dtar.config.sections.routing import RoutingConfig
from dtar.config.sections.study import StudyConfig
from dtar.config.sections.traffic import GroundConfig, TrafficConfig
from dtar.config.sections.training import AgentConfig, RewardConfig, TrainConfig
from dtar.config.sections.tuning import TuneConfig


class Config(Section):
    seed: int = Field(0, ge=0, lt=2**31)
    """Fixes the partition, the training and the episodes."""
    constellation: ConstellationConfig = ConstellationConfig()
    links: Annotated[LinksConfig, ANY_STAGE] = LinksConfig()
    ground: GroundConfig = GroundConfig()
    traffic: TrafficConfig = TrafficConfig()
    outage: Annotated[OutageConfig, ANY_STAGE] = OutageConfig()
    partition: PartitionConfig = PartitionConfig()
    routing: Annotated[RoutingConfig, ANY_STAGE] = RoutingConfig()
    reward: Annotated[RewardConfig, ChangedBy("train", "tune")] = RewardConfig()
    agent: Annotated[AgentConfig, ChangedBy("train", "tune")] = AgentConfig()
    train: Annotated[TrainConfig, ChangedBy("train", "tune")] = TrainConfig()
    evaluate: Annotated[EvaluateConfig, ANY_STAGE] = EvaluateConfig()
    routers: Annotated[RoutersConfig, ANY_STAGE] = RoutersConfig()
    baselines: Annotated[BaselinesConfig, ANY_STAGE] = BaselinesConfig()
    tune: Annotated[TuneConfig, ChangedBy("tune")] = TuneConfig()
    study: StudyConfig = StudyConfig()
    reproduce: ReproduceConfig = ReproduceConfig()
