"""The link level's results of `dtar evaluate`, for the terminal and the report."""

import math
from functools import cached_property

import pandas as pd

from dtar.catalogue.routers import FLAT, OPTIMUM
from dtar.report.links.answer import policy_note, sample_noun, what_is_down
from dtar.report.links.capacities import StoredCapacities
from dtar.report.links.cautions import cautions
from dtar.report.links.ground import limit_note, worst_places_note
from dtar.report.links.sellable import Sellable, rough_loads
from dtar.results.metrics import CAPACITY_LOSS
from dtar.results.standings import Standings
from dtar.results.table import Number
from dtar.results.wording import display_name
from dtar.runs.folder import RunFolder


class StoredEvaluation:
    """A sentence is empty where the release that evaluated the run did not store what it needs."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder, self.config = folder, folder.evaluated_config
        self._tables: dict[str, pd.DataFrame | None] = {}
        self.scenarios = Standings.of(folder.table("throughput"))
        self.normal, self.noun = self.scenarios[0], sample_noun(self.config)
        self.subject, self.down = self.normal.subject, what_is_down(self.config.outage)
        self.policy_note = policy_note(folder, self.normal)
        self.cautions = cautions(self.scenarios, self.table("snapshots"), self.config)

    def table(self, name: str) -> pd.DataFrame | None:
        if name not in self._tables:
            self._tables[name] = self._folder.table(name) if self._folder.has_table(name) else None
        return self._tables[name]

    def rows(self, name: str, scenario: str, router: str) -> pd.DataFrame | None:
        if (table := self.table(name)) is None:
            return None
        return table[(table["scenario"] == scenario) & (table["router"] == router)]

    def limit(self, standings: Standings) -> str:
        bottlenecks, places = (
            self.rows(name, standings.name, self.subject) for name in ("bottlenecks", "places")
        )
        return "" if bottlenecks is None or places is None else limit_note(bottlenecks, places)

    def worst_places(self, standings: Standings) -> str:
        places = self.rows("places", standings.name, self.subject)
        return "" if places is None else worst_places_note(places)

    @cached_property
    def capacities(self) -> StoredCapacities | None:
        """Those of `dtar capacity`, if they are of the same keys and of the leading routers."""
        if not self._folder.is_done("capacity"):
            return None
        stored = StoredCapacities(self._folder)
        has_leaders = set(self.normal.headline_routers) <= set(stored.sellable)
        return stored if has_leaders and not stored.differences else None

    @cached_property
    def sellable(self) -> dict[str, Sellable]:
        if self.capacities:
            return self.capacities.sellable
        return {} if (curve := self.table("coarse_curve")) is None else rough_loads(curve)

    def sellable_number(self, router: str) -> Number:
        found = self.sellable.get(router)
        # That a bound lies above some load says nothing of what can be sold.
        is_known = found and not (router == OPTIMUM and found.is_floor)
        return found.number if found and is_known else Number.of_gbps(math.nan)

    @property
    def loss(self) -> str:
        """The share that may be lost of a load that is `sellable`."""
        return self.capacities.loss if self.capacities else f"{CAPACITY_LOSS:.0%}"

    @property
    def sale(self) -> str:
        if not (own := self.sellable.get(self.subject)):
            return ""
        name, flat = display_name(self.subject), self.sellable.get(FLAT)
        return (
            f"With at most {self.loss} lost, {name} can sell a load of {own} Gbit/s"
            + f", and {FLAT} {flat}" * (flat is not None and self.subject != FLAT)
            + "."
            + " That is an estimate, which `dtar capacity` refines." * own.is_rough
        )
