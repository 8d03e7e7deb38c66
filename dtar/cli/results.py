"""What `dtar run`, `dtar evaluate` and `dtar capacity` end with."""

import json
from collections.abc import Sequence

import pandas as pd

from dtar.catalogue.routers import OPTIMUM
from dtar.cli.domain_results import domain_level
from dtar.cli.printing import print_partition, show
from dtar.progress import say
from dtar.report.links.answer import answer, cautions, demand_note, policy_note
from dtar.report.links.capacities import StoredCapacities
from dtar.results.metrics import (
    CARRIED_SHARE,
    LIVE_READS,
    OF_OPTIMUM,
    PRICE_OF_KNOWLEDGE,
    WHOLE_MS,
)
from dtar.results.standings import Standings, shell_totals
from dtar.results.statistics import CONFIDENCE
from dtar.results.table import Cells, Number, Table
from dtar.results.wording import counted, gbps
from dtar.results.writers.terminal import WIDEST, as_lines, page_width, paragraph, with_knowledge
from dtar.runs.folder import RunFolder

MOST_LINES = 50
HEADINGS = {CARRIED_SHARE: "carried", WHOLE_MS: "ms", OF_OPTIMUM: "of opt"}
PRICE_NOTE = (
    "live reads: the arcs whose current load may be read for one flow. report records: the size of "
    "one load report. widenings: how often the chosen domains had no room, and more were opened."
)
SHELL_FIGURES = ["carried_gbps", "carried_share", "path_delay_ms"]
JSON_COLUMNS = ("offered_gbps", "ground_blocked_share")


def print_results(folder: RunFolder, details: bool) -> None:
    """The first screen. With `details` every table follows it."""
    # A run that an earlier release evaluated has the domain level alone.
    has_links = folder.has_table("throughput")
    if has_links:
        scenarios = Standings.of(folder.table("throughput"))
        _show(_first_screen(folder, scenarios, whole=details))
        for standings in scenarios if details else []:
            _show(["", *_scenario(standings, scenarios[0].subject)])
    if details or not has_links or folder.config.train.level == "domains":
        show("")
        print_partition(folder)
        _show(domain_level(folder))
    _show(_where_the_report_is(folder))


def print_capacity(folder: RunFolder, as_json: bool) -> None:
    stored = StoredCapacities(folder)
    if as_json:
        for caution in stored.cautions:
            say(caution)
        rows = folder.table("capacity")[["router", *JSON_COLUMNS]].astype(object)
        print(json.dumps(rows.where(rows.notna(), None).to_dict("records"), allow_nan=False))
        return
    lines = [*paragraph(stored.answer), "", *with_knowledge(stored.board), ""]
    if folder.has_table("shell_capacity"):
        lines += [*_shells_at_capacity(folder.table("shell_capacity"), stored.table.index), ""]
    price_note = PRICE_NOTE * (LIVE_READS.column in stored.table)
    for note in stored.method, price_note, *stored.cautions:
        lines += paragraph(note)
    _show(lines + _where_the_report_is(folder))


def _first_screen(folder: RunFolder, scenarios: list[Standings], whole: bool) -> list[str]:
    """Unless it is to be `whole`, the weakest routers go until it fits."""
    normal, config = scenarios[0], folder.evaluated_config
    states = folder.table("snapshots") if folder.has_table("snapshots") else None
    notes = [
        "carried: % of the routed traffic. ms: the carried flows' mean delay."
        + " of opt: % of the optimum." * (OPTIMUM in normal.rows),
        PRICE_NOTE * (LIVE_READS in normal.metrics),
        f"Each scenario has {counted(len(normal.demand), 'snapshot')}. {demand_note(normal)}",
        policy_note(folder, normal),
        *cautions(scenarios, states, config),
    ]
    before, after = [*paragraph(str(answer(normal, normal.subject))), ""], [""]
    if folder.has_table("shell_throughput"):
        after += [*_shells_in_normal(folder.table("shell_throughput"), normal), ""]
    after += [line for note in notes for line in paragraph(note)]
    routers, room = list(normal.ranking), MOST_LINES - len(_where_the_report_is(folder))
    spare = [name for name in routers if name not in normal.headline_routers and not whole]
    while True:
        hidden = len(normal.rows) - len(routers)
        more = [f"and {counted(hidden, 'more router')}, which --details shows"] if hidden else []
        lines = [*before, *with_knowledge(_overview(scenarios, routers)), *more, *after]
        if len(lines) <= room or not spare:
            return lines
        routers.remove(spare.pop())


def _overview(scenarios: list[Standings], routers: list[str]) -> Table:
    """On a narrow page, only the normal scenario has its distance from the optimum."""
    normal, rows = scenarios[0], []
    for name in routers:
        row: Cells = {"router": name}
        for of in scenarios:
            is_bounded = OPTIMUM in of.rows and (of is normal or page_width() == WIDEST)
            for metric, heading in list(HEADINGS.items())[: 2 + is_bounded]:
                row[f"{of.name}\n{heading}"] = Number.of(metric, of.estimate(metric, name).mean)
        price = (metric for metric in PRICE_OF_KNOWLEDGE if metric in normal.metrics)
        rows.append(row | {m: Number.of(m, normal.estimate(m, name).mean) for m in price})
    return Table(rows)


def _scenario(standings: Standings, subject: str) -> list[str]:
    rows: list[Cells] = [
        {"router": name, **standings.cells(name, standings.metrics)} for name in standings.ranking
    ]
    return [
        *paragraph(f"{answer(standings, subject)} {demand_note(standings)}"),
        *with_knowledge(Table(rows)),
        *paragraph(
            f"Under a figure is its {CONFIDENCE:.0%} interval over the snapshots of "
            f"{standings.name}."
        ),
    ]


def _shells_at_capacity(stored: pd.DataFrame, routers: Sequence[str]) -> list[str]:
    totals = shell_totals(stored)
    rows: list[Cells] = [
        {
            "at its load": name,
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
    return as_lines(Table(rows))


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


def _show(lines: list[str]) -> None:
    show("\n".join(lines))
