"""The answer must be true whichever way the result goes."""

import pandas as pd
import pytest

from dtar.report.links.answer import answer, loose_bound
from dtar.report.links.figures import delay_figure
from dtar.report.links.tables import link_board
from dtar.results.metrics import (
    CARRIED_SHARE,
    PATH_DELAY,
    PEAK_UTILISATION,
    PRICE_OF_KNOWLEDGE,
    STRETCH,
)
from dtar.results.standings import Standings

OTHERS = {"flat": 60, "summary-cost": 90, "ecmp": 80, "flat-live": 97, "optimum": 100}


def standings(carried, snapshots=12):
    """Each router carries its number of 100 Gbit/s, or each of a list in turn."""
    rows = [
        {"router": name, "scenario": "normal", "snapshot": number, "routed_gbps": 100.0}
        | {"carried_gbps": own[number % len(own)] if isinstance(own, list) else own}
        | {"path_delay_ms": 50.0, "delay_p95_ms": 90.0, "stretch": 1.2, "peak_utilisation": 1.0}
        for name, own in carried.items()
        for number in range(snapshots)
    ]
    return Standings.of(pd.DataFrame(rows))[0]


def sentence(carried, snapshots=12):
    normal = standings(carried, snapshots)
    return str(answer(normal, normal.subject))


def test_a_win_is_told_with_the_router_that_knows_more():
    assert sentence(OTHERS | {"dtar": 95}) == (
        "On a normal day, DTAR carries 95.0% of the routed traffic at 50 ms: more than flat (60.0% "
        "at 50 ms); more than summary-cost (90.0% at 50 ms), this run's best hand-written rival "
        "apart from flat-live; and up to 5% short of the optimum. flat-live, which knows every "
        "link's current load, carries 97.0% at 50 ms."
    )


@pytest.mark.parametrize(
    ("dtar", "words"),
    [
        (50, ": less than flat (60.0% at 50 ms); less than summary-cost"),
        (89.5, "; slightly less than summary-cost"),
        ([85, 96], "; level with summary-cost"),
        (100, "; and as much as the optimum."),
    ],
)
def test_other_results_are_told_as_they_are(dtar, words):
    assert words in sentence(OTHERS | {"dtar": dtar})


def test_few_snapshots_give_figures_and_no_ranking():
    assert ": beside flat (60.0% at 50 ms); beside " in sentence(OTHERS | {"dtar": 95}, snapshots=3)


def test_a_learned_baseline_is_no_hand_written_rival_but_is_named_if_it_leads():
    told = sentence(OTHERS | {"dtar": 95, "cdpar": 99})
    assert "more than summary-cost" in told and told.endswith("cdpar carries 99.0% at 50 ms.")


def test_figures_are_ratios_of_sums():
    rows = standings({"flat": [10, 90]}, snapshots=2).rows["flat"].reset_index()
    rows = rows.assign(routed_gbps=[10, 190], path_delay_ms=[20, 40], stretch=[1, 2])
    (normal,) = Standings.of(rows)
    found = [
        normal.estimate(metric, "flat").mean for metric in (CARRIED_SHARE, PATH_DELAY, STRETCH)
    ]
    assert found == pytest.approx([100 / 200, 3800 / 100, 3800 / 2000])


def test_no_interval_passes_a_full_link_the_shortest_path_or_the_optimum():
    rows = pd.concat(standings({"flat": [70, 99], "optimum": 100}, snapshots=2).rows.values())
    (normal,) = Standings.of(
        rows.assign(peak_utilisation=[0.9, 1] * 2, stretch=[1, 1.2] * 2).reset_index()
    )
    flat = link_board(normal, "optimum").rows[1]
    assert str(flat[PEAK_UTILISATION]) == "95.0 [31.5, 100.0]"
    assert flat[STRETCH].value.low == 1
    assert normal.gap("flat", "optimum") == pytest.approx((-0.155, -1, 0))
    assert flat["optimum against it"].note == "+15.5 points (0 to +100)"


def test_the_price_of_knowledge_is_a_mean_over_the_flows_of_the_runs_that_have_it():
    earlier = standings({"flat": 10}, snapshots=2)
    assert not set(PRICE_OF_KNOWLEDGE) & set(earlier.metrics)
    rows = earlier.rows["flat"].reset_index().assign(routed_gbps=[100, 300], report_records=72)
    (normal,) = Standings.of(rows.assign(live_reads=[100, 200], widenings_per_flow=[0, 0.4]))
    (row,) = link_board(normal, "flat").rows
    assert [row[metric].mean for metric in PRICE_OF_KNOWLEDGE] == ["175", "72", "0.300"]


def test_a_users_router_leads_the_tables_and_charts_even_where_it_is_the_weakest():
    normal = standings(OTHERS | {"dtar": 95, "my router": 5})
    assert normal.headline_routers[:3] == ["dtar", "my router", "summary-cost"]


def test_a_bound_that_stopped_early_says_how_wide_the_gap_may_be():
    rows = pd.DataFrame({"scenario": "surge", "carried_gbps": [100.0, 100.0]})
    assert loose_bound(rows.assign(carried_at_least_gbps=99.6), "scenario") == []
    (told,) = loose_bound(rows.assign(carried_at_least_gbps=[100, 75]), "scenario")
    assert "in 1 of 2 snapshots" in told and "up to 12.5% lower" in told


def test_a_delay_curve_levels_off_at_the_carried_share():
    delays = pd.DataFrame({"delay_ms": [2, 4], "carried_gbps": [20, 40]})
    delays = delays.assign(router="flat", scenario="normal")
    (line,) = delay_figure(delays, standings({"flat": 60}, snapshots=1), ["flat"])["data"]
    assert (line["x"], line["y"]) == ([0, 1, 2, 3, 4], [0, 0, 20, 20, 60])
