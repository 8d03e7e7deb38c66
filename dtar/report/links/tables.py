"""The report's tables of the link level."""

import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd

from dtar.catalogue.routers import OPTIMUM, router_row
from dtar.network.orbits.constellation import shell_name
from dtar.report.domain_answer import BADGES
from dtar.report.links.answer import points
from dtar.report.links.evaluation import StoredEvaluation
from dtar.report.links.ground import KINDS
from dtar.report.links.sellable import rough_loads
from dtar.results.metrics import (
    CAPACITY_LOSS,
    CARRIED_SHARE,
    PATH_DELAY,
    PRICE_OF_KNOWLEDGE,
    SERVED,
    SERVED_SHARE,
)
from dtar.results.onset import lost_shares, onset_of
from dtar.results.standings import Standings
from dtar.results.table import Cells, Number, RouterName, Table, Words
from dtar.results.wording import ROLES, capitalised, display_name, gbps, knows, role


def leading_table(evaluation: StoredEvaluation) -> Table:
    """The first screen's, which says what each router is."""
    normal, rows = evaluation.normal, []
    for name in (name for name in normal.ranking if name in normal.headline_routers):
        about = role(name) if name in ROLES else f"{role(name)} that knows {knows(name)}"
        row: Cells = {"Router": RouterName(name, about, "subject" * (name == evaluation.subject))}
        for of in evaluation.scenarios:
            offered = f"Gbit/s, of {gbps(of.mean_gbps('covered_gbps'))}"
            served, share = of.estimate(SERVED, name).mean, of.estimate(SERVED_SHARE, name).mean
            row[Words(capitalised(of.name), offered)] = Number.of_gbps(served)
            row[Words(capitalised(of.name), "%")] = Number.of(SERVED_SHARE, share)
        delay_ms = normal.estimate(normal.delay, name).mean
        row[Words(normal.delay.label, "ms, normal")] = Number.of(normal.delay, delay_ms)
        if evaluation.sellable:
            row[Words("Can sell", "Gbit/s")] = evaluation.sellable_number(name)
        rows.append(row)
    return Table(rows)


def onset_table(evaluation: StoredEvaluation) -> Table:
    curve = evaluation.table("coarse_curve")
    assert curve is not None
    lost, loads, rows = lost_shares(curve), rough_loads(curve), []
    for name in sorted(loads, key=lambda name: (name != OPTIMUM, -loads[name].gbps)):
        _, passed, failed = onset_of(lost[name])
        row: Cells = {"Router": RouterName(name, style="subject" * (name == evaluation.subject))}
        row[f"Loses {CAPACITY_LOSS:.0%} at about (Gbit/s)"] = evaluation.sellable_number(name)
        row["Lost less at (Gbit/s)"] = Number.of_gbps(passed or math.nan)
        row["Lost more at (Gbit/s)"] = Number.of_gbps(failed if failed < math.inf else math.nan)
        rows.append(row)
    return Table(rows)


def knowledge_table(evaluation: StoredEvaluation) -> Table:
    normal, rows = evaluation.normal, []
    price = [metric for metric in PRICE_OF_KNOWLEDGE if metric in normal.metrics]
    for name in (name for name in normal.ranking if name != OPTIMUM):
        row: Cells = {"Router": RouterName(name, style="subject" * (name == evaluation.subject))}
        row["Knows"] = knows(name)
        row |= {m: Number.of(m, normal.estimate(m, name).mean) for m in (*price, SERVED_SHARE)}
        rows.append(row)
    return Table(rows)


def losses_by_kind(evaluation: StoredEvaluation) -> Table | None:
    """Of the leading routers. None where nothing is lost to any capacity."""
    bottlenecks, leading = evaluation.table("bottlenecks"), evaluation.normal.headline_routers
    if bottlenecks is None or not bottlenecks["lost_gbps"].any():
        return None
    lost = bottlenecks.groupby(["router", "scenario", "kind"])["lost_gbps"].sum()
    kinds = [kind for kind in KINDS if kind in lost.index.unique("kind")]
    rows = []
    for of, name in product(evaluation.scenarios, leading):
        row: Cells = {"Router": RouterName(name), "Scenario": of.name}
        for kind in kinds:
            row[KINDS[kind].short] = Number.of_gbps(lost.get((name, of.name, kind), 0))
        rows.append(row)
    return Table(rows)


def link_board(standings: Standings, subject: str, noun: str) -> Table:
    """The price of knowledge has a table of its own."""
    metrics = [metric for metric in standings.metrics if metric not in PRICE_OF_KNOWLEDGE]
    rows: list[Cells] = []
    for name in standings.ranking:
        versus = Words("")
        if name != subject:
            relation = standings.relation(subject, name)
            badge = BADGES[relation].replace("episodes", f"{noun}s")
            versus = Words(badge, points(standings.gap(subject, name)), f"badge {relation}")
        named = RouterName(name, router_row(name).knows, "subject" * (name == subject))
        row: Cells = {"Router, and what it knows": named}
        row |= standings.cells(name, metrics)
        rows.append(row | {f"{display_name(subject)} against it": versus})
    return Table(rows)


def shell_traffic(totals: pd.DataFrame, shells: Sequence[Mapping[str, Any]]) -> Table:
    """`totals` come from `shell_totals`, and `shells` from the network's inspection."""
    headings = [
        Words(f"Shell {number}", shell_name(shell["inclination_deg"], shell["altitude_km"]))
        for number, shell in enumerate(shells)
    ]
    rows: list[Cells] = []
    for name in totals.index.unique("router"):
        row: Cells = {"Router": RouterName(name)}
        for shell, own in totals.loc[name].iterrows():
            row[Words("All shells") if shell == "all" else headings[int(shell)]] = _carried(own)
        rows.append(row)
    return Table(rows)


def _carried(shell: pd.Series) -> Words:
    share, delay = (m.shown(shell[m.column]) for m in (CARRIED_SHARE, PATH_DELAY))
    note = f"{share}% at {delay} ms" if shell["carried_gbps"] else "nothing carried"
    return Words(f"{gbps(shell['carried_gbps'])} of {gbps(shell['routed_gbps'])}", note)
