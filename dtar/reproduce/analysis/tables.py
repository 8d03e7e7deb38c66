"""The verdicts, and the comparisons of the domain level's study."""

from collections.abc import Iterable, Iterator
from itertools import product

import pandas as pd

from dtar.catalogue.routers import AGENT, FLAT, LEARNED_BASELINES
from dtar.catalogue.scenarios import LINK_EPISODES, SCENARIOS
from dtar.reproduce.analysis import convergence, goals
from dtar.reproduce.analysis.claims import Finding, judge_claims
from dtar.reproduce.analysis.results import Results
from dtar.reproduce.variants import BEST, DOMAIN_RIVAL, FULL, VARIANTS, variant_of
from dtar.results import metrics
from dtar.results.metrics import CV, HOPS, PEAK_LOAD, metrics_of
from dtar.results.statistics import ONE_SEED, Estimate, above_bound, estimate
from dtar.results.table import Cells, Number, Table
from dtar.study.comparison import Entry

BALANCE = CV, PEAK_LOAD, HOPS


def claim_tables(results: Results) -> list[Table]:
    judged = {variant: judge_claims(results, variant) for variant in results.judged}
    claims = next(iter(judged.values()), {})
    rows: list[Cells] = [{"claim": c, **{v: judged[v][c].verdict for v in judged}} for c in claims]
    budgets = "; ".join(f"{variant}: {results.budget(variant)}" for variant in judged)
    caption = f"Each agent stands for DTAR against the baselines on its own partition. {budgets}."
    caption += _seed_note(results, judged)
    evidence: list[Cells] = [
        {"claim": claim, "variant": variant, **_cells(judged[variant][claim])}
        for claim, variant in product(claims, judged)
    ]
    return [
        Table(rows, "verdicts", "The paper's claims", caption),
        Table(evidence, "claims", "What was measured for each claim", caption),
        _goals(results),
    ]


def domain_tables(results: Results) -> list[Table]:
    compared = [*results.judged, *_trained(results, ["late", "late-forecast"])]
    makers = _cost_to_go, _ablations, _links, _partitions, _bound, _convergence, _costs
    routers = (table for variant in compared for table in _comparison(results, variant))
    return [*routers, *(make(results) for make in makers)]


def _trained(results: Results, names: Iterable[str]) -> list[str]:
    """The variants of those names that have results, at either budget."""
    return [name + end for name in names for end in ("", FULL) if results.seeds(name + end)]


def ablated_pairs(results: Results) -> Iterator[tuple[str, str]]:
    """Each ablation with its parent, if that was run. Another pattern or late loads is none."""
    for variant in _trained(results, VARIANTS):
        name, parent = variant.removesuffix(FULL), variant_of(variant).parent
        against = variant.replace(name, parent or name, 1)
        if parent and name not in ("late", "star", "paper-star") and results.seeds(against):
            yield variant, against


def _cells(finding: Finding) -> Cells:
    return {"measured": finding.measured, "verdict": finding.verdict}


def _seed_note(results: Results, variants: Iterable[object]) -> str:
    return f" {ONE_SEED}" * any(len(results.seeds(str(name))) == 1 for name in variants)


def _goals(results: Results) -> Table:
    late = ["late-squared", "late", "late-no-cost-to-go", "late-no-demand", BEST]
    tests = (
        (goals.FRESH_GOAL, goals.judge_fresh, "default", ["no-cost-to-go", "squared"]),
        (goals.LATE_GOAL, goals.judge_late, "late-forecast", late),
        (goals.PEER_GOAL, goals.judge_against_peer, "late-forecast", ["squared"]),
    )
    rows: list[Cells] = [
        {"goal": goal, "variant": name, "scenario": at, **_cells(judge(results, name, at))}
        for goal, judge, main, ablations in tests
        for name in dict.fromkeys([main, *_trained(results, [main, *ablations])])
        for at in SCENARIOS
    ]
    caption = "The first variant under each goal is meant to reach it, and the rest compare."
    caption += _seed_note(results, (row["variant"] for row in rows))
    return Table(rows, "goals", "Past the paper", caption)


def _comparison(results: Results, variant: str) -> Iterator[Table]:
    shown, means, gaps = metrics_of("episodes", results.tables["episodes"]), [], []
    for scenario, router in product(SCENARIOS, results.routers(variant)):
        ours, theirs = Entry(variant, AGENT, scenario), Entry(variant, router, scenario)
        row: Cells = {"scenario": scenario, "router": router}
        means.append(row | results.means(theirs, *shown))
        row |= {m.heading: Number.difference(m.fine, results.gap(ours, theirs, m)) for m in shown}
        gaps += [row] * (router != AGENT)
    caption = f"{results.budget(variant)}. Compare loads and delays only at equal success."
    caption += _seed_note(results, [variant])
    yield Table(means, f"comparison-{variant}", f"Routers: {variant}", caption)
    yield Table(gaps, f"differences-{variant}", f"dtar minus each router: {variant}", caption)


def _cost_to_go(results: Results) -> Table:
    rows: list[Cells] = []
    pairs = [pair for pair in ablated_pairs(results) if "no-cost-to-go" in pair[0]]
    for (without, whole), scenario in product(pairs, SCENARIOS):
        routers = {name: Entry(name, AGENT, scenario) for name in (whole, without)}
        routers |= {name: Entry(whole, name, scenario) for name in ("least-loaded", "ecmp")}
        row: Cells = {"loads": "late" if "late" in whole else "fresh", "scenario": scenario}
        rival = Entry(whole, DOMAIN_RIVAL, scenario)
        for name, entry in routers.items():
            rows.append(row | {"router": name} | results.changes(entry, rival, *BALANCE))
    caption = f"Each row is the change from {DOMAIN_RIVAL}, which minimises the input cost_to_go."
    return Table(rows, "cost-to-go", "How much comes from cost_to_go", caption)


