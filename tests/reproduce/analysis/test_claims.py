"""Each claim, on made-up results that bear it out and on results that do not."""

import numpy as np
import pandas as pd
import pytest

from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.schema import Config
from dtar.reproduce.analysis.claims import judge_claims
from dtar.reproduce.analysis.convergence import converged_at
from dtar.reproduce.analysis.goals import judge_against_peer, judge_fresh, judge_late
from dtar.reproduce.analysis.results import Results
from dtar.reproduce.analysis.tables import ablated_pairs, claim_tables, domain_tables
from dtar.results.statistics import Verdict

EPISODES = 20
FULL_STEPS = 2_500_000
USUAL = {"cv": 1.0, "peak_load": 10.0, "hops": 2.0, "delay_ms": 40.0, "success_rate": 1.0}


def results_of(episodes, **others):
    return Results(Config(), episodes=episodes, **others)


def episodes(routers, seeds=(0, 1)):
    """`routers` maps (variant, router) to metrics. Each is a number, or one for each scenario."""
    rows = []
    for (variant, router), metrics in routers.items():
        for scenario in SCENARIOS:
            values = {
                name: value[scenario] if isinstance(value, dict) else value
                for name, value in (USUAL | metrics).items()
            }
            labels = {"variant": variant, "router": router, "scenario": scenario}
            rows += [
                labels | {"seed": seed, "episode": episode} | values
                for seed in seeds
                for episode in range(EPISODES)
            ]
    return pd.DataFrame(rows).assign(loss_rate=lambda table: 1 - table["success_rate"])


def curve(router, settles_at, final, variant="paper-full"):
    steps = np.arange(5_000, FULL_STEPS + 1, 5_000)
    reward = final - np.clip(1 - steps / settles_at, 0, None)
    return pd.DataFrame(
        {"variant": variant, "seed": 0, "router": router, "steps": steps, "reward": reward}
    )


def on_links(peaks):
    return pd.DataFrame(
        {"variant": variant, "seed": 0, "router": "dtar", "episode": n, "link_peak_load": peak}
        for variant, peak in peaks.items()
        for n in range(EPISODES)
    )


def by_scenario(normal, surge, fault):
    return {"normal": normal, "surge": surge, "fault": fault}


def as_the_paper_says():
    lossy = by_scenario(0.995, 0.995, 0.9)
    poor = {"cv": 1.2, "success_rate": by_scenario(0.995, 0.995, 0.7)}
    routers = {
        ("paper-full", "dtar"): {"cv": 0.5, "delay_ms": 30.0},
        ("paper", "dijkstra"): {"success_rate": lossy},
        ("paper", "dijkstra-static"): {"success_rate": lossy},
        ("paper-full", "elb"): poor,
        ("paper-full", "qrlsn"): poor,
        ("paper-full", "cdpar"): {"cv": 1.02, "success_rate": lossy},
        ("paper-full", "cdpar-masked"): {"success_rate": lossy},
        ("paper-mlp-full", "dtar"): {"cv": by_scenario(0.6, 0.8, 0.6)},
        ("paper-uniform-full", "dtar"): {"cv": by_scenario(0.6, 0.6, 0.9)},
    }
    peaks = {"paper-full": 5, "paper-uniform-full": 6}
    peaks |= {"paper-star-full": 5, "paper-star-uniform-full": 6}
    curves = [curve("dtar", 1e6, 0.9), curve("cdpar", 1.4e6, 0.8), curve("qrlsn", 1.8e6, 0.7)]
    return results_of(
        episodes(routers, [0]), link_episodes=on_links(peaks), training=pd.concat(curves)
    )


def against_the_paper():
    lossy = {"success_rate": by_scenario(1.0, 1.0, 0.9)}
    routers = {
        ("paper-full", "dtar"): {"cv": 1.1, "success_rate": by_scenario(0.999, 0.999, 0.899)},
        ("paper", "dijkstra"): lossy,
        ("paper", "dijkstra-static"): lossy,
        ("paper-full", "elb"): {"cv": 0.9},
        ("paper-full", "qrlsn"): {"cv": 0.9},
        ("paper-full", "cdpar"): {"cv": 0.7} | lossy,
        ("paper-full", "cdpar-masked"): lossy,
        ("paper-mlp-full", "dtar"): {"cv": by_scenario(1.3, 1.0, 1.3)},
        ("paper-uniform-full", "dtar"): {"cv": by_scenario(1.3, 1.3, 1.0)},
    }
    peaks = {"paper-full": 5, "paper-uniform-full": 4}
    peaks |= {"paper-star-full": 5, "paper-star-uniform-full": 4}
    curves = [curve("dtar", 1.8e6, 0.7), curve("cdpar", 1.4e6, 0.8), curve("qrlsn", 1e6, 0.9)]
    return results_of(
        episodes(routers, [0]), link_episodes=on_links(peaks), training=pd.concat(curves)
    )


