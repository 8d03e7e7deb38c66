"""What `dtar run`, `dtar evaluate` and `dtar capacity` end with."""

import json
from collections.abc import Sequence

import pandas as pd

from dtar.catalogue.routers import OPTIMUM, router_row
from dtar.cli.domain_results import domain_level
from dtar.cli.printing import print_partition, show
from dtar.cli.tables import WIDEST, mean_cell, page_width, paragraph, table
from dtar.progress import say
from dtar.report.links.answer import answer, cautions, demand_note, policy_note
from dtar.report.links.capacities import StoredCapacities
from dtar.results.metrics import CARRIED_SHARE, OF_OPTIMUM
from dtar.results.standings import WHOLE_MS, Standings, shell_totals
from dtar.results.statistics import CONFIDENCE
from dtar.results.wording import counted, gbps
from dtar.runs.folder import RunFolder

MOST_LINES = 40
HEADINGS = {CARRIED_SHARE: "carried", WHOLE_MS: "ms", OF_OPTIMUM: "of opt"}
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
    cells = [
        [
            name,
            stored.shown(name),
            stored.times_flat(name),
            CARRIED_SHARE.shown(row["ground_blocked_share"]),
            WHOLE_MS.shown(row["path_delay_ms"]),
            _knows(name),
        ]
        for name, row in stored.table.iterrows()
    ]
    headings = "router", "offered Gbit/s", "x flat", "ground-blocked %", "ms", "knows"
    lines = [*paragraph(stored.answer), "", *table(headings, cells, ends_in_words=True), ""]
    if folder.has_table("shell_capacity"):
        lines += [*_shells_at_capacity(folder.table("shell_capacity"), stored.table.index), ""]
    for note in stored.method, *stored.cautions:
        lines += paragraph(note)
    _show(lines + _where_the_report_is(folder))


def _first_screen(folder: RunFolder, scenarios: list[Standings], whole: bool) -> list[str]:
    """Unless it is to be `whole`, the weakest routers go until it fits."""
    normal, config = scenarios[0], folder.evaluated_config
    states = folder.table("snapshots") if folder.has_table("snapshots") else None
    notes = [
        "carried: % of the routed traffic. ms: the carried flows' mean delay."
        + " of opt: % of the optimum." * (OPTIMUM in normal.rows),
        f"Each scenario has {counted(len(normal.demand), 'snapshot')}. {demand_note(normal)}",
        policy_note(folder, normal),
        *cautions(scenarios, states, config),
    ]
    before, after = [*paragraph(str(answer(normal, normal.subject))), ""], [""]
    if folder.has_table("shell_throughput"):
        after += [*_shells(folder.table("shell_throughput"), normal), ""]
    after += [line for note in notes for line in paragraph(note)]
    routers, room = list(normal.ranking), MOST_LINES - len(_where_the_report_is(folder))
    spare = [name for name in routers if name not in normal.headline_routers and not whole]
    while True:
        hidden = len(normal.rows) - len(routers)
        more = [f"and {counted(hidden, 'more router')}, which --details shows"] if hidden else []
        lines = [*before, *_overview(scenarios, routers), *more, *after]
        if len(lines) <= room or not spare:
            return lines
        routers.remove(spare.pop())


def _overview(scenarios: list[Standings], routers: list[str]) -> list[str]:
    """On a narrow page, only the normal scenario has its distance from the optimum."""
    columns = [
        (standings, metric)
        for standings in scenarios
        for metric in HEADINGS
        if (metric != OF_OPTIMUM or OPTIMUM in standings.rows)
        and (metric != OF_OPTIMUM or standings is scenarios[0] or page_width() == WIDEST)
    ]

    return table(
        ["router", *(HEADINGS[metric] for _, metric in columns), "knows"],
        [
            [name, *(of.shown(metric, name) for of, metric in columns), _knows(name)]
            for name in routers
        ],
        {at: of.name for at, (of, metric) in enumerate(columns, 1) if metric == CARRIED_SHARE},
        ends_in_words=True,
    )


def _scenario(standings: Standings, subject: str) -> list[str]:
    rows = [
        [name, *(mean_cell(m, standings.estimate(m, name)) for m in standings.metrics)]
        for name in standings.ranking
    ]
    return [
        *paragraph(f"{answer(standings, subject)} {demand_note(standings)}"),
        *table(["router", *(metric.heading for metric in standings.metrics)], rows),
        f"± is half the {CONFIDENCE:.0%} interval over the snapshots of {standings.name}.",
    ]


def _shells(rows: pd.DataFrame, normal: Standings) -> list[str]:
    totals = shell_totals(rows[rows["scenario"] == normal.name])
    routers = [name for name in normal.headline_routers if name != OPTIMUM][:3]
    cells = [
        [
            shell,
            gbps(own["routed_gbps"]),
            *(cell for name in routers for cell in _carried(totals.loc[name, shell])),
        ]
        for shell, own in totals.loc[routers[0]].iterrows()
    ]
    headings = ["shell", "routed Gbit/s", *["carried", "%", "ms"] * len(routers)]
    groups = {1: normal.name} | {2 + 3 * at: n for at, n in enumerate(routers)}
    return table(headings, cells, groups)


def _shells_at_capacity(rows: pd.DataFrame, routers: Sequence[str]) -> list[str]:
    totals = shell_totals(rows)
    cells = [
        [name, shell, gbps(own["routed_gbps"]), *_carried(own)]
        for name in routers
        if name in totals.index
        for shell, own in totals.loc[name].iterrows()
    ]
    headings = "at its load", "shell", "routed Gbit/s", "carried Gbit/s", "carried %", "ms"
    return table(headings, cells)


def _carried(shell: pd.Series) -> list[str]:
    share, delay_ms = shell["carried_share"], shell["path_delay_ms"]
    return [gbps(shell["carried_gbps"]), CARRIED_SHARE.shown(share), WHOLE_MS.shown(delay_ms)]


def _knows(router: str) -> str:
    return router_row(router).knows or "its own choice of inputs"


def _where_the_report_is(folder: RunFolder) -> list[str]:
    if folder.is_done("report"):
        return ["", f"Report: {folder.path / 'report.html'}"]
    return ["", *paragraph(f"Report: `dtar report {folder.path}` writes its report.html.")]


def _show(lines: list[str]) -> None:
    show("\n".join(lines))
