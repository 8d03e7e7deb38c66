"""The tables of the domain level."""

from collections.abc import Iterable, Iterator, Sequence

import pandas as pd

from dtar.catalogue.routers import AGENT, LEARNED_BASELINES
from dtar.catalogue.scenarios import LINK_EPISODES, SCENARIOS
from dtar.reproduce.analysis import goals
from dtar.reproduce.analysis.cells import difference, number
from dtar.reproduce.analysis.claims import Finding, judge_claims
from dtar.reproduce.analysis.convergence import (
    CRITERION,
    converged_at,
    described,
    final_rewards,
    spread,
)
from dtar.reproduce.analysis.results import Results
from dtar.reproduce.plan import DOMAIN_RIVAL
from dtar.reproduce.variants import BEST, FULL, VARIANTS, partition_of, world_of
from dtar.results.metrics import METRICS, metrics_of
from dtar.results.statistics import (
    ONE_SEED,
    Estimate,
    above_bound,
    estimate,
    paired_difference,
    relative_difference,
)
from dtar.results.table import Cells, Number, Table

BALANCE = ("cv", "peak_load", "hops")


def domain_tables(results: Results) -> list[Table]:
    """Those that have rows, in the order of the report."""
    compared = [*results.judged, *trained(results, ["late", "late-forecast"])]
    tables = [
        *_claims(results),
        _goals(results),
        _cost_to_go(results),
        *(table for variant in compared for table in _comparison(results, variant)),
        _ablations(results),
        _links(results),
        _partitions(results),
        _bound(results),
        _convergence(results),
        _costs(results),
    ]
    return [table for table in tables if table.rows]


def trained(results: Results, names: Sequence[str]) -> list[str]:
    """The variants of those names that have results, at either budget."""
    return [name + end for name in names for end in ("", FULL) if results.seeds(name + end)]


def ablated_pairs(results: Results) -> Iterator[tuple[str, str]]:
    """Each ablation with its parent, if that was run. Another pattern or late loads is none."""
    for variant in trained(results, list(VARIANTS)):
        name = variant.removesuffix(FULL)
        parent = VARIANTS[name].parent
        if parent is None or name in ("late", "star", "paper-star"):
            continue
        if results.seeds(against := variant.replace(name, parent, 1)):
            yield variant, against


def budget(results: Results, variant: str) -> str:
    seeds = len(results.seeds(variant))
    return f"{results.steps(variant):,} steps, {seeds} seed{'' if seeds == 1 else 's'}"


def _seed_note(results: Results, variants: Iterable[object]) -> str:
    return f" {ONE_SEED}" if any(len(results.seeds(str(name))) == 1 for name in variants) else ""


def _judged(finding: Finding) -> Cells:
    return {"measured": finding.measured, "verdict": finding.verdict}


def _claims(results: Results) -> list[Table]:
    judged = {variant: judge_claims(results, variant) for variant in results.judged}
    claims = next(iter(judged.values()), {})
    verdicts: list[Cells] = [
        {"claim": claim, **{variant: found[claim].verdict for variant, found in judged.items()}}
        for claim in claims
    ]
    evidence: list[Cells] = [
        {"claim": claim, "variant": variant, **_judged(found[claim])}
        for claim in claims
        for variant, found in judged.items()
    ]
    budgets = "; ".join(f"{variant}: {budget(results, variant)}" for variant in judged)
    caption = f"Each agent stands for DTAR against the baselines on its own partition. {budgets}."
    caption += _seed_note(results, judged)
    return [
        Table(verdicts, "verdicts", "The paper's claims", caption),
        Table(evidence, "claims", "What was measured for each claim", caption),
    ]


def _goals(results: Results) -> Table:
    late = ["late-squared", "late", "late-no-cost-to-go", "late-no-demand", BEST]
    tests = (
        (goals.FRESH_GOAL, goals.judge_fresh, "default", ["no-cost-to-go", "squared"]),
        (goals.LATE_GOAL, goals.judge_late, "late-forecast", late),
        (goals.PEER_GOAL, goals.judge_against_peer, "late-forecast", ["squared"]),
    )
    rows: list[Cells] = [
        {
            "goal": goal,
            "variant": variant,
            "scenario": scenario,
            **_judged(judge(results, variant, scenario)),
        }
        for goal, judge, main, ablations in tests
        for variant in dict.fromkeys([main, *trained(results, [main, *ablations])])
        for scenario in SCENARIOS
    ]
    caption = (
        "The first variant under each goal is the one meant to reach it, and the rest compare."
    )
    caption += _seed_note(results, (row["variant"] for row in rows))
    return Table(rows, "goals", "Past the paper", caption)


