"""The comparisons of the link level's study."""

from dtar.catalogue.routers import AGENT, FLAT, OPTIMUM, SUMMARY_COST
from dtar.catalogue.scenarios import SCENARIOS
from dtar.models.locations import PRETRAINED
from dtar.reproduce.analysis.results import Results
from dtar.reproduce.variants import BEFORE_TRAINING, LINKS, VARIANTS
from dtar.results import metrics
from dtar.results.metrics import CARRIED_SHARE, GROUND_DELAY, OFFERED, SELLABLE, TIMES_FLAT
from dtar.results.statistics import ONE_SEED, ratio
from dtar.results.table import Cells, Number, Table
from dtar.results.wording import knows
from dtar.study.comparison import Comparison, Entry, LinkComparison

OURS = Entry(LINKS, AGENT)
TITLES = {
    "routers": (
        "Routers on satellite links",
        f"The served share of the demand, and in normal the delay from ground to ground. "
        f"{PRETRAINED} is the shipped policy, and {BEFORE_TRAINING} the agent with random weights.",
    ),
    "gaps": (
        "dtar against each router on satellite links",
        "A gain is dtar's share less the router's: served, and then carried. A loss ratio is "
        "dtar's unserved traffic over the router's, so below 1 dtar is better.",
    ),
    "capacity": (
        "Capacity",
        f"The highest load in normal at which a router loses {metrics.CAPACITY_LOSS:.0%} at most: "
        "sellable counts all the demand, and offered only the routed traffic.",
    ),
    "ablations": ("Ablations on satellite links", "A gain is over the default agent."),
    "reports": ("The number of reports", f"A gain is over {SUMMARY_COST}. Nothing is tuned again."),
    "partitions": (
        "Partitions on links with a capacity",
        "A gain is over the same router on the default partition. Here dtar and the paper's "
        "baselines were trained at domain level on the partition.",
    ),
}


def link_tables(results: Results) -> list[Table]:
    found = LinkComparison(throughput := results.tables["throughput"], "variant")

    def row(entry: Entry, other: Entry | None = None) -> Cells:
        cells = found.lead(entry, other) | found.shares(entry, CARRIED_SHARE)
        cells |= found.gains(entry, other, CARRIED_SHARE, "gain") if other else {}
        return cells | found.means(entry, metrics.PATH_DELAY, metrics.STRETCH, *found.price)

    def of(topic: str) -> list[Entry]:
        variants = (name for name, variant in VARIANTS.items() if variant.topic == topic)
        return [Entry(name, router) for name in variants for router in found.routers(name)]

    changes = {entry: VARIANTS[entry.design].meaning for entry in of("ablations")}
    changes |= {entry: "no training" for entry in of("routers") if entry.router == BEFORE_TRAINING}
    swept = of("reports")
    swept += [entry for entry in of("routers") if entry.router in {e.router for e in swept}]
    counts = {entry: round(found.values(entry, "reports").iloc[0]) for entry in swept}
    rows: dict[str, list[Cells]] = {
        "routers": [{"router": e.router, "knows": _knows(e)} | row(e) for e in of("routers")],
        "gaps": [_gaps(found, entry) for entry in of("routers") if entry != OURS],
        "capacity": _capacity(Comparison(results.tables["capacity"], "variant")),
        "ablations": [{"variant": e.design, "change": changes[e]} | row(e, OURS) for e in changes],
        "reports": [
            {"router": e.router, "reports": counts[e]} | row(e, Entry(e.design, SUMMARY_COST))
            for e in sorted(swept, key=lambda entry: (entry.router, counts[entry]))
        ],
        "partitions": [
            {"variant": e.design, "partition": VARIANTS[e.design].meaning, "router": e.router}
            | row(e, Entry(LINKS, e.router))
            for e in of("partitions")
        ],
    }
    seeds = throughput.groupby("variant")["seed"].nunique()
    note = f" {ONE_SEED}" * bool((is_one := seeds == 1).any())
    note += f" That is so for {', '.join(seeds.index[is_one])}." * (is_one.nunique() > 1)
    return [Table(rows[n], f"link-{n}", title, text + note) for n, (title, text) in TITLES.items()]


def _knows(entry: Entry) -> str:
    return knows(AGENT if entry.router in (PRETRAINED, BEFORE_TRAINING) else entry.router)


def _gaps(found: LinkComparison, other: Entry) -> Cells:
    row: Cells = {"router": other.router}
    row |= found.gains(OURS, other, metrics.SERVED_SHARE, "served gain")
    row["delay change ms"] = found.gain(OURS, other, GROUND_DELAY)
    row |= found.gains(OURS, other, CARRIED_SHARE, "gain")
    for name in SCENARIOS:
        losses = ratio(*(found.lost_gbps(entry.under(name)) for entry in (OURS, other)))
        least = metrics.Range(1 if other.router == OPTIMUM else 0)
        row[f"loss ratio {name}"] = Number(losses.within(least), 2)
    return row


def _capacity(found: Comparison) -> list[Cells]:
    rows: list[Cells] = []
    for entry in sorted(found.rows, key=lambda e: -found.rows[e][OFFERED.column].fillna(0).mean()):
        times = ratio(*(found.values(e, OFFERED.column) for e in (entry, Entry(LINKS, FLAT))))
        least = metrics.Range(1 if entry.router == OPTIMUM else 0)
        row: Cells = {"router": entry.router}
        row |= found.means(entry, SELLABLE, GROUND_DELAY._replace(column="delay_ms"), OFFERED)
        row[TIMES_FLAT.heading] = Number.of(TIMES_FLAT, times.within(least))
        row |= found.means(entry, metrics.GROUND_BLOCKED, *metrics.PRICE_OF_KNOWLEDGE)
        rows.append(row | {"note": ", ".join(sorted(set(found.values(entry, "limit")) - {"loss"}))})
    return rows
