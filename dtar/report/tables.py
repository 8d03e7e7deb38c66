"""The report's tables of the domain level and of the partition."""

from collections.abc import Mapping, Sequence
from typing import Any

from dtar.network.graph.domains import DomainGraph
from dtar.report.comparison import Comparison
from dtar.report.domain_answer import BADGES, Card, change
from dtar.report.figures import REFERENCES
from dtar.report.shells import ShellPartition
from dtar.results.table import Cells, Number, RouterName, Table, Words
from dtar.results.wording import display_name, span


def domain_board(comparison: Comparison, subject: str) -> Table:
    versus = {subject: Words("")}
    for test in comparison.tests(subject):
        mean, interval, _ = change(comparison, test, test.metric)
        note = f"{test.metric.label.lower()} {mean}" + f" ({interval})" * bool(interval)
        versus[test.rival] = Words(BADGES[test.relation], note, f"badge {test.relation}")
    rows: list[Cells] = []
    for name in comparison.ranking:
        fewer = name not in comparison.tiers[0]
        style = "subject " * (name == subject) + "fewer" * fewer
        row: Cells = {"Router, best first": RouterName(name, "delivers fewer flows" * fewer, style)}
        row |= {m: Number.of(m, comparison.estimates[m.column, name]) for m in comparison.metrics}
        rows.append(row | {f"{display_name(subject)} against it": versus[name]})
    return Table(rows)


def card_table(card: Card) -> Table:
    rows: list[Cells] = []
    for metric, gap in card.changes.items():
        row: Cells = {"": metric}
        for name in card.test.router, card.test.rival:
            mean = card.comparison.estimates[metric.column, name].mean
            row[RouterName(name)] = Number.of(metric, mean)
        rows.append(row | {"Difference": Words(gap.mean, gap.interval, f"change {gap.tone}")})
    return Table(rows)


def shell_domains(
    shells: Sequence[ShellPartition],
    facts: Mapping[str, Any],
    graph: DomainGraph,
    chosen: Mapping[str, Any],
) -> Table:
    """`facts` are the network's inspection, and `chosen` the fleet's row of the front."""
    scores = f"{chosen['idtr']:.1%}", f"{chosen['imbalance']:.2f}", f"{chosen['cut']:,}"
    parts = [*shells, ShellPartition("The fleet", graph.sizes, *scores, "")]
    shares = [*(shell["traffic_share"] for shell in facts["shells"]), 1]
    rows: list[Cells] = [
        {
            "": part.title,
            "Satellites": int(part.sizes.sum()),
            "Share of traffic": f"{share:.1%}",
            "Domains": len(part.sizes),
            "Their size": span(part.sizes),
            "Traffic kept inside": part.idtr,
            "Imbalance": part.imbalance,
            "Links cut": part.cut,
            "Chosen": part.origin,
        }
        for part, share in zip(parts, shares, strict=True)
    ]
    return Table(rows)


def partition_table(chosen: Mapping[str, Any], references: Sequence[Mapping[str, Any]]) -> Table:
    named = [("Chosen", chosen)]
    named += [(REFERENCES.get(row["method"], [row["method"]])[0], row) for row in references]
    rows: list[Cells] = [
        {
            "": name,
            "Traffic kept inside": f"{row['idtr']:.1%}",
            "Imbalance": f"{row['imbalance']:.2f}",
            "Links cut": int(row.get("cut", 0)),
        }
        for name, row in named
    ]
    return Table(rows) if "cut" in chosen else Table(rows).without("Links cut")