def _cost_to_go(results: Results) -> Table:
    rows: list[Cells] = []
    for without, whole in ablated_pairs(results):
        if "no-cost-to-go" not in without:
            continue
        routers = {whole: (whole, AGENT), without: (without, AGENT)}
        routers |= {name: (whole, name) for name in ("least-loaded", "ecmp")}
        for scenario in SCENARIOS:
            for label, (variant, router) in routers.items():
                loads = "late" if whole.startswith("late") else "fresh"
                row: Cells = {"loads": loads, "scenario": scenario, "router": label}
                for metric in BALANCE:
                    gap = relative_difference(
                        results.values(variant, router, scenario, metric),
                        results.values(whole, DOMAIN_RIVAL, scenario, metric),
                    )
                    row[f"{METRICS[metric].heading} %"] = Number.change(gap)
                rows.append(row)
    caption = (
        f"The input cost_to_go is the path cost that {DOMAIN_RIVAL} minimises, so an agent that "
        f"has it can imitate that router. Each row is the difference from {DOMAIN_RIVAL}."
    )
    return Table(rows, "cost-to-go", "How much comes from cost_to_go", caption)


def _comparison(results: Results, variant: str) -> list[Table]:
    means: list[Cells] = []
    gaps: list[Cells] = []
    routers = results.routers(variant)
    for scenario in SCENARIOS:
        for router in routers:
            means.append({"scenario": scenario, "router": router})
            gap: Cells = dict(means[-1])
            for shown in metrics_of("episodes", results.episodes):
                metric = shown.column
                theirs = results.values(variant, router, scenario, metric)
                ours = results.values(variant, AGENT, scenario, metric)
                means[-1][shown.heading] = number(metric, estimate(theirs))
                gap[shown.heading] = difference(metric, paired_difference(ours, theirs))
            if router != AGENT:
                gaps.append(gap)
    caption = f"{budget(results, variant)}. Compare loads and delays only at equal success."
    caption += _seed_note(results, [variant])
    return [
        Table(means, f"comparison-{variant}", f"Routers: {variant}", caption),
        Table(gaps, f"differences-{variant}", f"dtar minus each router: {variant}", caption),
    ]


def _ablations(results: Results) -> Table:
    rows: list[Cells] = []
    for variant, parent in ablated_pairs(results):
        meaning = VARIANTS[variant.removesuffix(FULL)].meaning
        mark = "" if partition_of(variant) == partition_of(parent) else " (another graph)"
        for scenario in SCENARIOS:
            pair = [results.values(name, AGENT, scenario, "cv") for name in (variant, parent)]
            rises = (pair[0] - pair[1]).groupby(level="seed").mean().dropna()
            row: Cells = {"variant": variant, "against": parent, "change": meaning + mark}
            row |= {"scenario": scenario, "CV": number("cv", estimate(pair[0]))}
            for metric in BALANCE:
                gap = results.change(variant, parent, scenario, metric)
                row[f"{METRICS[metric].heading} %"] = Number.change(gap)
            rows.append(row | {"seeds with a higher CV": f"{(rises > 0).sum()} of {len(rises)}"})
    caption = (
        "The change from the parent; above 0 the ablation is worse. Another partition has another "
        "domain graph and other flows, so judge it on links without a capacity."
    )
    caption += _seed_note(results, (row["variant"] for row in rows))
    return Table(rows, "ablations", "Ablations", caption)


