"""The load that a network is offered at link level."""

from collections.abc import Mapping
from typing import Any

from dtar.envs.links.snapshots import Snapshots
from dtar.network.build import Network
from dtar.results.wording import counted, gbps

FILE_VOLUMES = {
    None: "",
    "scaled": " The file's volumes are scaled to it. To take them as Gbit/s, set "
    "traffic.offered_gbps=file.",
    "gbps": " The file's volumes are taken as Gbit/s.",
}


def offered_facts(network: Network) -> dict[str, Any]:
    """`file_volumes` says how a demand file's volumes are taken."""
    config, snapshots = network.config, Snapshots(network)
    taken = "gbps" if config.traffic.offered_gbps == "file" else "scaled"
    return {
        "offered_gbps": snapshots.offered_gbps,
        "flows": snapshots.flows_at(snapshots.offered_gbps),
        "file_volumes": None if network.demand is None else taken,
    }


def offered_in_words(facts: Mapping[str, Any]) -> str:
    return (
        f"{gbps(facts['offered_gbps'])} Gbit/s as the day's mean, in "
        f"{counted(facts['flows'], 'flow')} at a time.{FILE_VOLUMES[facts['file_volumes']]}"
    )