def others_than(verdict, results, variant="paper-full"):
    found = judge_claims(results, variant)
    assert len(found) > 20
    return {claim: finding for claim, finding in found.items() if finding.verdict != verdict}


def lowest_cv(table, scenario="normal"):
    return judge_claims(results_of(table), "paper")[f"DTAR has the lowest CV ({scenario})"]


def field(ours, **rivals):
    names = ("dijkstra", "dijkstra-static", "elb", "qrlsn", "cdpar")
    return {("paper", "dtar"): ours} | {("paper", name): rivals.get(name, {}) for name in names}


def test_every_claim_holds_on_results_like_the_papers():
    assert others_than(Verdict.HOLDS, as_the_paper_says()) == {}


def test_no_claim_holds_on_results_that_contradict_the_paper():
    assert others_than(Verdict.FAILS, against_the_paper()) == {}


@pytest.mark.parametrize("success", [0.36, 0.9994])
def test_a_gain_over_a_rival_that_is_unlike_the_papers_is_not_comparable(success):
    table = episodes(field({}, dijkstra={"success_rate": success}))

    found = judge_claims(results_of(table), "paper")[
        "DTAR delivers at least 9.25 points more than dijkstra (fault)"
    ]

    assert found.verdict == "not comparable"
    assert f"dijkstra delivers {success:.1%}" in found.measured


def test_an_agent_with_nothing_to_compare_has_no_verdict():
    alone = results_of(episodes({("paper", "dtar"): {}}))
    assert others_than(Verdict.NOT_RUN, alone, "paper") == {
        "DTAR converges within 1,500,000 steps": (
            "the budget is too short to tell",
            "does not apply",
        )
    }


def test_a_missing_baseline_withholds_holds_but_not_does_not_hold():
    for cv, verdict in ((0.5, Verdict.NOT_RUN), (1.5, Verdict.FAILS)):
        routers = field({"cv": cv})
        del routers["paper", "cdpar"]
        found = lowest_cv(episodes(routers))
        assert (found.verdict, "not run: cdpar" in found.measured) == (verdict, True)


def test_a_tie_is_not_the_lowest():
    found = lowest_cv(episodes(field({})))
    assert (found.verdict, "a tie" in found.measured) == (Verdict.FAILS, True)


def test_a_gain_on_one_seed_and_a_loss_on_the_other_is_within_the_noise():
    seeds = episodes(field({"cv": 0.5}), [0]), episodes(field({"cv": 1.2}), [1])
    assert lowest_cv(pd.concat(seeds)).verdict == Verdict.NOISE


@pytest.mark.parametrize(("success", "verdict"), [(0.5, Verdict.HOLDS), (0.995, Verdict.FAILS)])
def test_a_router_cannot_win_on_load_by_dropping_flows(success, verdict):
    table = episodes(field({"cv": 0.5}, elb={"cv": 0.1, "success_rate": success}))
    assert lowest_cv(table).verdict == verdict


def test_a_curve_converges_where_it_flattens_and_never_while_it_rises():
    curves = pd.concat([curve("dtar", 1e6, 0.9), curve("cdpar", 3e6, 0.9)])
    results = results_of(episodes({("paper-full", "dtar"): {}}), training=curves)
    assert converged_at(results, "paper-full", "dtar").tolist() == [1_125_000]
    assert converged_at(results, "paper-full", "cdpar").tolist() == [np.inf]


def test_a_flat_curve_has_converged_though_it_scatters():
    scattered = curve("dtar", 1e6, 0.9)
    window = np.ceil(scattered["steps"] / (FULL_STEPS / 20))
    scattered["reward"] += 0.03 * (-1) ** window
    results = results_of(episodes({("paper-full", "dtar"): {}}), training=scattered)
    assert converged_at(results, "paper-full", "dtar").tolist() == [1_000_000]


