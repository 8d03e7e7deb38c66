"""Gathers what the link level's templates show. It reads stored tables, and routes nothing."""

from typing import Any, NamedTuple

import pandas as pd

from dtar.catalogue.routers import OPTIMUM
from dtar.network.build import Network
from dtar.report.figures import Figure
from dtar.report.links.answer import answer, policy_note
from dtar.report.links.capacities import StoredCapacities
from dtar.report.links.cautions import cautions, loose_bound
from dtar.report.links.figures import delay_figure, load_figures
from dtar.report.links.load_map import load_map_data
from dtar.results.standings import Standings, shell_totals
from dtar.runs.folder import RunFolder


class Curve(NamedTuple):
    name: str
    """Of its table. Its two charts are named after it."""
    leading: list[str]
    has_others: bool
    snapshots: int
    cautions: list[str]


class LinkSection:
    """Each part is empty or None where the run lacks its table."""

    def __init__(self, folder: RunFolder, network: Network, offered_gbps: float) -> None:
        self._folder, self._network, self._gbps = folder, network, offered_gbps
        throughput = self._evaluated("throughput")
        self.scenarios = [] if throughput is None else Standings.of(throughput)
        self.capacities = StoredCapacities(folder) if folder.is_done("capacity") else None
        self.charts: dict[str, Figure] = {}
        self.curves = [self._curve(name, table) for name, table in self._curve_tables().items()]
        self.load_map: dict[str, Any] | None = None
        self.has_delays = False
        self.shells: dict[str, pd.DataFrame] = {}
        if self.scenarios:
            self._add_evaluation(self.scenarios[0])
        if self.capacities and folder.has_table("shell_capacity"):
            self.shells["capacity"] = shell_totals(folder.table("shell_capacity"))

    def _add_evaluation(self, normal: Standings) -> None:
        folder, network = self._folder, self._network
        self.subject, self.leading = normal.subject, normal.headline_routers
        self.rivals = [of.rival_of(self.subject) for of in self.scenarios]
        self.answers = {of.name: answer(of, self.subject) for of in self.scenarios}
        self.cautions = cautions(self.scenarios, self._evaluated("snapshots"), network.config)
        self.policy_note = policy_note(folder, normal)
        if self._evaluated("link_loads") is not None:
            self.load_map = load_map_data(folder, network, self.scenarios)
        if (delays := self._evaluated("delays")) is not None and len(delays):
            self.has_delays = True
            for standings in self.scenarios:
                figure = delay_figure(delays, standings, self.leading)
                self.charts[f"delay-{standings.name}"] = figure
        if (shells := self._evaluated("shell_throughput")) is not None:
            for scenario, rows in shells.groupby("scenario", sort=False):
                self.shells[scenario] = shell_totals(rows)

    def _curve_tables(self) -> dict[str, pd.DataFrame]:
        """The fine curve replaces the coarse one, unless it is of other keys or lacks a router."""
        tables = {"coarse_curve": self._evaluated("coarse_curve")}
        if self.capacities:
            leading = self.scenarios[0].headline_routers if self.scenarios else []
            if not self.capacities.differences and set(leading) <= set(self.capacities.table.index):
                tables = {}
            tables["capacity_curve"] = self.capacities.curve
        return {n: t for n, t in tables.items() if t is not None and t["routed_gbps"].any()}

    def _curve(self, name: str, table: pd.DataFrame) -> Curve:
        routers = table["router"].unique()
        leading = self.scenarios[0].headline_routers if self.scenarios else []
        if not leading or not set(leading) <= set(routers):
            # The highest load that every router met tells them apart best.
            top = table[table["load_gbps"] == table.groupby("router")["load_gbps"].max().min()]
            leading = Standings.of(top)[0].headline_routers
        self.charts[name], self.charts[f"{name}-share"] = load_figures(table, leading, self._gbps)
        bounds = table[table["router"] == OPTIMUM]
        notes = loose_bound(bounds, "load_gbps", "snapshot") if name == "coarse_curve" else []
        others = len(routers) > len(leading)
        return Curve(name, leading, others, table["snapshot"].nunique(), notes)

    def _evaluated(self, name: str) -> pd.DataFrame | None:
        folder = self._folder
        return folder.table(name) if folder.is_done("evaluate") and folder.has_table(name) else None
