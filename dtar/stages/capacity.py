"""The capacity stage, which only `dtar capacity` runs."""

from typing import Any

from dtar.envs.domains.world import World
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.links.capacity import CapacitySearch
from dtar.models.locations import seen_from
from dtar.network.build import Network
from dtar.progress import progress
from dtar.routers.lineup import RouterMaker
from dtar.runs.folder import RunFolder
from dtar.stages.evaluating import routers_of


def measure_capacity(
    folder: RunFolder,
    network: Network,
    world: World,
    overrides: dict[str, Any],
    policy: str | None,
    loss: float,
) -> None:
    """`network` is the folder's under `overrides`, which are recorded with the results."""
    maker = RouterMaker(LinkWorld(Snapshots(network), world.graph), folder, policy, world)
    lineup = maker.lineup(routers_of(maker, None))
    snapshots = network.config.evaluate.snapshot_count
    search = CapacitySearch(maker.links, lineup, snapshots, loss)
    with progress("Sweeping", len(search.grid), "loads at most") as advance:
        search.sweep(advance)
    with progress("Refining", len(lineup.names), "routers") as advance:
        tables = search.refine(advance)._asdict()
    folder.reset("capacity")
    for name, table in tables.items():
        if table is not None:
            folder.write_table(name, table)
    facts = {"overrides": overrides, "policy": seen_from(folder, policy)}
    folder.finish("capacity", loss=loss, snapshots=snapshots, **facts)