def _ablations(results: Results) -> Table:
    rows: list[Cells] = []
    for (variant, parent), scenario in product(ablated_pairs(results), SCENARIOS):
        own, whole = Entry(variant, AGENT, scenario), Entry(parent, AGENT, scenario)
        change = variant_of(variant).meaning
        change += " (another graph)" * (
            variant_of(variant).partition != variant_of(parent).partition
        )
        rises = (results.values(own, "cv") - results.values(whole, "cv")).groupby("seed").mean()
        row: Cells = {"variant": variant, "against": parent, "change": change, "scenario": scenario}
        row |= results.means(own, CV) | results.changes(own, whole, *BALANCE)
        rows.append(row | {"seeds with a higher CV": f"{(rises > 0).sum()} of {rises.count()}"})
    caption = "Above 0 an ablation is worse. Judge another graph on links without a capacity."
    caption += _seed_note(results, (row["variant"] for row in rows))
    return Table(rows, "ablations", "Ablations", caption)


def _links(results: Results) -> Table:
    parents, shown = dict(ablated_pairs(results)), metrics_of("link_episodes", metrics.METRICS)
    peak = metrics.LINK_PEAK_LOAD._replace(heading="peak")
    delay, rows = metrics.PATH_DELAY._replace(heading="delay"), []
    for variant in _trained(results, (n for n in VARIANTS if VARIANTS[n].has_link_episodes)):
        # The rival is shown once for each partition, and flat once for each pattern.
        routers = [AGENT] + [DOMAIN_RIVAL] * (variant == variant_of(variant).partition)
        for router in routers + [FLAT] * (variant in ("default", "star")):
            own, parent = Entry(variant, router, LINK_EPISODES), parents.get(variant, "")
            row: Cells = {"variant": variant, "router": router, **results.means(own, *shown)}
            other = own._replace(design=parent) if parent else None
            rows.append(row | {"against": parent} | results.changes(own, other, peak, delay))
    caption = "On one pattern, every partition meets the same flows between satellites."
    return Table(rows, "links", "On links without a capacity", caption)


def _partitions(results: Results) -> Table:
    front = results.tables["front"]
    rows: list[Cells] = []
    for variant, own in front[front["chosen"].astype(bool)].groupby("variant"):
        idtr, uneven = (Number(convergence.spread(own[name]), 3) for name in ("idtr", "imbalance"))
        rows.append({"partition": variant, "seeds": len(own), "IDTR": idtr, "imbalance": uneven})
    return Table(rows, "partitions", "Partitions", "The brackets hold the range over the seeds.")


def _bound(results: Results) -> Table:
    rows: list[Cells] = []
    variants = _trained(results, ["default", "squared", "late", "late-forecast"])
    by_scenario = results.tables["bounds"].set_index(["seed", "episode"]).groupby("scenario")
    for (scenario, bound), variant in product(by_scenario["bound"], variants):
        # Within the hop budget, Dijkstra on the working edges delivers all that can be.
        most = results.of(variant, "dijkstra", scenario, "success_rate")
        for router in results.routers(variant) if variant == variant_of(variant).world else [AGENT]:
            peak = results.of(variant, router, scenario, "peak_load").reindex(bound.index)
            success = results.of(variant, router, scenario, "success_rate")
            if (distance := above_bound(peak, bound, success, most)).notna().any():
                row: Cells = {"scenario": scenario, "variant": variant, "router": router}
                row |= {"episodes": len(bound), "bound": Number.of(PEAK_LOAD, bound.mean())}
                row["peak load"] = Number.of(PEAK_LOAD, peak.mean())
                row["above the bound %"] = Number.of(metrics.ABOVE_BOUND, estimate(distance))
                rows.append(row)
    caption = f"It binds only the routers that deliver every deliverable flow. {ONE_SEED}"
    return Table(rows, "bound", "Distance from the least peak load with hindsight", caption)


def _convergence(results: Results) -> Table:
    rows: list[Cells] = []
    for variant, router in product(results.judged, (AGENT, *LEARNED_BASELINES)):
        if len(steps := convergence.converged_at(results, variant, router)):
            own_reward = router == AGENT and results.has_load_term(variant)
            final = estimate(convergence.final_rewards(results, variant, router))
            row: Cells = {"variant": variant, "router": router, "steps": results.steps(variant)}
            row["reward"] = "with the load term" if own_reward else "the paper's"
            row["final reward"] = Number(final, 3)
            rows.append(row | {"converged at, by seed": convergence.described(steps)})
    caption = f"The reward of a flow in training, exploration included. {convergence.CRITERION}"
    return Table(rows, "convergence", "Convergence", caption)


def _costs(results: Results) -> Table:
    jobs = pd.DataFrame(results.jobs, columns=["variant", "seconds", "cpu_seconds"])
    rows: list[Cells] = []
    for variant, own in [*jobs.groupby("variant"), ("all", jobs)]:
        wall, cpu = (Number(Estimate(own[n].sum() / 60), 1) for n in ("seconds", "cpu_seconds"))
        rows.append({"variant": variant, "jobs": len(own), "minutes": wall, "core minutes": cpu})
    return Table(rows, "costs", "Time taken", "Sums over the jobs, each of which had one core.")
