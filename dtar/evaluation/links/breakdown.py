"""Small tables that break a snapshot's figures down: by shell, delay, link and place."""

from collections import defaultdict

import numpy as np
import pandas as pd

from dtar.arrays import IntArray
from dtar.envs.links.access import pieces
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.links.ground_tables import GroundTables
from dtar.evaluation.links.throughput import Played, PlayedSnapshot


class Breakdown:
    """Collects the breakdown tables, from one snapshot after another."""

    def __init__(self, world: LinkWorld) -> None:
        self._world, self._ground = world, GroundTables(world.snapshots)
        self._parts: dict[str, list[pd.DataFrame]] = defaultdict(list)
        self._busiest: dict[str, PlayedSnapshot] = {}

    def add(self, played: Played) -> None:
        """A window's state and its map are those of its first sample."""
        first, count = played.samples[0], len(played.samples)
        self._parts["snapshots"].append(_state(first, self._world))
        self._parts["delays"] += (_delays(sample, count) for sample in played.samples)
        if (shell := self._world.snapshots.network.constellation.shell).any():
            self._parts["shell_throughput"].append(shell_table(played, shell))
        self._ground.add(played)
        before = self._busiest.get(first.scenario, first)
        self._busiest[first.scenario] = max(before, first, key=lambda one: one.snapshot.open_gbps)

    def tables(self) -> dict[str, pd.DataFrame]:
        """By name. Links and lost flows are those of each scenario's busiest snapshot."""
        busiest, links = self._busiest.values(), self._world.snapshots.links
        parts = self._parts | {
            "link_loads": [_link_loads(played, links) for played in busiest],
            "lost_flows": [_lost_flows(played) for played in busiest],
        }
        tables = {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}
        by_delay = tables["delays"].groupby(["router", "scenario", "delay_ms"], as_index=False)
        return tables | {"delays": by_delay["carried_gbps"].sum()} | self._ground.tables()


def shell_table(played: Played, shell: IntArray) -> pd.DataFrame:
    """A row for each router and shell. `shell` is that of each satellite."""
    shells, parts = shell.max() + 1, {}
    for name, course in played.courses.items():
        routed, carried, total_ms = np.zeros((3, shells))
        for outcome in course.samples:
            own, conditions = shell[outcome.ends[0]], outcome.snapshot.conditions
            taken_ms = outcome.paths.totals(conditions.arc_delay_ms)[outcome.carried]
            routed += np.bincount(own, minlength=shells)
            carried += np.bincount(own[outcome.carried], minlength=shells)
            total_ms += np.bincount(own[outcome.carried], taken_ms, shells)
        flow_gbps = played.episode.flows.size_gbps / len(course.samples)
        parts[name] = {
            "shell": np.arange(shells),
            "routed_gbps": routed * flow_gbps,
            "carried_gbps": carried * flow_gbps,
            "path_delay_ms": total_ms / np.where(carried, carried, np.nan),
        }
    return _by_router(played.samples[0], parts)


def _state(played: PlayedSnapshot, world: LinkWorld) -> pd.DataFrame:
    """The rows of `snapshots.parquet`, which may explain odd figures."""
    conditions = played.snapshot.conditions
    shell, up = world.snapshots.network.constellation.shell, conditions.satellite_up
    piece = pieces(conditions)
    largest = sum(
        np.bincount(piece[up & (shell == number)]).max(initial=0) for number in np.unique(shell)
    )
    row = {
        "scenario": played.scenario,
        "snapshot": played.number,
        "flow_gbps": played.snapshot.flow_gbps,
        "working_satellites": up.sum(),
        "cut_off_satellites": up.sum() - largest,
        "dead_domains": world.graph.domains - len(np.unique(world.graph.labels[up])),
        "seconds": float(conditions.seconds),
    }
    places, centre = world.snapshots.network.cities, conditions.surge_place
    row["surge_place"] = None if centre is None else places.names[centre]
    for name in ("latitude_deg", "longitude_deg"):
        row[f"surge_{name}"] = np.nan if centre is None else getattr(places, name)[centre]
    return pd.DataFrame([row]).astype({"surge_place": "string"})


def _delays(played: PlayedSnapshot, samples: int) -> pd.DataFrame:
    snapshot, parts = played.snapshot, {}
    for name, outcome in played.outcomes.items():
        taken_ms = outcome.paths.totals(snapshot.conditions.arc_delay_ms)[outcome.carried]
        delay_ms, flows = np.unique(np.ceil(taken_ms).astype(np.int64), return_counts=True)
        parts[name] = {"delay_ms": delay_ms, "carried_gbps": flows * snapshot.flow_gbps / samples}
    return _by_router(played, parts)


def _link_loads(played: PlayedSnapshot, links: IntArray) -> pd.DataFrame:
    parts = {
        name: {"a": links[:, 0], "b": links[:, 1], "utilisation": outcome.link_utilisation}
        for name, outcome in played.outcomes.items()
    }
    return _by_router(played, parts)


def _lost_flows(played: PlayedSnapshot) -> pd.DataFrame:
    snapshot, parts = played.snapshot, {}
    for name, outcome in played.outcomes.items():
        pair = outcome.ends[0] * snapshot.satellites + outcome.ends[1]
        pairs, flows = np.unique(pair[~outcome.carried], return_counts=True)
        source, destination = np.divmod(pairs, snapshot.satellites)
        lost_gbps = flows * snapshot.flow_gbps
        parts[name] = {"source": source, "destination": destination, "lost_gbps": lost_gbps}
    return _by_router(played, parts)


def _by_router(played: PlayedSnapshot, parts: dict[str, dict]) -> pd.DataFrame:
    where = {"scenario": played.scenario, "snapshot": played.number}
    tables = (pd.DataFrame({"router": name} | where | own) for name, own in parts.items())
    return pd.concat(tables, ignore_index=True)