def _links(results: Results) -> Table:
    parents = dict(ablated_pairs(results))
    shown = [metric.column for metric in metrics_of("link_episodes", METRICS)]
    rows: list[Cells] = []
    for variant in trained(
        results, [name for name, each in VARIANTS.items() if each.has_link_episodes]
    ):
        # The rival is shown once for each partition, and flat once for each pattern.
        routers = [AGENT, DOMAIN_RIVAL] if variant == partition_of(variant) else [AGENT]
        for router in [*routers, "flat"] if variant in ("default", "star") else routers:
            values = {m: results.values(variant, router, LINK_EPISODES, m) for m in shown}
            row: Cells = {"variant": variant, "router": router}
            row |= {METRICS[m].heading: number(m, estimate(values[m])) for m in shown}
            row["against"] = parent = parents.get(variant, "")
            for metric, label in (("link_peak_load", "peak %"), ("path_delay_ms", "delay %")):
                theirs = results.values(parent or variant, router, LINK_EPISODES, metric)
                row[label] = (
                    Number.change(relative_difference(values[metric], theirs)) if parent else ""
                )
            rows.append(row)
    caption = "On one pattern, every partition meets the same flows between satellites."
    return Table(rows, "links", "On links without a capacity", caption)


def _partitions(results: Results) -> Table:
    chosen = results.front[results.front["chosen"].astype(bool)]
    rows: list[Cells] = [
        {
            "partition": variant,
            "seeds": len(own),
            "IDTR": Number(spread(own["idtr"]), 3),
            "imbalance": Number(spread(own["imbalance"]), 3),
        }
        for variant, own in chosen.groupby("variant")
    ]
    return Table(rows, "partitions", "Partitions", "The brackets hold the range over the seeds.")


def _bound(results: Results) -> Table:
    rows: list[Cells] = []
    for scenario in SCENARIOS:
        own = results.bounds[results.bounds["scenario"] == scenario]
        if own.empty:
            continue
        bound = own.set_index(["seed", "episode"])["bound"]
        for variant in trained(results, ["default", "squared", "late", "late-forecast"]):
            # Within the hop budget, Dijkstra on the working edges delivers all that can be.
            most = results.values(variant, "dijkstra", scenario, "success_rate")
            for router in results.routers(variant) if variant == world_of(variant) else [AGENT]:
                peak = results.values(variant, router, scenario, "peak_load").reindex(bound.index)
                success = results.values(variant, router, scenario, "success_rate")
                if (distances := above_bound(peak, bound, success, most)).notna().any():
                    row: Cells = {"scenario": scenario, "variant": variant, "router": router}
                    row |= {"episodes": len(bound), "bound": number("peak_load", bound.mean())}
                    row["peak load"] = number("peak_load", peak.mean())
                    row["above the bound %"] = number("above_bound", estimate(distances))
                    rows.append(row)
    caption = (
        "The least peak load with hindsight and split flows, on the first seed. It binds only the "
        f"routers that deliver every deliverable flow, so only those are listed. {ONE_SEED}"
    )
    return Table(rows, "bound", "Distance from the bound", caption)


def _convergence(results: Results) -> Table:
    rows: list[Cells] = []
    for variant in results.judged:
        for router in (AGENT, *LEARNED_BASELINES):
            steps = converged_at(results, variant, router)
            if len(steps):
                own_reward = router == AGENT and results.has_load_term(variant)
                row: Cells = {"variant": variant, "router": router, "steps": results.steps(variant)}
                row["reward"] = "with the load term" if own_reward else "the paper's"
                row["final reward"] = Number(estimate(final_rewards(results, variant, router)), 3)
                row["converged at, by seed"] = described(steps)
                rows.append(row)
    caption = (
        f"The reward of a flow in training, exploration included. {CRITERION} The baselines "
        "cannot settle before their exploration has fallen, which takes a set share of the budget."
    )
    return Table(rows, "convergence", "Convergence", caption)


def _minutes(seconds: pd.Series) -> Number:
    return Number(Estimate(seconds.sum() / 60), 1)


def _costs(results: Results) -> Table:
    jobs = pd.DataFrame(results.jobs, columns=["name", "variant", "seconds", "cpu_seconds"])
    rows: list[Cells] = [
        {
            "variant": variant,
            "jobs": len(own),
            "minutes": _minutes(own["seconds"]),
            "core minutes": _minutes(own["cpu_seconds"]),
        }
        for variant, own in [*jobs.groupby("variant"), ("all", jobs)]
    ]
    return Table(rows, "costs", "Time taken", "Sums over the jobs, each of which had one core.")
