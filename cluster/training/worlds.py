"""What a policy is trained on, at either level. This needs neither Ray nor torch."""

from collections.abc import Sequence

import numpy as np

from dtar.catalogue.routers import SUMMARY_COST
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.sections.training import Level
from dtar.envs.domains.world import World
from dtar.envs.links.conditions import CAPACITY_SLACK
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.training import TrainingLinks
from dtar.errors import InputError
from dtar.evaluation.links.throughput import play_snapshots
from dtar.network.build import Network
from dtar.progress import say
from dtar.routers.lineup import Lineup
from dtar.routers.links.summary_cost import SummaryCost
from dtar.routers.registry import check_encoders
from dtar.seeds import Stream

TrainingWorld = World | Sequence[TrainingLinks]
"""The domain level's world, or the link level's worlds, of which each snapshot draws one."""
SNAPSHOTS_TRIED = 12


def level_of(world: TrainingWorld) -> Level:
    return "domains" if isinstance(world, World) else "links"


def training_world(network: Network, world: World) -> TrainingWorld:
    """For the run's level. Refuses one with nothing to route, and notes one with no loss."""
    check_encoders(network.config, [network.config.agent.encoder])
    if network.config.train.level == "domains":
        return world
    links = TrainingLinks(Snapshots(network), world.graph, network.config.reward)
    check_routed(links.snapshots)
    rival = Lineup.of({SUMMARY_COST: SummaryCost(network.config.routers.summary_cost)})
    numbers, heaviest_gbps = range(SNAPSHOTS_TRIED), links.heaviest_gbps
    tried = play_snapshots(links, rival, numbers, Stream.VALIDATION, offered_gbps=heaviest_gbps)
    if all(one.served.all() for played in tried for one in played.courses[SUMMARY_COST].samples):
        say(
            f"Note: {SUMMARY_COST} loses nothing even at {heaviest_gbps:,.4g} Gbit/s, the highest "
            "load of the training, so there is little to learn. Raise traffic.offered_gbps."
        )
    return [links]


def check_routed(snapshots: Snapshots) -> None:
    """Holds for every partition, so it can be asked before there is one."""
    blocked = local = 0
    for number in range(SNAPSHOTS_TRIED):
        for scenario in SCENARIOS:
            snapshot = snapshots.numbered(Stream.VALIDATION, scenario, number).samples[0].snapshot
            # Joint access leaves even a flow open that no ground link can hold.
            if snapshot.flow_gbps > snapshot.conditions.ground_gbps * CAPACITY_SLACK:
                blocked += len(snapshot.is_covered)
                continue
            if np.any(snapshot.source != snapshot.destination):
                return
            blocked, local = (
                blocked + snapshot.ground_blocked,
                local + snapshot.local + len(snapshot.open),
            )
    cause = (
        "Most of the demand is ground-blocked: raise ground.capacity_gbps or links.flows, or lower "
        "ground.min_elevation_deg."
        if blocked > local
        else "Most of the demand has one satellite for both ends: check traffic.cities and "
        "ground.access."
    )
    raise InputError(f"No traffic reaches a link, so there is nothing to train on. {cause}")
