"""The results of `dtar capacity`, in words."""

from functools import cached_property

import pandas as pd

from dtar.catalogue.routers import FLAT, OPTIMUM, router_row
from dtar.config.loading import flat_values
from dtar.models.identity import capacity_differs
from dtar.report.links.answer import percent, sample_noun, what_is_down
from dtar.report.links.cautions import loose_bound
from dtar.report.links.ground import KINDS, limit_note, worst_places_note
from dtar.report.links.sellable import Sellable, rough_loads
from dtar.results.metrics import GROUND_DELAY, SELLABLE, TIMES_FLAT, metrics_of
from dtar.results.standings import subject_among
from dtar.results.statistics import ROUNDING
from dtar.results.table import Cells, Number, RouterName, Table
from dtar.results.wording import capitalised, counted, display_name, gbps, introduced, listed
from dtar.runs.folder import RunFolder

# Two searches that end at the same limit may differ by this factor.
SEARCH_STEP = 1.05


class StoredCapacities:
    """Release 0.2.0 searched for the links' limit alone, so its loads are read off its curve."""

    def __init__(self, folder: RunFolder) -> None:
        self._folder, self._facts = folder, folder.record["stages"]["capacity"]
        self.loss_share: float = self._facts["loss"]
        self.loss = f"{100 * self.loss_share:.6g}%"
        config = folder.config_of("capacity")
        self.noun, self._down = sample_noun(config), what_is_down(config.outage)
        self.table = folder.table("capacity").set_index("router")
        self.is_searched = SELLABLE.column in self.table
        found = self._searched() if self.is_searched else rough_loads(self.curve, self.loss_share)
        order = sorted(found, key=lambda name: (name != OPTIMUM, -found[name].gbps))
        self.sellable = {name: found[name] for name in order}
        """By router: the optimum, then the highest first."""
        selling = [name for name in order if name != OPTIMUM and found[name].sells]
        self.subject = subject_among(selling) if selling else None
        """None if no router sells anything."""

    @cached_property
    def curve(self) -> pd.DataFrame:
        return self._folder.table("capacity_curve")

    @cached_property
    def places(self) -> pd.DataFrame | None:
        """Like `bottlenecks`, at the first load that each router does not sell."""
        return self._optional("capacity_places")

    @cached_property
    def bottlenecks(self) -> pd.DataFrame | None:
        return self._optional("capacity_bottlenecks")

    @cached_property
    def outages(self) -> pd.DataFrame | None:
        return self._optional("outages")

    @property
    def board(self) -> Table:
        rows: list[Cells] = []
        for name, sellable in self.sellable.items():
            named = RouterName(name, router_row(name).knows, "subject" * (name == self.subject))
            row: Cells = {"router": named, SELLABLE: sellable.number}
            row[TIMES_FLAT] = Number.of(TIMES_FLAT, sellable.times(self.sellable[FLAT]))
            if self.is_searched:
                found = self.table.loc[name]
                row[GROUND_DELAY] = Number.of(GROUND_DELAY, found["delay_ms"])
                row |= {m: Number.of(m, found[m.column]) for m in metrics_of("capacity", found)}
                kind = KINDS.get(found["limited_by"])
                row["limited by"] = kind.short if kind else ""
            rows.append(row)
        return Table(rows)

    @property
    def claim(self) -> str:
        if not self.sellable or self.is_uncovered:
            claim = "no demand has a satellite in view, so nothing can be sold."
        elif self.subject is None:
            claim = f"nothing can be sold: at any load, every router loses over {self.loss}."
        else:
            claim = (
                f"the network can sell {self.sellable[self.subject]} Gbit/s with "
                f"{introduced(self.subject)}: up to that load, at most {self.loss} of the demand "
                "is lost."
            )
        return capitalised(f"without {self._down}, " * bool(self._down) + claim)

    @property
    def limit(self) -> str:
        """What runs out just above the subject's load."""
        if self.subject is None or self.places is None or self.bottlenecks is None:
            return ""
        return limit_note(
            self._of_subject(self.bottlenecks), self._of_subject(self.places), "beyond it"
        )

    @property
    def comparison(self) -> str:
        if self.subject is None:
            return ""
        best, sentences = next(name for name in self.sellable if name != OPTIMUM), []
        if (bound := self.sellable.get(OPTIMUM)) and not bound.is_floor:
            proof = "a proved bound" if self.is_searched else "by the bound on what is served"
            sentences.append(f"No router could sell more than {bound}, {proof} ({OPTIMUM}).")
        is_ahead = self.sellable[best].gbps > self.sellable[self.subject].gbps
        others = [n for n in dict.fromkeys([FLAT, best if is_ahead else FLAT]) if n != self.subject]
        if parts := [f"{introduced(name)} would sell {self.sellable[name]}" for name in others]:
            sentences.append(f"{capitalised(listed(parts, ', and '))}.")
        if share := self._uncovered_share:
            sentences.append(
                f"Of each load, {percent(share)} has no satellite in view (uncovered), and does "
                "not count as lost."
            )
        return " ".join(sentences)

    @property
    def answer(self) -> str:
        return " ".join(filter(None, [self.claim, self.limit, self.comparison]))

    @property
    def worst_places(self) -> str:
        if self.subject is None or self.places is None:
            return ""
        return worst_places_note(self._of_subject(self.places), "Served worst just above that load")

    @property
    def worst_loss(self) -> str:
        """What the worst single loss of each kind leaves."""
        if self.outages is None or self.subject is None:
            return ""
        sentences, whole = [], self.sellable[self.subject]
        for kind, own in self._of_subject(self.outages).groupby("kind", sort=False):
            worst = own.iloc[0]
            if worst["sellable_gbps"] >= whole.gbps:
                sentences.append(f"No loss of a single {kind} lowers what can be sold.")
                continue
            left = f"{gbps(worst['sellable_gbps'])} of the {whole} Gbit/s"
            if not worst["sellable_gbps"]:
                left = f"no load at which at most {self.loss} is lost"
            named = f"plane {worst['name']}" if kind == "plane" else worst["name"]
            sentences.append(f"The worst loss of one {kind}, that of {named}, leaves {left}.")
        return " ".join(sentences)

    def outage_table(self, router: str) -> Table:
        assert self.outages is not None
        rows: list[Cells] = [
            {
                "without": f"{row['kind']} {row['name']}",
                SELLABLE: Number.of_gbps(row["sellable_gbps"]),
                "change %": Number.change_of(row["sellable_gbps"], self.sellable[router].gbps),
                "with no route %": Number.of_share(row["uncovered_share"]),
                "found by": "search" if row["searched"] else "estimate",
            }
            for row in self.outages[self.outages["router"] == router].to_dict("records")
        ]
        caption = f"What {display_name(router)} can sell after each single loss, the worst first."
        return Table(rows, "outages", "After a loss", caption)

    @property
    def method(self) -> str:
        if not self.is_searched:
            return (
                "An earlier release measured these loads, and searched for the limit of the links "
                "alone. What can be sold is read off its curve: run `dtar capacity` again to "
                "find it."
            )
        return (
            f"Each load is the day's mean demand, found to within 3% on "
            f"{counted(self._facts['snapshots'], f'normal {self.noun}')}. The delay, from ground "
            "to ground, and what a router reads are at that load."
        )

    @property
    def cautions(self) -> list[str]:
        found = []
        nothing = [name for name, sellable in self.sellable.items() if not sellable.sells]
        if nothing and not self.is_uncovered:
            found.append(
                f"Even at a light load more than {self.loss} is lost by {self._named(nothing)}: "
                "some flows get no working path. Raise routing.max_hops or --loss, and see "
                "`dtar inspect` for links out of sight."
            )
        if never := [name for name, sellable in self.sellable.items() if sellable.is_floor]:
            found.append(f"No load that was tried makes {self._named(never)} lose {self.loss}.")
        bounds = self.curve[self.curve["router"] == OPTIMUM]
        return found + loose_bound(bounds, "load_gbps", self.noun)

    @property
    def links_alone(self) -> list[str]:
        """A caution for whoever is shown `offered_gbps`, where that is more than can be sold."""
        if not (self.table["offered_gbps"] > SEARCH_STEP * self.table[SELLABLE.column]).any():
            return []
        return [
            "offered_gbps counts the losses on the links alone, and leaves out those on the "
            "ground. What can be sold is sellable_gbps."
        ]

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

    @property
    def is_uncovered(self) -> bool:
        """Whether no demand at all has a satellite in view."""
        return self._uncovered_share > 1 - ROUNDING

    @property
    def _uncovered_share(self) -> float:
        if not self.is_searched:
            return 0.0
        return float(self.table.loc[self.subject or FLAT, "uncovered_share"])

    def _searched(self) -> dict[str, Sellable]:
        """A search that ended with nothing full and too little lost had run out of loads."""
        lost = pd.Series(dtype=float)
        if self.places is not None:
            sums = self.places.groupby("router").sum(numeric_only=True)
            lost = 1 - sums["served_gbps"] / (sums["offered_gbps"] - sums["uncovered_gbps"])
        found = {}
        for name, row in self.table.iterrows():
            rate, unblamed = float(row[SELLABLE.column]), pd.isna(row["limited_by"])
            ran_out = lost[name] <= self.loss_share if name in lost.index else unblamed
            found[name] = Sellable(rate, is_floor=bool(rate and ran_out))
        return found

    def _optional(self, name: str) -> pd.DataFrame | None:
        return self._folder.table(name) if self._folder.has_table(name) else None

    def _of_subject(self, rows: pd.DataFrame) -> pd.DataFrame:
        return rows[rows["router"] == self.subject]

    def _named(self, routers: list[str]) -> str:
        return "any router" if len(routers) == len(self.sellable) else listed(routers)
