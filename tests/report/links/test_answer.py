"""The answer must be true whichever way the result goes."""

import pandas as pd
import pytest

from dtar.config.loading import load_config
from dtar.report.links.answer import answer, demand_note, what_is_down
from dtar.report.links.cautions import cautions, loose_bound
from dtar.report.links.figures import delay_figure
from dtar.report.links.ground import limit_note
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
    table = pd.DataFrame(rows).assign(offered_gbps=100.0, delay_ms=58.0)
    table = table.assign(local_gbps=0.0, ground_blocked_gbps=0.0, uncovered_gbps=0.0)
    carried_gbps = table["carried_gbps"]
    return Standings.of(table.assign(served_gbps=carried_gbps, carried_at_least_gbps=carried_gbps))[
        0
    ]


def sentence(carried, snapshots=12):
    normal = standings(carried, snapshots)
    return str(answer(normal, normal.subject))


def test_a_win_is_told_in_gbps_and_each_router_before_its_name():
    assert sentence(OTHERS | {"dtar": 95}) == (
        "On a normal day, the network serves 95 of the 100 Gbit/s offered (95.0%), at 58 ms from "
        "ground to ground, with the learned router (DTAR). All the demand has a satellite in view. "
        "Shortest-path routing (flat) would serve 60 Gbit/s, a central controller that "
        "sees every link's load (flat-live) 97, and the best other hand-written router "
        "(summary-cost) 90. No router could serve more than 100, a proved bound (optimum)."
    )


def test_a_difference_within_the_noise_is_called_so_once_there_are_enough_snapshots():
    noisy, words = OTHERS | {"dtar": [85, 96]}, "difference from summary-cost is within the noise"
    assert words in sentence(noisy)
    assert "noise" not in sentence(noisy, snapshots=4)


def test_a_learned_baseline_is_no_hand_written_rival_but_is_named_if_it_leads():
    told = sentence(OTHERS | {"dtar": 95, "cdpar": 99})
    assert "hand-written router (summary-cost) 90, and a learned baseline (cdpar) 99." in told


def test_a_rounding_error_is_no_loss():
    assert "(100.0%)" in sentence({"flat": 100 - 1e-13})
    assert "(>99.9%)" in sentence({"flat": 100 - 1e-3})


def test_a_loss_that_no_capacity_explains_is_not_blamed_on_one():
    places = pd.DataFrame({"offered_gbps": [10.0], "uncovered_gbps": 0.0, "served_gbps": 6.0})
    full = pd.DataFrame({"kind": ["feeder"], "name": "P0-S1", "near": "Lima", "lost_gbps": 3.0})
    assert limit_note(full, places).endswith("(feeders) are the limit, above all near Lima.")
    told = limit_note(full.assign(lost_gbps=1.0), places)
    assert "the limit" not in told and told.endswith("Of the rest, feeders cost most.")


def changed(normal, **columns):
    return Standings.of(pd.concat(normal.rows.values()).reset_index().assign(**columns))[0]


def test_what_the_ground_blocks_is_lost_and_what_is_uncovered_is_told_apart():
    normal = changed(
        standings({"flat": 100}), offered_gbps=320.0, ground_blocked_gbps=220.0, uncovered_gbps=20.0
    )
    told = answer(normal, "flat")
    assert "serves 100 of the 300 Gbit/s offered within coverage (33.3%)" in told.claim
    assert told.coverage.startswith("Another 20 Gbit/s, 6.2% of the demand, has no satellite")


def test_a_release_that_did_not_measure_them_is_not_given_a_coverage_or_a_ground_delay():
    rows = standings({"flat": 60}).rows["flat"].reset_index()
    (normal,) = Standings.of(rows.drop(columns=["served_gbps", "uncovered_gbps", "delay_ms"]))
    told = answer(normal, "flat")
    assert "60 of the 100 Gbit/s offered (60.0%), at 50 ms between satellites," in told.claim
    assert told.coverage == ""


def test_under_joint_access_local_traffic_is_no_caution_and_the_bound_is_on_the_served_alone():
    normal = standings({"summary-cost": 10, "optimum": 100}, snapshots=10)
    normal = changed(
        normal, local_gbps=[80.0] * 10 + [0.0] * 10, routed_gbps=[20.0] * 10 + [100.0] * 10
    )
    assert cautions([normal], None, load_config("broadband", ["ground.access=joint"])) == []
    (told,) = cautions([normal], None, load_config("broadband", ["ground.access=nearest"]))
    assert "80% is local" in told
    assert demand_note(normal, "summary-cost").startswith("Under summary-cost, of all 100 Gbit/s")
    assert normal.shown(CARRIED_SHARE, "optimum") == "–"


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
    flat = link_board(normal, "optimum", "snapshot").rows[1]
    assert str(flat[PEAK_UTILISATION]) == "95.0 [31.5, 100.0]"
    assert flat[STRETCH].value.low == 1
    assert normal.gap("flat", "optimum") == pytest.approx((-0.155, -1, 0))
    assert flat["optimum against it"].note == "+15.5 points (0 to +100)"


def test_the_price_of_knowledge_is_a_mean_over_the_flows_of_the_runs_that_have_it():
    earlier = standings({"flat": 10}, snapshots=2)
    assert not set(PRICE_OF_KNOWLEDGE) & set(earlier.metrics)
    rows = earlier.rows["flat"].reset_index().assign(offered_gbps=[100, 300], report_records=72)
    (normal,) = Standings.of(rows.assign(live_reads=[100, 200], widenings_per_flow=[0, 0.4]))
    assert [normal.shown(metric, "flat") for metric in PRICE_OF_KNOWLEDGE] == ["175", "72", "0.300"]


def test_a_users_router_leads_the_tables_and_charts_even_where_it_is_the_weakest():
    normal = standings(OTHERS | {"dtar": 95, "my router": 5})
    assert normal.headline_routers[:3] == ["dtar", "my router", "summary-cost"]


def test_a_bound_that_stopped_early_says_how_wide_the_gap_may_be():
    rows = pd.DataFrame({"scenario": "surge", "carried_gbps": [100.0, 100.0]})
    assert loose_bound(rows.assign(carried_at_least_gbps=99.6), "scenario", "window") == []
    (told,) = loose_bound(rows.assign(carried_at_least_gbps=[100, 75]), "scenario", "window")
    assert "in 1 of 2 windows" in told and "up to 12.5% lower" in told


def test_a_delay_curve_levels_off_at_the_carried_share():
    delays = pd.DataFrame({"delay_ms": [2, 4], "carried_gbps": [20, 40]})
    delays = delays.assign(router="flat", scenario="normal")
    (line,) = delay_figure(delays, standings({"flat": 60}, snapshots=1), ["flat"])["data"]
    assert (line["x"], line["y"]) == ([0, 1, 2, 3, 4], [0, 0, 20, 20, 60])


def test_a_few_things_that_are_down_are_named_and_many_are_counted():
    keys = "outage.planes=2,5", "outage.satellites=1,2,3,4", "outage.gateways=Luz,Luz"

    assert what_is_down(load_config(None, ()).outage) == ""
    assert what_is_down(load_config(None, keys).outage) == (
        "4 satellites, planes 2 and 5 and gateway Luz"
    )
