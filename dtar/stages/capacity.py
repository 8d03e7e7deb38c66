"""The capacity stage, which only `dtar capacity` runs."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from dtar.catalogue.routers import router_row
from dtar.envs.domains.world import World
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import LinkWorld
from dtar.errors import InputError
from dtar.evaluation.links.capacity import CapacitySearch
from dtar.evaluation.links.outages import OutageRanking, single_losses
from dtar.models.identity import policy_facts
from dtar.network.build import Network
from dtar.progress import progress
from dtar.results.standings import subject_among
from dtar.routers.lineup import RouterMaker
from dtar.runs.folder import RunFolder
from dtar.stages.evaluating import routers_of
from dtar.stages.measurements import check_same_policy, store_measurement

OUTAGE_KINDS = ("gateways", "planes")


def measure_capacity(
    folder: RunFolder,
    network: Network,
    world: World,
    overrides: dict[str, Any],
    policy: str | None,
    loss: float,
    outages: Sequence[str] = (),
) -> None:
    """`network` is the folder's under `overrides`, which are recorded with the results."""
    if "gateways" in outages and not network.gateways:
        raise InputError("--outages gateways: this run has none. Start one with ground.gateways.")
    facts = {"overrides": overrides} | policy_facts(folder, policy, network.config)
    maker = RouterMaker(LinkWorld(Snapshots(network), world.graph), folder, policy, world)
    lineup = maker.lineup(routers_of(maker, None))
    check_same_policy(folder, policy, network.config, facts)
    snapshots = network.config.evaluate.snapshot_count
    search = CapacitySearch(maker.links, lineup, snapshots, loss)
    with progress("Sweeping", len(search.ladder.grid), "loads at most") as advance:
        search.sweep(advance)
    with progress("Refining", len(lineup.names), "routers") as advance:
        tables = search.refine(advance)._asdict()
    facts |= {"loss": loss, "snapshots": snapshots}
    if outages:
        facts["outages"] = sorted(outages)
        tables["outages"] = _ranked_outages(search, outages, loss, snapshots)
    store_measurement(folder, "capacity", tables, facts)


def _ranked_outages(
    search: CapacitySearch, kinds: Sequence[str], loss: float, snapshots: int
) -> pd.DataFrame | None:
    """For the router that the answer is about and users' own, where they sell anything."""
    ladder = search.ladder
    selling = {n: at for n in ladder.lineup.routers if (at := search.sellable[n]) is not None}
    losses = list(single_losses(ladder.world.snapshots, kinds))
    if not selling or not losses:
        return None
    subject = subject_among(sorted(selling, key=lambda name: -selling[name]))
    names = [name for name in selling if name == subject or router_row(name).kind == "installed"]
    with progress("Ranking outages", len(names) * len(losses), "losses") as advance:
        rankings = (OutageRanking(ladder, n, selling[n], loss, snapshots) for n in names)
        return pd.concat([one.table(losses, advance) for one in rankings], ignore_index=True)
