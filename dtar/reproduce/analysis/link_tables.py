"""The tables of the link level."""

from dtar.catalogue.routers import AGENT, FLAT, OPTIMUM, SUMMARY_COST
from dtar.catalogue.scenarios import SCENARIOS
from dtar.evaluation.links.capacity import Limit
from dtar.models.locations import PRETRAINED
from dtar.reproduce.analysis.cells import number, points
from dtar.reproduce.analysis.link_results import DEFAULT_AGENT, LinkResults, VariantRouter
from dtar.reproduce.analysis.results import Results
from dtar.reproduce.link_variants import BEFORE_TRAINING, LINK_VARIANTS, LINKS
from dtar.results.metrics import (
    CAPACITY_LOSS,
    CARRIED_SHARE,
    FROM_ONE,
    GROUND_BLOCKED,
    OFFERED,
    PATH_DELAY,
    STRETCH,
    TIMES_FLAT,
    Metric,
    metrics_of,
)
from dtar.results.statistics import ONE_SEED, estimate, ratio
from dtar.results.table import Cells, Number, Table
from dtar.results.wording import knows


def link_tables(results: Results) -> list[Table]:
    """Those that have rows, in the order of the report."""
    found = LinkResults(results)
    note = f" {ONE_SEED}" if found.on_one_seed else ""
    if 0 < len(found.on_one_seed) < len(found.standings):
        note += f" That is so for {', '.join(found.on_one_seed)}."
    tables = (
        make(found) for make in (_routers, _gaps, _capacity, _ablations, _reports, _partitions)
    )
    return [table._replace(caption=table.caption + note) for table in tables if table.rows]


def _carried(found: LinkResults, scored: VariantRouter) -> Cells:
    return {
        f"carried % {scenario}": number(CARRIED_SHARE.column, found.carried(scored, scenario))
        for scenario in SCENARIOS
    }


def _gains(found: LinkResults, scored: VariantRouter, over: VariantRouter) -> Cells:
    """Empty cells where there is nothing to compare with."""
    is_pair = scored != over and found.has(over)
    return {
        f"gain {scenario}": points(found.gain(scored, over, scenario)) if is_pair else ""
        for scenario in SCENARIOS
    }


def _in_normal(found: LinkResults, scored: VariantRouter, *metrics: Metric) -> Cells:
    standings = found.standings[scored[0]]["normal"]
    return {m.heading: number(m.column, standings.estimate(m, scored[1])) for m in metrics}


def _routers(found: LinkResults) -> Table:
    rows: list[Cells] = [
        {"router": router, "knows": _knows(router)}
        | _carried(found, (LINKS, router))
        | _in_normal(found, (LINKS, router), PATH_DELAY, STRETCH, *found.price)
        for router in found.routers(LINKS)
    ]
    caption = (
        "The share of the routed traffic that arrives. Delay and stretch are those of the carried "
        f"flows in normal. {PRETRAINED} is the shipped policy, and {BEFORE_TRAINING} the agent "
        f"with random weights.{_explained(found.price)}"
    )
    return Table(rows, "link-routers", "Routers on satellite links", caption)


def _explained(metrics: list[Metric]) -> str:
    return "".join(f" {metric.label}: {metric.meaning}" for metric in metrics)


def _knows(router: str) -> str:
    return knows(AGENT if router in (PRETRAINED, BEFORE_TRAINING) else router)


def _gaps(found: LinkResults) -> Table:
    rows: list[Cells] = []
    for router in found.routers(LINKS):
        if router != AGENT:
            other = LINKS, router
            losses: Cells = {
                f"loss ratio {name}": Number(found.loss_ratio(DEFAULT_AGENT, other, name), 2)
                for name in SCENARIOS
            }
            rows.append({"router": router} | _gains(found, DEFAULT_AGENT, other) | losses)
    caption = (
        "A gain is dtar's carried share less the router's, so above 0 dtar is better. A loss ratio "
        "is dtar's lost traffic over the router's, so below 1 dtar is better."
    )
    return Table(rows, "link-gaps", "dtar against each router on satellite links", caption)


def _capacity(found: LinkResults) -> Table:
    capacities = found.capacities()
    rows: list[Cells] = []
    for router, own in capacities.items():
        times_flat = ratio(own["offered_gbps"], capacities[FLAT]["offered_gbps"])
        figures = {
            OFFERED: estimate(own["offered_gbps"]),
            TIMES_FLAT: times_flat.within(FROM_ONE) if router == OPTIMUM else times_flat,
        }
        at_that_load = GROUND_BLOCKED, *metrics_of("capacity", own.columns)
        figures |= {metric: estimate(own[metric.column]) for metric in at_that_load}
        row: Cells = {"router": router}
        row |= {metric.heading: number(metric.column, value) for metric, value in figures.items()}
        rows.append(row | {"note": ", ".join(sorted(set(own["limit"]) - {Limit.LOSS}))})
    caption = (
        f"The highest offered load at which a router loses at most {CAPACITY_LOSS:.0%} of the "
        "routed traffic in normal, and the share of that load which finds no room on the ground."
    )
    return Table(rows, "link-capacity", "Capacity", caption)


def _ablations(found: LinkResults) -> Table:
    changes = {(name, AGENT): LINK_VARIANTS[name].meaning for name in found.variants("ablations")}
    if found.has((LINKS, BEFORE_TRAINING)):
        changes[LINKS, BEFORE_TRAINING] = "no training"
    rows: list[Cells] = [
        {"variant": scored[0], "change": meaning}
        | _carried(found, scored)
        | _gains(found, scored, DEFAULT_AGENT)
        | _in_normal(found, scored, STRETCH, *found.price)
        for scored, meaning in changes.items()
    ]
    caption = "A gain is over the default agent, so below 0 the ablation is worse."
    return Table(rows, "link-ablations", "Ablations on satellite links", caption)


def _reports(found: LinkResults) -> Table:
    rows: list[Cells] = []
    for scenario in SCENARIOS:
        for reports, variant in found.by_reports().items():
            row: Cells = {"scenario": scenario, "reports": reports}
            for router in found.on_reports():
                share = found.carried((variant, router), scenario)
                row[router] = number(CARRIED_SHARE.column, share)
            gain = found.gain((variant, AGENT), (variant, SUMMARY_COST), scenario)
            rows.append(row | {f"{AGENT} over {SUMMARY_COST}": points(gain)})
    caption = (
        "The carried share in %, by the number of reports in a snapshot. No router is trained or "
        "tuned again for another number."
    )
    return Table(rows, "link-reports", "The number of reports", caption)


def _partitions(found: LinkResults) -> Table:
    rows: list[Cells] = [
        {"variant": variant, "partition": LINK_VARIANTS[variant].meaning, "router": router}
        | _carried(found, (variant, router))
        | _gains(found, (variant, router), (LINKS, router))
        | _in_normal(found, (variant, router), *found.price)
        for variant in found.variants("partitions")
        for router in found.routers(variant)
    ]
    caption = (
        "A gain is over the same router on the default partition. Here dtar and the paper's "
        "baselines are those that were trained at domain level on the partition, and the gain of "
        "dtar is over the link level's agent."
    )
    return Table(rows, "link-partitions", "Partitions on links with a capacity", caption)
