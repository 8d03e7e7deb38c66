"""What `dtar run`, `dtar evaluate` and `dtar capacity` end with."""

import json
from collections.abc import Iterable

import pandas as pd

from dtar.catalogue.routers import OPTIMUM
from dtar.cli.domain_results import domain_level
from dtar.cli.printing import print_partition, show
from dtar.progress import say
from dtar.report.links.answer import answer, demand_note
from dtar.report.links.capacities import StoredCapacities
from dtar.report.links.evaluation import StoredEvaluation
from dtar.results.metrics import (
    CARRIED_SHARE,
    GROUND_DELAY,
    LIVE_READS,
    PATH_DELAY,
    PRICE_OF_KNOWLEDGE,
    SERVED,
    SERVED_SHARE,
)
from dtar.results.standings import Standings, shell_totals
from dtar.results.statistics import CONFIDENCE
from dtar.results.table import Cells, Number, Table
from dtar.results.wording import counted, gbps
from dtar.results.writers.terminal import WIDEST, as_lines, page_width, paragraph, with_knowledge
from dtar.runs.folder import RunFolder

MOST_LINES = 50
OUTAGES_SHOWN = 6
WHOLE_MS = PATH_DELAY._replace(digits=0)
PRICE_NOTE = (
    "live reads: the arcs whose current load may be read for one flow. report records: the size of "
    "one load report. widenings: how often the chosen domains had no room, and more were opened."
)
SHELL_FIGURES = ["carried_gbps", "carried_share", "path_delay_ms"]
JSON_COLUMNS = (
    *("router", "sellable_gbps", "limited_by", "offered_gbps", "ground_blocked_share"),
    *(metric.column for metric in PRICE_OF_KNOWLEDGE),
)


def print_results(folder: RunFolder, details: bool) -> None:
    """The first screen. With `details` every table follows it."""
    # A run that an earlier release evaluated has the domain level alone.
    has_links = folder.has_table("throughput")
    if has_links:
        stored = StoredEvaluation(folder)
        _show(_first_screen(folder, stored, whole=details))
        for standings in stored.scenarios if details else []:
            _show(["", *_scenario(stored, standings)])
    if details or not has_links or folder.config.train.level == "domains":
        show("")
        print_partition(folder)
        _show(domain_level(folder))
    _show(_where_the_report_is(folder))


def print_capacity(folder: RunFolder, as_json: bool) -> None:
    stored = StoredCapacities(folder)
    if as_json:
        for caution in stored.cautions + stored.links_alone:
            say(caution)
        rows = folder.table("capacity").reindex(columns=JSON_COLUMNS).astype(object)
        print(json.dumps(rows.where(rows.notna(), None).to_dict("records"), allow_nan=False))
        return
    lines = _paragraphs(stored.answer, stored.worst_places, stored.worst_loss)
    lines += ["", *with_knowledge(stored.board), ""]
    for router in [] if stored.outages is None else stored.outages["router"].unique():
        lines += [*_outages(stored.outage_table(router)), ""]
    if folder.has_table("shell_capacity"):
        lines += [*_shells_at_capacity(folder.table("shell_capacity"), stored.sellable), ""]
    price_note = PRICE_NOTE * (LIVE_READS in stored.board.headings)
    lines += _paragraphs(stored.method, price_note, *stored.cautions)
    _show(lines + _where_the_report_is(folder))


def _first_screen(folder: RunFolder, stored: StoredEvaluation, whole: bool) -> list[str]:
    """Unless it is to be `whole`, the weakest routers go until it fits, and then what they know."""
    normal, room = stored.normal, MOST_LINES - len(_where_the_report_is(folder))
    told = answer(normal, stored.subject, stored.down)
    before = _paragraphs(
        f"{told.claim} {told.coverage}",
        f"{stored.limit(normal)} {stored.worst_places(normal)}",
        f"{told.comparison} {stored.sale}",
    )
    shells = []
    if folder.has_table("shell_throughput"):
        shells = [*_shells_in_normal(folder.table("shell_throughput"), normal), ""]
    way = "from ground to ground" if normal.delay == GROUND_DELAY else "between satellites"
    columns = (
        f"Gbit/s and %: what is served. ms: its mean delay {way}. Means of "
        f"{counted(len(normal.demand), stored.noun)}."
    )

    def screen(routers: list[str], has_knowledge: bool = True) -> list[str]:
        table, hidden = _overview(stored, routers), len(normal.rows) - len(routers)
        more = [f"and {counted(hidden, 'more router')}, which --details shows"] if hidden else []
        if has_knowledge:
            tables, price = with_knowledge(table), PRICE_NOTE * (LIVE_READS in normal.metrics)
        else:
            tables = as_lines(table.without(*PRICE_OF_KNOWLEDGE))
            price = "--details shows what each router knows."
        notes = _paragraphs(f"{columns} {price} {stored.policy_note}", *stored.cautions)
        return [*before, "", *tables, *more, "", *shells, *notes]

    routers = list(normal.ranking)
    spare = [name for name in routers if name not in normal.headline_routers]
    while len(lines := screen(routers)) > room and not whole:
        if not spare:
            return screen(routers, has_knowledge=False)
        routers.remove(spare.pop())
    return lines


