"""The capacity stage, which only `dtar capacity` runs."""

from typing import Any

from dtar.envs.domains.world import World
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.links.capacity import CapacitySearch
from dtar.models.identity import policy_facts
from dtar.network.build import Network
from dtar.progress import progress
from dtar.routers.lineup import RouterMaker
from dtar.runs.folder import RunFolder
from dtar.stages.evaluating import routers_of
from dtar.stages.measurements import check_same_policy, store_measurement


def measure_capacity(
    folder: RunFolder,
    network: Network,
    world: World,
    overrides: dict[str, Any],
    policy: str | None,
    loss: float,
) -> None:
    """`network` is the folder's under `overrides`, which are recorded with the results."""
    facts = {"overrides": overrides} | policy_facts(folder, policy, network.config)
    maker = RouterMaker(LinkWorld(Snapshots(network), world.graph), folder, policy, world)
    lineup = maker.lineup(routers_of(maker, None))
    check_same_policy(folder, policy, network.config, facts)
    snapshots = network.config.evaluate.snapshot_count
    search = CapacitySearch(maker.links, lineup, snapshots, loss)
    with progress("Sweeping", len(search.grid), "loads at most") as advance:
        search.sweep(advance)
    with progress("Refining", len(lineup.names), "routers") as advance:
        tables = search.refine(advance)._asdict()
    store_measurement(folder, "capacity", tables, {"loss": loss, "snapshots": snapshots} | facts)
