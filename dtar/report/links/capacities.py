"""The results of `dtar capacity`, in words."""

import math
from functools import cached_property

import pandas as pd

from dtar.catalogue.routers import AGENT, FLAT, OPTIMUM, router_row
from dtar.config.loading import flat_values
from dtar.evaluation.links.capacity import Limit
from dtar.models.identity import capacity_differs
from dtar.report.links.answer import MAJORITY, loose_bound
from dtar.results.metrics import GROUND_BLOCKED, OFFERED, PATH_DELAY, TIMES_FLAT, metrics_of
from dtar.results.standings import subject_among
from dtar.results.table import Cells, Number, RouterName, Table
from dtar.results.wording import counted, display_name, gbps, listed
from dtar.runs.folder import RunFolder


class StoredCapacities:
    def __init__(self, folder: RunFolder) -> None:
        self._folder, self._facts = folder, folder.record["stages"]["capacity"]
        table = folder.table("capacity").set_index("router")
        order = table["offered_gbps"].fillna(0).where(table.index != OPTIMUM, math.inf)
        self.table = table.loc[order.sort_values(ascending=False, kind="stable").index]
        """By router: the optimum, then the highest first."""
        self.loss = f"{100 * self._facts['loss']:.6g}%"

    @cached_property
    def curve(self) -> pd.DataFrame:
        return self._folder.table("capacity_curve")

    @property
    def board(self) -> Table:
        price = metrics_of("capacity", self.table.columns)
        rows: list[Cells] = []
        for name, found in self.table.iterrows():
            row: Cells = {
                "router": RouterName(name, router_row(name).knows, "subject" * (name == AGENT)),
                OFFERED: self._offered(name),
                TIMES_FLAT: Number.of(TIMES_FLAT, self._times_flat(name)),
            }
            at_that_load = GROUND_BLOCKED, PATH_DELAY, *price
            rows.append(row | {m: Number.of(m, found[m.column]) for m in at_that_load})
        return Table(rows)

    @property
    def answer(self) -> str:
        known = self.table.index[self.table["offered_gbps"].notna()]
        real = [name for name in known if name != OPTIMUM]
        if (self.table["limit"] == Limit.NOTHING_ROUTED).all():
            return "No traffic reaches a link at any load, so there is no capacity to measure."
        if not real:
            return f"Every router loses more than {self.loss}, even on nearly empty links."
        subject = subject_among(real)
        others = [n for n in dict.fromkeys([FLAT, real[0], OPTIMUM]) if n in known and n != subject]
        against = listed(f"{self._in_words(n)} for {n}" for n in others) if others else ""
        return (
            f"Losing at most {self.loss} of the routed traffic, {display_name(subject)} takes "
            f"an offered load of {self._in_words(subject)} Gbit/s"
            f"{', against ' * bool(others)}{against}."
        )

    @property
    def method(self) -> str:
        return (
            f"Each load is the day's mean demand, found to within 3% on "
            f"{counted(self._facts['snapshots'], 'normal snapshot')}."
            + " The optimum's is an upper bound."
            * (OPTIMUM in self.table.index)
        )

    @property
    def cautions(self) -> list[str]:
        table, found = self.table, []
        if len(never := table[table["limit"] == Limit.NEVER_LOSES]):
            found.append(
                f"No load makes {self._named(never)} lose {self.loss}. The search ends at "
                f"{gbps(never['offered_gbps'].max())} Gbit/s, where "
                f"{never['ground_blocked_share'].max():.0%} of the demand is ground-blocked. Raise "
                "ground.capacity_gbps or lower links.capacity_gbps to find the links' limit."
            )
        if len(always := table[table["limit"] == Limit.ALWAYS_LOSES]):
            found.append(
                f"Even on nearly empty links more than {self.loss} is lost by "
                f"{self._named(always)}: some flows get no working path. Raise routing.max_hops or "
                "--loss, and see `dtar inspect` for links out of sight."
            )
        blocked = table[(table["limit"] == Limit.LOSS) & (table["ground_blocked_share"] > MAJORITY)]
        if len(blocked):
            found.append(
                f"At the load of {self._named(blocked)}, most of the demand is ground-blocked. "
                "Raise ground.capacity_gbps, or lower ground.min_elevation_deg."
            )
        if (table["limit"] == Limit.NOTHING_ROUTED).any():
            found.append(
                "All the demand is local or ground-blocked. See ground.access, "
                "ground.min_elevation_deg and traffic.cities."
            )
        return found + loose_bound(self.curve[self.curve["router"] == OPTIMUM], "load_gbps")

    @cached_property
    def differences(self) -> list[str]:
        """The settings in which these results are not the evaluation's, with their values."""
        folder, policy = self._folder, self._facts["policy"]
        evaluated = folder.record["stages"].get("evaluate", {})
        keys = capacity_differs(folder, folder.evaluated_config, evaluated)
        values = flat_values(folder.config_of("capacity"))
        own = f"--policy {policy}" if policy else "no --policy"
        own += " as it was then" * (policy == evaluated.get("policy"))
        return [own if key == "policy" else f"{key}={values[key]}" for key in keys]

    def _offered(self, router: str) -> Number:
        offered_gbps, limit = self.table.loc[router, ["offered_gbps", "limit"]]
        return Number.of_gbps(offered_gbps)._replace(is_floor=limit == Limit.NEVER_LOSES)

    def _times_flat(self, router: str) -> float:
        both = self.table.loc[[router, FLAT]]
        own, flat = both["offered_gbps"].where(both["limit"] == Limit.LOSS)
        return own / flat

    def _in_words(self, router: str) -> str:
        return self._offered(router).mean.replace(">", "over ")

    def _named(self, rows: pd.DataFrame) -> str:
        return "any router" if len(rows) == len(self.table) else listed(rows.index)