def test_rewards_with_and_without_the_load_term_are_not_compared():
    told = as_the_paper_says()
    job = {"variant": "paper-full", "steps": FULL_STEPS, "config": {"reward": {"load": 0.5}}}
    results = results_of(told.tables["episodes"], training=told.tables["training"], jobs=[job])
    found = judge_claims(results, "paper-full")["DTAR ends with the highest reward"]
    assert found.verdict == Verdict.NOT_APPLICABLE


@pytest.mark.parametrize(
    ("ours", "verdict"),
    [
        ({"cv": 1.029, "peak_load": 10.29}, Verdict.HOLDS),
        ({"cv": 1.031}, Verdict.FAILS),
        ({"peak_load": 10.31}, Verdict.FAILS),
        ({"hops": 2.01}, Verdict.FAILS),
        ({"cv": 0.5, "success_rate": 0.9}, Verdict.FAILS),
    ],
)
def test_fresh_loads_need_cv_peak_hops_and_success_all_near_marginal_cost(ours, verdict):
    table = episodes({("default", "dtar"): ours, ("default", "marginal-cost"): {}})
    assert judge_fresh(results_of(table), "default", "surge").verdict == verdict


@pytest.mark.parametrize(
    ("peaks", "verdict"),
    [((9.4, 9.4), Verdict.HOLDS), ((9.6, 9.6), Verdict.FAILS), ((8.0, 10.5), Verdict.NOISE)],
)
def test_late_loads_need_five_percent_on_the_best_router_that_delivers(peaks, verdict):
    rivals = {
        ("late", "ecmp"): {},
        ("late", "marginal-cost"): {"peak_load": 12.0},
        ("late", "dijkstra-static"): {"peak_load": 5.0, "success_rate": 0.5},
        ("late", "forecast-cost"): {"peak_load": 6.0},
    }
    table = pd.concat(
        episodes({("late", "dtar"): {"peak_load": peak}} | rivals, [seed])
        for seed, peak in enumerate(peaks)
    )
    found = judge_late(results_of(table), "late", "fault")
    assert (found.verdict, found.measured.endswith("against ecmp")) == (verdict, True)


@pytest.mark.parametrize(
    ("agent", "verdict"),
    [
        ({"peak_load": 9.9}, Verdict.HOLDS),
        ({"peak_load": 10.0}, Verdict.FAILS),
        ({"peak_load": 9.0, "success_rate": 0.9}, Verdict.FAILS),
    ],
)
def test_learning_counts_only_below_the_router_that_has_the_same_forecast(agent, verdict):
    table = episodes({("late-forecast", "dtar"): agent, ("late", "forecast-cost"): {}})
    assert judge_against_peer(results_of(table), "late-forecast", "fault").verdict == verdict


def test_a_significant_gap_under_one_percent_is_called_that():
    for peak, is_called in ((10.05, True), (10.2, False)):
        routers = {("late-forecast", "dtar"): {"peak_load": peak}, ("late", "forecast-cost"): {}}
        found = judge_against_peer(results_of(episodes(routers)), "late-forecast", "fault")
        assert ("significant but under 1%" in found.measured) == is_called


@pytest.mark.parametrize("seeds", [[0], [0, 1]])
def test_with_one_seed_the_tables_say_what_an_interval_covers(seeds):
    results = results_of(episodes(field({}), seeds))
    tables = [table for table in (*claim_tables(results), *domain_tables(results)) if table.rows]
    said = {table.name for table in tables if "the episodes alone" in table.caption}
    expected = {"verdicts", "claims", "comparison-paper", "differences-paper"}
    assert said == (expected if len(seeds) == 1 else set())


def test_the_distance_from_the_bound_is_a_mean_over_episodes_for_routers_that_deliver():
    routers = {("default", name): {} for name in ("dtar", "dijkstra")}
    table = episodes(routers | {("default", "ecmp"): {"success_rate": 0.9}})
    bounds = pd.DataFrame({"seed": 0, "scenario": "fault", "episode": [0, 1], "bound": [5, 10]})
    (found,) = (t for t in domain_tables(results_of(table, bounds=bounds)) if t.name == "bound")
    distances = {row["router"]: row["above the bound %"].value.mean for row in found.rows}
    assert distances == {"dtar": 50, "dijkstra": 50}


def test_an_ablation_is_shown_only_beside_its_parent():
    table = episodes({(variant, "dtar"): {} for variant in ("default", "mlp", "late-forecast")})
    assert list(ablated_pairs(results_of(table))) == [("mlp", "default")]
