"""Which design wins, by how much, and what limits each."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dtar.catalogue.scenarios import SCENARIOS
from dtar.evaluation.links.load_ladder import NOTCHES_PER_DOUBLING
from dtar.results import metrics
from dtar.results.metrics import GROUND_DELAY, SELLABLE, SERVED_SHARE, Metric
from dtar.results.statistics import ENOUGH_EPISODES, ONE_SEED, ROUNDING, Verdict, above
from dtar.results.table import Cells, Number, Table
from dtar.results.wording import counted, gbps, listed
from dtar.runs.files import write_table
from dtar.study.comparison import Comparison, Entry, LinkComparison, reward_windows
from dtar.study.figures import CURVE_POINTS, Plot, curves, dots
from dtar.study.folder import StudyFolder
from dtar.study.report import Report

# The search for the sellable load tells no two loads apart that are closer than this share.
RESOLUTION = 2 ** (1 / NOTCHES_PER_DOUBLING) - 1
HARDWARE = {"link": "links between satellites"}


class Findings:
    """Each design stands for what its own router achieves."""

    def __init__(self, folder: StudyFolder) -> None:
        self._folder, self._designs = folder, folder.study.designs
        self._throughput = folder.table("throughput", "evaluate")
        self._links = LinkComparison(self._throughput)
        self._sold = Comparison(folder.table("capacity", "capacity"))
        self._blame = Comparison(folder.table("bottlenecks", "evaluate"))
        entries = [Entry(design.name, design.router) for design in self._designs]
        self._baseline, self._entries = entries[0], [e for e in entries if e in self._links.rows]
        self._in_scenarios = [entry.under(name) for name in SCENARIOS for entry in self._entries]
        self._selling = [entry for entry in entries if entry in self._sold.rows]

    def write(self, missing: list[str]) -> str:
        """Returns the answer as text."""
        write_table(self._folder.path / "study.parquet", self._throughput)
        designs, capacity, limits = self._comparison(), self._capacity(), self._limits()
        shown = "served %", "served gain", "delay ms", "delay change ms"
        caption = "Each design, and its paired difference from the baseline, with 95% intervals."
        drawings = [
            *dots("designs", caption, Plot(designs, ["design"], shown)),
            *dots("capacity", caption, Plot(capacity, ["design"], [SELLABLE.heading, "gain"])),
            *curves("training", self._rewards()),
        ]
        answer = [" ".join(part()) for part in (self._winners, self._limited, self._cautions)]
        further = [self._routers(), self._domains(), self._settings()]
        title = f"DTAR: a study of {counted(len(self._designs), 'design')}"
        report = Report(title, answer, [designs, capacity, limits], drawings, further, missing)
        printed = [designs.only("scenario", "design", *shown), capacity]
        return report.write(self._folder.path, printed)

    def _winners(self) -> Iterator[str]:
        if len(self._entries) > 1:
            offered = self._links.values(self._entries[0], "offered_gbps").mean()
            yield f"On a normal day, {self._entries[0].design} is offered {gbps(offered)} Gbit/s."
            yield winner(self._links, self._entries, SERVED_SHARE, "serves the most")
            yield winner(self._links, self._entries, GROUND_DELAY, "has the lowest delay")
        if len(self._selling) > 1:
            yield winner(self._sold, self._selling, SELLABLE, "can sell the most")

    def _limited(self) -> Iterator[str]:
        for entry in self._entries:
            lost_gbps, (kind, _, place) = self._links.lost_gbps(entry).mean(), self._limit(entry)
            text = f"loses {gbps(lost_gbps)} Gbit/s" if lost_gbps else "loses nothing"
            text += f", mostly at full {HARDWARE.get(kind, kind + 's')} ({place})" * bool(kind)
            if beyond := self._sales_limit(entry):
                text += f", and its sales are limited by {beyond}"
            yield f"{entry.design} {text}."

    def _cautions(self) -> Iterator[str]:
        offered = {e: self._links.values(e, "offered_gbps") for e in self._entries}
        first = next(iter(offered.values()), None)
        if other := [e.design for e in offered if (offered[e] / first - 1).abs().max() > 1e-6]:
            yield f"Another demand is offered to {listed(other)}, so compare the shares with care."
        if any(len(each.index.unique("seed")) == 1 for each in offered.values()):
            yield ONE_SEED

    def _comparison(self) -> Table:
        links, rows = self._links, []
        for entry in self._in_scenarios:
            baseline, total = self._baseline.under(entry.scenario), links.rows[entry]
            offered, uncovered = total["offered_gbps"].mean(), total["uncovered_gbps"].mean()
            row: Cells = {"design": entry.design, "scenario": entry.scenario}
            row |= links.means(entry, SERVED_SHARE, GROUND_DELAY)
            row["served gain"] = links.gain(entry, baseline, SERVED_SHARE)
            row["delay change ms"] = links.gain(entry, baseline, GROUND_DELAY)
            row["served Gbit/s"] = Number.of_gbps(total["served_gbps"].mean())
            row["offered Gbit/s"] = Number.of_gbps(offered)
            row["uncovered %"] = Number.of_share(uncovered / (offered or 1))
            rows.append(row | {"router": entry.router})
        caption = f"Gains and changes are paired differences from {self._baseline.design}."
        return Table(rows, "designs", "What each design serves", caption)

    def _capacity(self) -> Table:
        rows: list[Cells] = [
            {"design": entry.design}
            | self._sold.means(entry, SELLABLE)
            | {"gain": self._sold.gain(entry, self._baseline, SELLABLE)}
            | {"limited by": self._sales_limit(entry)}
            for entry in self._selling
        ]
        caption = f"The highest load that loses {metrics.CAPACITY_LOSS:.0%}, to {RESOLUTION:.1%}."
        return Table(rows, "capacity", "What each design can sell", caption)

    def _limits(self) -> Table:
        rows: list[Cells] = []
        for entry in self._in_scenarios:
            kind, share, place = self._limit(entry)
            row: Cells = {"design": entry.design, "scenario": entry.scenario}
            row["lost Gbit/s"] = Number.of_gbps(self._links.lost_gbps(entry).mean())
            row |= {"limited by": kind, "its share %": Number.of_share(share), "where": place}
            rows.append(row)
        caption = "The kind of hardware whose fullness cost the most, and its share of that cost."
        return Table(rows, "limits", "What limits each design", caption)

    def _limit(self, entry: Entry) -> tuple[str, float, str]:
        """The kind of hardware that is blamed for most, its share of the blame, and its place."""
        if not (blame := self._blame.values(entry, "lost_gbps").sum()):
            return "", np.nan, ""
        lost = self._blame.rows[entry].groupby(["kind", "name", "near"])["lost_gbps"].sum()
        own = lost[kind := lost.groupby("kind").sum().idxmax()]
        level, word = ("name", "at") if kind == "gateway" else ("near", "near")
        return kind, own.sum() / blame, f"worst {word} {own.groupby(level).sum().idxmax()}"

    def _sales_limit(self, entry: Entry) -> str:
        kinds = self._sold.values(entry, "limited_by").dropna().value_counts().index
        return " or ".join(HARDWARE.get(kind, f"{kind}s") for kind in kinds)

    def _routers(self) -> Table:
        links = self._links
        rows: list[Cells] = [
            {"design": design, "router": router}
            | links.lead(Entry(design, router), Entry(self._baseline.design, router))
            | links.means(Entry(design, router), *links.price)
            for design, *_ in self._entries
            for router in links.routers(design)
        ]
        caption = f"A gain is over the same router in {self._baseline.design}."
        return Table(rows, "routers", "Every router", caption)

    def _domains(self) -> Table:
        if all(design.config.train.level == "links" for design in self._designs):
            return Table([])
        found = Comparison(episodes := self._folder.table("episodes", "evaluate"))
        shown = metrics.metrics_of("episodes", episodes)
        rows: list[Cells] = [
            {"design": entry.design, "scenario": entry.scenario}
            | found.means(entry, *shown)
            | found.changes(entry, self._baseline.under(entry.scenario), *shown[1:])
            for entry in self._in_scenarios
            if entry in found.rows
        ]
        caption = "Changes are from the baseline. They compare only designs with the same domains."
        return Table(rows, "domains", "At domain level", caption)

    def _settings(self) -> Table:
        rows: list[Cells] = []
        for name, changes, *_, policy, router in self._designs:
            keys = ", ".join(f"{key}={value}" for key, value in changes.items())
            rows.append({"design": name, "router": router, "policy": policy or "", "keys": keys})
        seeds = listed(map(str, self._folder.study.settings.seeds))
        return Table(rows, "settings", "The designs", f"Each is run with the seeds {seeds}.")

    def _rewards(self) -> dict[str, dict[str, pd.Series]]:
        trainings = self._folder.table("training", "train").groupby("design", sort=False)
        steps = {design.name: design.config.train.steps for design in self._designs}
        rewards = {name: reward_windows(own, steps[name], CURVE_POINTS) for name, own in trainings}
        return {"": rewards} if rewards else {}


def winner(found: Comparison, entries: list[Entry], metric: Metric, feat: str) -> str:
    """A design wins if its paired interval against each other one excludes a tie."""
    sign = 1 if metric.higher_is_better else -1
    means = pd.Series([sign * found.mean(entry, metric).mean for entry in entries]).dropna()
    if len(means) < 2:
        return f"No design {feat}: too few have that figure."
    best, *others = (entries[at] for at in means.sort_values(ascending=False, kind="stable").index)
    gaps = {other: found.gap(best, other, metric).scaled(sign) for other in others}
    unit = "%" if metric.unit == "%" else f" {metric.unit}"
    figure = Number.of(metric.fine, found.mean(best, metric).mean, unit)
    if tied := [other.design for other in others if abs(gaps[other].mean) < ROUNDING]:
        return f"No one design {feat}: {listed([best.design, *tied])} tie at {figure}."
    margin = RESOLUTION * means.max() * (metric == SELLABLE)
    close = [other for other in others if above(gaps[other], margin) != Verdict.HOLDS]
    leads = listed(
        f"{other.design} by {Number.difference(metric.fine, gaps[other], points)}"
        for other in dict.fromkeys([others[0], *close[:1], entries[0]])
        if other in gaps and (points := unit.replace("%", " points"))
    )
    index = found.rows[best].index
    if close or (len(index.unique("seed")) == 1 and len(index) < ENOUGH_EPISODES):
        return f"No design clearly {feat}: at {figure}, {best.design} leads {leads}."
    return f"{best.design} {feat}, {figure}, and leads {leads}."
