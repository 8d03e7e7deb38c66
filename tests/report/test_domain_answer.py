import numpy as np
import pandas as pd
import pytest

from dtar.catalogue.scenarios import SCENARIOS
from dtar.report.comparison import scenario_comparisons
from dtar.report.domain_answer import domain_answer
from dtar.report.figures import detour_figure
from dtar.results.metrics import ABOVE_BOUND, HOPS, PEAK_LOAD, SUCCESS

# Days differ far more than routers do, so only a paired comparison tells those apart.
DAYS = np.linspace(5, 15, 20)
WOBBLE = np.resize([0.5, -0.5], 20)


def results(routers, episodes=20, **changes):
    """`routers` gives each one's peak loads. A change is `scenario={router: {column: values}}`."""
    tables = [
        pd.DataFrame(
            {"router": router, "scenario": scenario, "episode": range(20), "peak_load": peaks}
            | {"success_rate": 1.0, "cv": 0.5, "hops": 2.0, "delay_ms": 16.0}
            | changes.get(scenario, {}).get(router, {})
        ).head(episodes)
        for scenario in SCENARIOS
        for router, peaks in routers.items()
    ]
    return pd.concat(tables, ignore_index=True)


def answer(*arguments, **options):
    return domain_answer(scenario_comparisons(results(*arguments, **options)))


def test_a_win_over_all_is_said():
    said = answer({"dtar": DAYS - 0.1, "ecmp": DAYS, "dijkstra": 2 * DAYS})
    assert said.headline == "DTAR beats all 2 other routers in every scenario."
    assert said.cards[0].sentence == "DTAR's peak load is 1.0% lower, and its paths are the same."
    assert said.cards[0].changes[PEAK_LOAD].tone == "better"


def test_a_loss_to_the_best_router_comes_before_the_wins():
    said = answer({"dtar": DAYS + 1, "elb": DAYS, "ecmp": 2 * DAYS, "dijkstra": 3 * DAYS})
    assert said.headline == "DTAR loses to elb in every scenario, and beats the other 2 routers."
    assert "10.0% higher" in said.cards[0].sentence


def test_a_significant_gap_under_one_percent_is_no_loss_and_no_win():
    said = answer({"dtar": DAYS * 1.003, "ecmp": DAYS})
    assert said.headline == "DTAR is significantly, but under 1%, behind ecmp in every scenario."
    assert said.cards[0].changes[PEAK_LOAD] == ("+0.3%", "+0.3 to +0.3", "")
    assert "under 1%, ahead of ecmp" in answer({"dtar": DAYS * 0.997, "ecmp": DAYS}).headline


def test_an_interval_shows_no_impossible_share():
    routers = {"dtar": np.resize([0.1, 9], 20), "ecmp": np.resize([9, 0.1], 20)}
    rates = {"dtar": np.resize([0.2, 1], 20), "ecmp": np.resize([1, 0.1], 20)}
    normal = {name: {"success_rate": own} for name, own in rates.items()}
    card = answer(routers, 2, normal=normal).cards[0]
    assert card.comparison.estimates["success_rate", "dtar"] == pytest.approx((0.6, 0, 1))
    assert card.changes[SUCCESS].interval == "−100 to +100"
    assert card.changes[PEAK_LOAD].interval.startswith("−100 to ")
    for point in detour_figure(card.comparison)["data"]:
        assert point["y"][0] - point["error_y"]["arrayminus"][0] >= 0


def test_a_difference_within_the_noise_is_no_win():
    said = answer({"dtar": DAYS + WOBBLE - 0.01, "ecmp": DAYS})
    assert said.headline == "DTAR is level with ecmp in every scenario."
    assert "within the noise" in said.cards[0].sentence
    assert said.cards[0].changes[PEAK_LOAD].tone == ""


def test_dropping_flows_never_wins_on_load():
    said = answer({"dtar": DAYS / 2, "ecmp": DAYS}, fault={"dtar": {"success_rate": 0.9}})
    assert said.headline == (
        "DTAR beats ecmp on a normal day and in a surge; it loses to ecmp with failing edges."
    )
    assert "90.00% of the flows against 100.00%" in said.cards[2].sentence
    assert said.cards[2].changes[PEAK_LOAD].tone == ""


def test_the_best_rival_is_not_one_that_drops_flows():
    routers = {"dtar": DAYS, "dijkstra-static": DAYS / 2, "ecmp": 2 * DAYS}
    card = answer(routers, fault={"dijkstra-static": {"success_rate": 0.4}}).cards[2]
    assert card.comparison.ranking == ["dtar", "ecmp", "dijkstra-static"]
    assert card.test.rival == "ecmp"


def test_load_decides_where_success_differs_only_by_noise():
    fault = {"dtar": {"success_rate": 0.9 + WOBBLE / 10}, "ecmp": {"success_rate": 0.901}}
    test = answer({"dtar": DAYS, "ecmp": 2 * DAYS}, fault=fault).cards[2].test
    assert (test.metric, test.relation) == (PEAK_LOAD, "ahead")


@pytest.mark.parametrize("episodes", [1, 3])
def test_a_few_episodes_name_no_winner(episodes):
    said = answer({"dtar": DAYS, "ecmp": 2 * DAYS}, episodes)
    assert "too early" in said.headline
    assert {card.test.relation for card in said.cards} == {"unsure"}


def test_a_run_without_dtar_says_so():
    said = answer({"ecmp": DAYS, "dijkstra": 2 * DAYS})
    assert said.headline == "ecmp beats dijkstra in every scenario."
    assert "not evaluated" in said.details[0]


def test_one_router_alone_is_not_ranked():
    said = answer({"dtar": DAYS})
    assert "no ranking" in said.headline
    assert said.cards == []


def test_a_router_that_delivers_nothing_has_no_hops():
    nothing = {"success_rate": 0.0, "hops": np.nan, "delay_ms": np.nan, "peak_load": 0.0}
    card = answer({"dtar": DAYS, "elb": DAYS}, normal={"elb": nothing}).cards[0]
    assert card.changes[HOPS].mean == "–"
    assert HOPS.shown(card.comparison.estimates["hops", "elb"].mean) == "–"
    assert sum(len(trace["x"]) for trace in detour_figure(card.comparison)["data"]) == 2


def test_the_bound_is_compared_on_its_own_episodes():
    bounds = pd.DataFrame({"scenario": "surge", "episode": [0, 1], "peak_load": DAYS[:2] / 2})
    bounds["deliverable_rate"] = 1.0
    normal, surge, _ = scenario_comparisons(results({"dtar": DAYS}), bounds)
    assert surge.estimates[ABOVE_BOUND.column, "dtar"].mean == pytest.approx(1)
    assert detour_figure(surge)["layout"]["shapes"][0]["y0"] == pytest.approx(DAYS[:2].mean() / 2)
    assert ABOVE_BOUND not in normal.metrics


def test_one_dropped_flow_is_not_rounded_away():
    assert (SUCCESS.shown(0.99999), SUCCESS.shown(1)) == (">99.99", "100.00")
