"""The report's tables of the link level."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from dtar.catalogue.routers import router_row
from dtar.network.orbits.constellation import shell_name
from dtar.report.domain_answer import BADGES
from dtar.report.links.answer import points
from dtar.results.metrics import CARRIED_SHARE, PATH_DELAY
from dtar.results.standings import Standings
from dtar.results.table import Cells, RouterName, Table, Words
from dtar.results.wording import display_name, gbps


def link_board(standings: Standings, subject: str) -> Table:
    rows: list[Cells] = []
    for name in standings.ranking:
        versus = Words("")
        if name != subject:
            relation = standings.relation(subject, name)
            badge = BADGES[relation].replace("episodes", "snapshots")
            versus = Words(badge, points(standings.gap(subject, name)), f"badge {relation}")
        named = RouterName(name, router_row(name).knows, "subject" * (name == subject))
        row: Cells = {"Router, and what it knows": named}
        row |= standings.cells(name, standings.metrics)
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
        row: Cells = {"": RouterName(name)}
        for shell, own in totals.loc[name].iterrows():
            row[Words("All shells") if shell == "all" else headings[int(shell)]] = _carried(own)
        rows.append(row)
    return Table(rows)


def _carried(shell: pd.Series) -> Words:
    share, delay = (m.shown(shell[m.column]) for m in (CARRIED_SHARE, PATH_DELAY))
    note = f"{share}% at {delay} ms" if shell["carried_gbps"] else "nothing carried"
    return Words(f"{gbps(shell['carried_gbps'])} of {gbps(shell['routed_gbps'])}", note)
