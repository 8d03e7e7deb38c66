"""`places.parquet` and `bottlenecks.parquet`, from one snapshot after another."""

from collections import defaultdict

import pandas as pd

from dtar.envs.links.snapshots import Snapshots
from dtar.evaluation.links.bottlenecks import BottleneckTally, Hardware, Losses
from dtar.evaluation.links.places import PlaceTally
from dtar.evaluation.links.throughput import Played, PlayedSnapshot

Key = tuple[str, str]
"""A router and a scenario."""


class GroundTables:
    def __init__(self, snapshots: Snapshots) -> None:
        hardware, places = Hardware(snapshots), snapshots.network.cities
        self._places: dict[Key, PlaceTally] = defaultdict(lambda: PlaceTally(places))
        self._full: dict[Key, BottleneckTally] = defaultdict(lambda: BottleneckTally(hardware))

    def add(self, played: Played) -> None:
        for sample in played.samples:
            self._add(sample)

    def _add(self, played: PlayedSnapshot) -> None:
        snapshot, losses = played.snapshot, Losses(played.snapshot)
        for name, outcome in played.outcomes.items():
            key = name, played.scenario
            self._places[key].add(outcome)
            self._full[key].add(snapshot, losses.of_router(outcome), outcome.held_gbps)
        for name, bounds in played.bounds.items():
            self._full[name, played.scenario].add(snapshot, losses.of_optimum(bounds), None)

    def tables(self) -> dict[str, pd.DataFrame]:
        """By name. The optimum has bottlenecks, and no places."""
        return {
            name: pd.concat(
                {key: tally.table() for key, tally in tallies.items()}, names=["router", "scenario"]
            )
            .reset_index(["router", "scenario"])
            .reset_index(drop=True)
            for name, tallies in (("places", self._places), ("bottlenecks", self._full))
            if tallies
        }