def _overview(stored: StoredEvaluation, routers: list[str]) -> Table:
    """On a narrow page, only the normal scenario is in Gbit/s too."""
    normal, rows = stored.normal, []
    for name in routers:
        row: Cells = {"router": name}
        for of in stored.scenarios:
            if of is normal or page_width() == WIDEST:
                row[f"{of.name}\nGbit/s"] = Number.of_gbps(of.estimate(SERVED, name).mean)
            row[f"{of.name}\n%"] = Number.of(SERVED_SHARE, of.estimate(SERVED_SHARE, name).mean)
            row[f"{of.name}\nms"] = Number.of(WHOLE_MS, of.estimate(of.delay, name).mean)
        if stored.sellable:
            row["can sell\nGbit/s"] = stored.sellable_number(name)
        price = (metric for metric in PRICE_OF_KNOWLEDGE if metric in normal.metrics)
        rows.append(row | {m: Number.of(m, normal.estimate(m, name).mean) for m in price})
    return Table(rows)


def _scenario(stored: StoredEvaluation, standings: Standings) -> list[str]:
    rows: list[Cells] = [
        {"router": name, **standings.cells(name, standings.metrics)} for name in standings.ranking
    ]
    told = answer(standings, stored.subject, stored.down)
    return [
        *paragraph(f"{told} {stored.limit(standings)}"),
        *paragraph(demand_note(standings, stored.subject)),
        *with_knowledge(Table(rows)),
        *paragraph(
            f"Under a figure is its {CONFIDENCE:.0%} interval over the {stored.noun}s of "
            f"{standings.name}."
        ),
    ]


def _outages(table: Table) -> list[str]:
    hidden = len(table.rows) - OUTAGES_SHOWN
    more = [f"and {hidden:,} more, which the report and outages.parquet have"] * (hidden > 0)
    shown = table._replace(rows=table.rows[:OUTAGES_SHOWN])
    return [*paragraph(table.caption), *as_lines(shown), *more]


def _shells_at_capacity(stored: pd.DataFrame, routers: Iterable[str]) -> list[str]:
    totals = shell_totals(stored)
    rows: list[Cells] = [
        {
            "router": name,
            "shell": shell,
            "routed Gbit/s": Number.of_gbps(own["routed_gbps"]),
            "carried Gbit/s": Number.of_gbps(own["carried_gbps"]),
            CARRIED_SHARE: Number.of(CARRIED_SHARE, own["carried_share"]),
            "ms": Number.of(WHOLE_MS, own["path_delay_ms"]),
        }
        for name in routers
        if name in totals.index
        for shell, own in totals.loc[name].iterrows()
    ]
    about = "Each shell, at the load that the links alone would take, whatever the ground blocks:"
    return [*paragraph(about), *as_lines(Table(rows))]


def _shells_in_normal(rows: pd.DataFrame, normal: Standings) -> list[str]:
    totals = shell_totals(rows[rows["scenario"] == normal.name])
    routers = [name for name in normal.headline_routers if name != OPTIMUM][:3]
    cells = []
    for shell, own in totals.loc[routers[0]].iterrows():
        row: Cells = {"shell": shell}
        row[f"{normal.name}\nrouted Gbit/s"] = Number.of_gbps(own["routed_gbps"])
        for name in routers:
            carried, share, delay = totals.loc[(name, shell), SHELL_FIGURES]
            words = f"{gbps(carried)}: {CARRIED_SHARE.shown(share)}%, {WHOLE_MS.shown(delay)} ms"
            row[f"{name} carries"] = words if carried else "nothing"
        cells.append(row)
    return as_lines(Table(cells))


def _where_the_report_is(folder: RunFolder) -> list[str]:
    if folder.is_done("report"):
        return ["", f"Report: {folder.path / 'report.html'}"]
    return ["", *paragraph(f"Report: `dtar report {folder.path}` writes its report.html.")]


def _paragraphs(*texts: str) -> list[str]:
    return [line for text in texts for line in paragraph(" ".join(text.split()))]


def _show(lines: list[str]) -> None:
    show("\n".join(lines))
