"""Windows, through the trace that users get. The replay shares no code with the engine."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import dtar
from dtar.config.loading import load_config
from dtar.envs.links.engine import Engine
from dtar.envs.links.outcome import Fate
from dtar.envs.links.views import ArcReports
from dtar.network.build import build_network
from dtar.network.earth import ground_km, zenith
from dtar.routers.lineup import RouterMaker
from dtar.seeds import Stream
from dtar.stages import pipeline
from tests.evaluation.links.test_ground_by_hand import ring_run
from tests.evaluation.links.test_joint import TwoShortest
from tests.support.commands import SMALL_WINDOWS
from tests.support.hand_links import course_of, on_blocks
from tests.support.plain_links import plain_legs

ROUTERS = "flat", "flat-probing", "flat-live", "summary-cost", "rehearsal-cost", "dijkstra"
KEYS = (
    *SMALL_WINDOWS,
    "partition.method=uniform",
    "traffic.offered_gbps=300",
    "links={flow_seconds: 100, failed_links: 0.15, failed_satellites: 0.05}",
    "ground={min_elevation_deg: 25, capacity_gbps: 25, gateway_gbps: 20}",
    "evaluate={snapshots: 1, trace: true, routers: [dijkstra]}",
    f"evaluate.link_routers={','.join(ROUTERS)},optimum",
)
TICKS, SAMPLES = range(-60, 120, 30), (30, 90)


@pytest.fixture(scope="module", params=["joint", "nearest"])
def folder(request, tmp_path_factory):
    path, keys = tmp_path_factory.mktemp("window"), (*KEYS, f"ground.access={request.param}")
    return pipeline.evaluate(pipeline.run(None, path, pipeline.Request(keys), whole=False).path)


def alive(rows, at_s):
    return rows[(rows["start_s"] <= at_s) & (at_s < rows["end_s"])]


def takes(row):
    """What a served row holds, with the capacity of each."""
    held = dict.fromkeys(pairwise(row.path), 10)
    for end, name, kind in (0, row.source, "download"), (-1, row.destination, "upload"):
        held[end, row.kind == kind, row.path[end]] = 25
        held |= {(end, "gateway", name): 20} if row.kind == kind else {}
    return held


@pytest.mark.parametrize(
    "scenario",
    [*(pytest.param(name, marks=pytest.mark.slow) for name in ("normal", "surge")), "fault"],
)
def test_a_replay_finds_legal_paths_no_overload_and_the_same_traffic(folder, scenario):
    network, flows = folder.network(), folder.table("flow_paths").query("scenario == @scenario")
    figures = folder.table("throughput").query("scenario == @scenario").set_index("router")
    states = folder.table("link_states").query("scenario == @scenario")
    failed = {frozenset(ends) for *ends, works in states[["a", "b", "working"]].values if not works}
    linked, legs = set(map(frozenset, network.constellation.links.tolist())), {}
    for tick in TICKS:
        positions_km = network.positions_km(600 * figures["step"].iloc[0] + tick)
        for is_gateway, sites in enumerate((network.cities, network.gateways)):
            used = np.isin(sites.names, flows[["source", "destination"]])
            for number, up in zip(
                np.flatnonzero(used),
                zenith(sites.latitude_deg, sites.longitude_deg)[used],
                strict=True,
            ):
                seen = plain_legs(ground_km(up), up, positions_km, 25)
                legs.setdefault((tick, is_gateway, sites.names[number]), set()).update(seen)
    for router, rows in flows.groupby("router"):
        served, loads, events = rows[rows["outcome"] == "served"], Counter(), []
        assert rows["start_s"].is_monotonic_increasing
        for row in served.itertuples():
            hops = set(map(frozenset, pairwise(row.path)))
            assert hops <= linked and len(set(row.path)) == len(row.path)
            assert row.end_s <= 0 or not hops & failed
            for tick in (tick for tick in TICKS if row.start_s - 30 < tick < row.end_s):
                assert row.path[0] in legs[tick, row.kind == "download", row.source]
                assert row.path[-1] in legs[tick, row.kind == "upload", row.destination]
            events += [(row.start_s, 1, row), (row.end_s, -1, row)]
        for _, sign, row in sorted(events, key=lambda event: event[:2]):
            for item, capacity in takes(row).items():
                loads[item] += sign * row.size_gbps
                assert loads[item] <= capacity + 1e-6
        # Only a served flow is placed again.
        assert (rows.groupby("flow")["outcome"].shift().dropna() == "served").all()
        again, own = rows[rows.duplicated("flow")], figures.loc[router]
        minutes = (served["end_s"].clip(0, 120) - served["start_s"].clip(0, 120)).sum() / 60
        assert own["handovers_per_minute"] == pytest.approx((again["start_s"] >= 0).sum() / minutes)
        interrupted = again[again["outcome"] != "served"]
        for column, part in ("offered", rows), ("served", served), ("interrupted", interrupted):
            mean_gbps = np.mean([alive(part, at_s)["size_gbps"].sum() for at_s in SAMPLES])
            assert own[f"{column}_gbps"] == pytest.approx(mean_gbps)
        assert 0 < own["served_gbps"] <= figures["served_gbps"]["optimum"]
    assert figures["interrupted_gbps"].any() and figures["handovers_per_minute"].all()
    parts = figures[["ground_blocked_gbps", "local_gbps", "routed_gbps"]].sum(axis=1)
    assert np.allclose(parts, figures["offered_gbps"]) and figures["uncovered_gbps"].nunique() == 1
    is_fixed = folder.config.ground.access == "nearest"
    assert (figures["ground_blocked_gbps"].nunique() == 1) == is_fixed


def test_the_places_add_up_and_the_course_passes_through_the_samples(folder):
    columns, keys = ["offered_gbps", "served_gbps"], ["router", "scenario"]
    rows = folder.table("throughput").set_index(keys)[columns]
    sums = folder.table("places").groupby(keys)[columns].sum()
    pd.testing.assert_frame_equal(sums, rows.loc[sums.index])
    course = folder.table("course")
    means = course[course["time_s"].isin(SAMPLES)].groupby(keys)[columns].mean()
    pd.testing.assert_frame_equal(means, rows.loc[means.index])
    lost = folder.table("course_places").groupby([*keys, "time_s"])["lost_gbps"].sum()
    own = course.set_index([*keys, "time_s"]).loc[lost.index]
    assert np.allclose(lost, own.eval("offered_gbps - uncovered_gbps - served_gbps"))


def test_a_users_shortest_paths_are_legal_in_every_tick(folder):
    rows = dtar.load_run(folder.path).throughput({"mine": TwoShortest(), "flat": "flat"})
    served = rows.groupby("router")["served_gbps"].sum()
    assert served["mine"] == pytest.approx(served["flat"], rel=0.15)


@pytest.mark.parametrize("access", ["joint", "nearest"])
def test_one_link_with_poisson_flows_loses_what_erlangs_formula_gives(tmp_path, access):
    keys = (
        "links={flows: 10, capacity_gbps: 10, window_seconds: 30000, flow_seconds: 10}",
        "links={tick_seconds: 10000, report_seconds: 10000, warm_up_seconds: 100}",
        f"ground.access={access}",
    )
    run = dtar.load_run(ring_run(tmp_path, "Near,Alder,10\n", *keys))
    maker = RouterMaker(run._maker.links)
    window = maker.links.snapshots.numbered(Stream.EVALUATION, "normal", 0)
    fates, blocking = course_of(maker, window, "flat").placements.fate, 1.0
    for servers in range(1, 11):
        blocking = 10 * blocking / (servers + 10 * blocking)
    assert len(fates) == pytest.approx(30_100, rel=0.03)
    assert (fates == Fate.LOST).mean() == pytest.approx(blocking, abs=0.012)


def test_a_flow_that_stays_lost_is_charged_to_the_link_that_refused_it(tmp_path):
    keys = "links={flows: 20, capacity_gbps: 10, window_seconds: 600, flow_seconds: 30}"
    folder = pipeline.evaluate(ring_run(tmp_path, "Near,Alder,10\n", keys))
    where = "router == 'flat' and scenario == 'normal'"
    [row], [link] = (
        folder.table(n).query(where).itertuples() for n in ("throughput", "bottlenecks")
    )
    assert link.name == "P0-S0-P0-S1" and 0 < link.full_share < 1
    assert link.lost_gbps == pytest.approx(row.offered_gbps - row.served_gbps)


def world(*keys):
    return on_blocks(build_network(load_config(None, [*SMALL_WINDOWS, *keys])))


def test_a_surge_begins_at_time_0_with_more_flows_of_the_same_size():
    snapshots = world("links.flows=2000").snapshots
    normal, surge = (snapshots.numbered(Stream.EVALUATION, name, 0) for name in ("normal", "surge"))
    centre = np.flatnonzero(surge.conditions.surge > 1)
    early, late = surge.start_s < 0, surge.start_s >= 0
    share = [np.isin(surge.flows.destination[part], centre).mean() for part in (early, late)]
    assert surge.flows.size_gbps == normal.flows.size_gbps
    assert early.sum() == pytest.approx(2_500, rel=0.04) and share[1] > 2 * share[0]
    assert (normal.start_s >= 0).sum() == pytest.approx(1_000, rel=0.1) and late.sum() > 1_200
    assert (surge.end_s - surge.start_s).mean() == pytest.approx(240, rel=0.06)


def test_reports_come_by_the_clock_and_tell_nothing_of_the_future():
    links, told = world(), []
    window = links.snapshots.numbered(Stream.EVALUATION, "normal", 0)
    router = RouterMaker(links).make("flat-reported")
    engine = Engine(links, window, ArcReports, 2)
    while not engine.is_over:
        view, flows = engine.next_batch()
        told.append(view.report)
        engine.place(router.choose(view, flows, np.random.default_rng(0)))
    course, begins_s = engine.course(), np.union1d(window.tick_s, window.report_s)
    rows, heard = course.placements, []
    assert np.diff(window.report_s) == pytest.approx(50) and len(told) == len(begins_s)
    for report, now_s, next_s in zip(told, begins_s, [*begins_s[1:], 120], strict=True):
        at_s = window.report_s[window.report_s <= now_s].max(initial=-np.inf)
        held = np.flatnonzero(
            (rows.fate == Fate.SERVED) & (rows.at_s < at_s) & (at_s < course.until_s)
        )
        loads = np.bincount(course.paths.of(held).arcs, minlength=len(report.loads_gbps))
        assert report.loads_gbps == pytest.approx(loads * window.flows.size_gbps)
        assert report.staleness == pytest.approx(min(((now_s + next_s) / 2 - at_s) / 240, 1))
        heard += [report.loads_gbps] * bool(at_s == now_s)
        if 0 < len(heard) <= 3:
            assert report.mean_gbps == pytest.approx(np.mean(heard, axis=0))
    assert len(heard) >= 3
