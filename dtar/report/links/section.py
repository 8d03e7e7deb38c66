"""Gathers what the link level's templates show. It reads stored tables, and routes nothing."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtar.arrays import FloatArray
from dtar.catalogue.routers import FLAT, OPTIMUM
from dtar.catalogue.scenarios import SCENARIOS
from dtar.network.build import Network
from dtar.report.figures import Figure
from dtar.report.links.answer import setting_of
from dtar.report.links.capacities import StoredCapacities
from dtar.report.links.cautions import loose_bound
from dtar.report.links.evaluation import StoredEvaluation
from dtar.report.links.figures import course_figure, delay_figure, knowledge_figure, load_figure
from dtar.report.links.ground import with_losses
from dtar.report.links.link_maps import busiest_data, course_data, mapped_routers, surges_of
from dtar.report.links.places import Ground, places_data
from dtar.report.links.sellable import rough_loads
from dtar.report.links.summary import key_figures
from dtar.report.links.tables import losses_by_kind
from dtar.report.world_map import mapped_places
from dtar.results.metrics import CAPACITY_LOSS, LIVE_READS
from dtar.results.standings import shell_totals
from dtar.results.table import Table
from dtar.results.wording import capitalised, counted, gbps
from dtar.runs.folder import RunFolder

COURSE_TABLES = "course", "course_links", "course_places", "snapshots"


class Curve(NamedTuple):
    name: str
    """Of its table and its chart."""
    note: str


class LinkSection:
    """Each part is empty or None where the run lacks its table."""

    def __init__(self, folder: RunFolder, network: Network, offered_gbps: float) -> None:
        self._network, self._gbps = network, offered_gbps
        self.evaluation = StoredEvaluation(folder) if folder.has_table("throughput") else None
        self.capacities = StoredCapacities(folder) if folder.is_done("capacity") else None
        self.charts: dict[str, Figure] = {}
        self.curves: list[Curve] = []
        self.shells: dict[str, pd.DataFrame] = {}
        self.losses_by_kind: Table | None = None
        self.drawn: dict[str, Any] = dict.fromkeys(("places", "busiest", "course"))
        grounds = self._grounds()
        self.places = mapped_places(network.cities, self._lost_gbps(grounds))
        if grounds:
            self.drawn["places"] = places_data(grounds, network, self._routers(), self.places)
        if self.evaluation:
            self._add_evaluation(self.evaluation)
        if self.capacities:
            self._add_fine_curve(self.capacities)
            if folder.has_table("shell_capacity"):
                self.shells["capacity"] = shell_totals(folder.table("shell_capacity"))

    @property
    def parts(self) -> dict[str, str]:
        """The name of each template that has something to show, and its word in the menu."""
        parts = {
            ("load", "Sellable"): self.curves or self.capacities,
            ("places", "Places"): self.drawn["places"],
            ("limits", "Limits"): self.drawn["busiest"] or self.losses_by_kind,
            ("outages", "After a loss"): self.capacities and self.capacities.outages is not None,
            ("course", "Over time"): self.drawn["course"],
            ("knowledge", "Knowledge"): "knowledge-normal" in self.charts,
            ("delays", "Delay"): "delay-normal" in self.charts,
            ("routers", "Every router"): self.evaluation,
            ("by-shell", "Shells"): self.shells,
        }
        return dict(part for part, content in parts.items() if content)

    def _add_evaluation(self, evaluation: StoredEvaluation) -> None:
        network, leading = self._network, evaluation.normal.headline_routers
        self.key_figures, self.losses_by_kind = key_figures(evaluation), losses_by_kind(evaluation)
        self.choices = {of.name: capitalised(of.name) for of in evaluation.scenarios}
        self.drawn["busiest"] = busiest_data(evaluation, network)
        tables = {name: evaluation.table(name) for name in COURSE_TABLES}
        self.drawn["course"] = course_data(tables, network, self._routers(), self.places)
        delays, course = evaluation.table("delays"), tables["course"]
        for of in evaluation.scenarios:
            if LIVE_READS in evaluation.normal.metrics:
                self.charts[f"knowledge-{of.name}"] = knowledge_figure(of)
            if delays is not None and len(delays):
                self.charts[f"delay-{of.name}"] = delay_figure(delays, of, leading)
            if course is not None and len(own := course[course["scenario"] == of.name]):
                self.charts[f"course-{of.name}"] = course_figure(own, setting_of(of), leading)
        if (shells := evaluation.table("shell_throughput")) is not None:
            for scenario, rows in shells.groupby("scenario", sort=False):
                self.shells[scenario] = shell_totals(rows)
        # The fine curve replaces the coarse one, unless it is of other keys or lacks a router.
        curve = evaluation.table("coarse_curve")
        if curve is not None and not evaluation.capacities and (loads := rough_loads(curve)):
            own_load = self._gbps, evaluation.normal
            self.charts["coarse_curve"] = load_figure(
                curve, loads, CAPACITY_LOSS, leading, own_load
            )
            note = self._own_load_note(evaluation, curve)
            if loose_bound(curve[curve["router"] == OPTIMUM], "load_gbps", evaluation.noun):
                note += " The optimum had little time here, so its bound may lie well above it."
            self.curves.append(Curve("coarse_curve", note))

    def _add_fine_curve(self, stored: StoredCapacities) -> None:
        if not stored.sellable or stored.is_uncovered:
            return
        evaluation = self.evaluation if self.evaluation and self.evaluation.capacities else None
        if evaluation:
            leading, own = evaluation.normal.headline_routers, (self._gbps, evaluation.normal)
            note = self._own_load_note(evaluation, stored.curve)
        else:
            leading, own = [stored.subject or FLAT, FLAT, OPTIMUM], None
            note = f"The lines are of {counted(stored.curve['snapshot'].nunique(), stored.noun)}"
            note += f", with {', '.join(stored.differences)}." if stored.differences else "."
        if stored.is_searched:
            note += f" An onset was found on all the {stored.noun}s, so it may lie off its line."
        leading = list(dict.fromkeys(leading))
        figure = load_figure(stored.curve, stored.sellable, stored.loss_share, leading, own)
        self.charts["capacity_curve"] = figure
        self.curves.append(Curve("capacity_curve", note))

    def _own_load_note(self, evaluation: StoredEvaluation, curve: pd.DataFrame) -> str:
        """Ties the chart's figures to the first screen's."""
        normal, drawn = evaluation.normal, curve["snapshot"].nunique()
        offered, covered = (gbps(normal.mean_gbps(f"{n}_gbps")) for n in ("offered", "covered"))
        note = (
            f"This run's load is {gbps(self._gbps)} Gbit/s as the day's mean. Demand changes with "
            f"the hour, and the mean of its {counted(len(normal.demand), evaluation.noun)} is "
            f"{offered}{f', of which {covered} is within coverage' * (covered != offered)}: the "
            "figure at the top. The diamonds are the served shares given there."
        )
        if "weight" in curve and len(normal.demand) > 2:
            note += " A line is of the worst and an ordinary one, weighted to stand for all."
        elif drawn < len(normal.demand):
            note += f" The lines are of only {drawn}, so they may pass above or below a diamond."
        return note

    def _routers(self) -> list[str]:
        if self.evaluation:
            return mapped_routers(self.evaluation.normal)
        assert self.capacities
        wanted = dict.fromkeys([self.capacities.subject or FLAT, FLAT, *self.capacities.sellable])
        return [name for name in wanted if name != OPTIMUM]

    def _grounds(self) -> list[Ground]:
        grounds, evaluation, stored = [], self.evaluation, self.capacities
        if evaluation:
            places, bottlenecks = evaluation.table("places"), evaluation.table("bottlenecks")
            for name in (of.name for of in evaluation.scenarios):
                if places is not None and bottlenecks is not None:
                    own = [table[table["scenario"] == name] for table in (places, bottlenecks)]
                    surges = surges_of(evaluation.table("snapshots"), name)
                    words = capitalised(name), SCENARIOS[name].link_setting
                    grounds.append(Ground(name, *words, own[0], own[1], surges))
        if stored and stored.places is not None and stored.bottlenecks is not None:
            setting = "just above the load that it can sell"
            setting += f", with {', '.join(stored.differences)}" * bool(stored.differences)
            grounds.append(
                Ground("capacity", "At its limit", setting, stored.places, stored.bottlenecks)
            )
        return grounds

    def _lost_gbps(self, grounds: list[Ground]) -> FloatArray | None:
        """Of each place, summed over all the views."""
        if not grounds:
            return None
        lost = np.concatenate([with_losses(ground.places)["lost_gbps"] for ground in grounds])
        return lost.reshape(-1, len(self._network.cities)).sum(axis=0)
