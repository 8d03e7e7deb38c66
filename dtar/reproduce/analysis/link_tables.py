"""The tables of the link level."""

from dtar.catalogue.routers import AGENT, FLAT, ROUTERS, SUMMARY_COST
from dtar.catalogue.scenarios import SCENARIOS
from dtar.evaluation.links.capacity import Limit
from dtar.models.locations import PRETRAINED
from dtar.reproduce.analysis.cells import Number, Row, Table, number, points
from dtar.reproduce.analysis.link_results import DEFAULT_AGENT, LinkResults, VariantRouter
from dtar.reproduce.analysis.results import Results
from dtar.reproduce.link_variants import BEFORE_TRAINING, LINK_VARIANTS, LINKS, ON_REPORTS
from dtar.results.metrics import CAPACITY_LOSS, CARRIED_SHARE, PATH_DELAY, STRETCH, Metric
from dtar.results.statistics import ONE_SEED, estimate, ratio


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


def _carried(found: LinkResults, scored: VariantRouter) -> Row:
    return {
        f"carried % {scenario}": number(CARRIED_SHARE.column, found.carried(scored, scenario))
        for scenario in SCENARIOS
    }


def _gains(found: LinkResults, scored: VariantRouter, over: VariantRouter) -> Row:
    """Empty cells where there is nothing to compare with."""
    is_pair = scored != over and found.has(over)
    return {
        f"gain {scenario}": points(found.gain(scored, over, scenario)) if is_pair else ""
        for scenario in SCENARIOS
    }


def _in_normal(found: LinkResults, scored: VariantRouter, *metrics: Metric) -> Row:
    standings = found.standings[scored[0]]["normal"]
    return {m.heading: number(m.column, standings.estimate(m, scored[1])) for m in metrics}


def _routers(found: LinkResults) -> Table:
    rows: list[Row] = [
        {"router": router, "knows": _knows(router)}
        | _carried(found, (LINKS, router))
        | _in_normal(found, (LINKS, router), PATH_DELAY, STRETCH)
        for router in found.routers(LINKS)
    ]
    caption = (
        "The share of the routed traffic that arrives. Delay and stretch are those of the carried "
        f"flows in normal. {PRETRAINED} is the shipped policy, and {BEFORE_TRAINING} the agent "
        "with random weights."
    )
    return Table("link-routers", "Routers on satellite links", caption, rows)


def _knows(router: str) -> str:
    name = AGENT if router in (PRETRAINED, BEFORE_TRAINING) else router
    return ROUTERS[name].knows if name in ROUTERS else ""


def _gaps(found: LinkResults) -> Table:
    rows: list[Row] = []
    for router in found.routers(LINKS):
        if router != AGENT:
            other = LINKS, router
            losses: Row = {
                f"loss ratio {name}": Number(found.loss_ratio(DEFAULT_AGENT, other, name), 2)
                for name in SCENARIOS
            }
            rows.append({"router": router} | _gains(found, DEFAULT_AGENT, other) | losses)
    caption = (
        "A gain is dtar's carried share less the router's, so above 0 dtar is better. A loss ratio "
        "is dtar's lost traffic over the router's, so below 1 dtar is better."
    )
    return Table("link-gaps", "dtar against each router on satellite links", caption, rows)


def _capacity(found: LinkResults) -> Table:
    capacities = found.capacities()
    rows: list[Row] = [
        {
            "router": router,
            "offered Gbit/s": Number(estimate(own["offered_gbps"]), 0),
            f"times {FLAT}'s": Number(
                ratio(own["offered_gbps"], capacities[FLAT]["offered_gbps"]), 1
            ),
            "ground-blocked %": Number(estimate(own["ground_blocked_share"]).scaled(100), 1),
            "note": ", ".join(sorted(set(own["limit"]) - {Limit.LOSS})),
        }
        for router, own in capacities.items()
    ]
    caption = (
        f"The highest offered load at which a router loses at most {CAPACITY_LOSS:.0%} of the "
        "routed traffic in normal, and the share of that load which finds no room on the ground."
    )
    return Table("link-capacity", "Capacity", caption, rows)


def _ablations(found: LinkResults) -> Table:
    changes = {(name, AGENT): LINK_VARIANTS[name].meaning for name in found.variants("ablations")}
    if found.has((LINKS, BEFORE_TRAINING)):
        changes[LINKS, BEFORE_TRAINING] = "no training"
    rows: list[Row] = [
        {"variant": scored[0], "change": meaning}
        | _carried(found, scored)
        | _gains(found, scored, DEFAULT_AGENT)
        | _in_normal(found, scored, STRETCH)
        for scored, meaning in changes.items()
    ]
    caption = "A gain is over the default agent, so below 0 the ablation is worse."
    return Table("link-ablations", "Ablations on satellite links", caption, rows)


def _reports(found: LinkResults) -> Table:
    rows: list[Row] = []
    for scenario in SCENARIOS:
        for reports, variant in found.by_reports().items():
            row: Row = {"scenario": scenario, "reports": reports}
            for router in (AGENT, *ON_REPORTS):
                share = found.carried((variant, router), scenario)
                row[router] = number(CARRIED_SHARE.column, share)
            gain = found.gain((variant, AGENT), (variant, SUMMARY_COST), scenario)
            rows.append(row | {f"{AGENT} over {SUMMARY_COST}": points(gain)})
    caption = (
        "The carried share in %, by the number of reports in a snapshot. No router is trained or "
        "tuned again for another number."
    )
    return Table("link-reports", "The number of reports", caption, rows)


def _partitions(found: LinkResults) -> Table:
    rows: list[Row] = [
        {"variant": variant, "partition": LINK_VARIANTS[variant].meaning, "router": router}
        | _carried(found, (variant, router))
        | _gains(found, (variant, router), (LINKS, router))
        for variant in found.variants("partitions")
        for router in found.routers(variant)
    ]
    caption = (
        "A gain is over the same router on the default partition. Here dtar and the paper's "
        "baselines are those that were trained at domain level on the partition, and the gain of "
        "dtar is over the link level's agent."
    )
    return Table("link-partitions", "Partitions on links with a capacity", caption, rows)
