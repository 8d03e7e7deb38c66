"""One ring of twelve satellites stands still over the equator, 30° apart.

Each site lies under one of them and sees no other. Alder is under satellite 0, Birch under 3, and
Polar sees none. The gateways Near and Far are under 1 and 6.
"""

import numpy as np
import pandas as pd
import pytest

import dtar
from dtar.config.loading import load_config
from dtar.network.build import build_network
from dtar.stages import pipeline

RING = (
    "constellation={planes: 1, per_plane: 12, altitude_km: 1500, inclination_deg: 0, phasing: 0}",
    "traffic.motion=frozen",
    "ground.min_elevation_deg=60",
    "routing.steps=1",
    "partition.method=uniform",
    "partition.domains=3",
)
WORLD = (
    "links.window_seconds=0",
    "traffic.offered_gbps=file",
    "links.capacity_gbps=1000",
    "ground.capacity_gbps=1000",
    "ground.feeder_gbps=1000",
    "links.flows=100",
    "evaluate={episodes: 1, snapshots: 1, routers: [dijkstra], trace: true}",
    "evaluate.link_routers=[summary-cost,flat-live,optimum]",
)
DOWNLOADS = "gateway,Alder,90\ngateway,Polar,10\n"
LEG_MS = 1500 / 299.792458
HOP_MS = 2 * (6378.135 + 1500) * np.sin(np.radians(15)) / 299.792458


def ring_run(path, demand=DOWNLOADS, *keys):
    x, y, _ = (
        build_network(load_config("broadband", [*RING, "ground.gateways=null"])).positions_km(0).T
    )
    under = np.degrees(np.arctan2(y, x))
    files = {
        "traffic.cities": f"name,lat,lon\nAlder,0,{under[0]}\nBirch,0,{under[3]}\nPolar,80,0\n",
        "ground.gateways": f"name,lat,lon\nNear,0,{under[1]}\nFar,0,{under[6]}\n",
        "traffic.demand": f"source,destination,volume\n{demand}",
    }
    for key, text in files.items():
        (path / f"{key}.csv").write_text(text)
    named = [f"{key}={path / key}.csv" for key in files]
    request = pipeline.Request((*RING, *WORLD, *named, *keys))
    return pipeline.run("broadband", path / "run", request, whole=False).path


def normal(folder, table, router):
    return folder.table(table).query(f"scenario == 'normal' and router == '{router}'")


@pytest.mark.parametrize(
    ("demand", "key", "flat", "best", "kind", "name", "near"),
    [
        (DOWNLOADS, "ground.capacity_gbps=40", 40, 40, "downlink", "P0-S0", "Alder"),
        (
            "Alder,gateway,90\nPolar,gateway,10\n",
            "ground.capacity_gbps=40",
            40,
            40,
            "uplink",
            "P0-S0",
            "Alder",
        ),
        (DOWNLOADS, "ground.feeder_gbps=30", 60, 60, "feeder", "P0-S1", "Alder"),
        (DOWNLOADS, "ground.gateway_gbps=20", 40, 40, "gateway", "Near", "Alder"),
        # The second way into satellite 0 is round the ring.
        (DOWNLOADS, "links.capacity_gbps=25", 25, 50, "link", "P0-S0-P0-S1", "Alder"),
    ],
)
def test_each_kind_of_limit(tmp_path, demand, key, flat, best, kind, name, near):
    folder = pipeline.evaluate(ring_run(tmp_path, demand), [key])
    for router, served in {"flat": flat, "summary-cost": best, "flat-live": best}.items():
        [row] = normal(folder, "throughput", router).itertuples()
        assert (row.offered_gbps, row.uncovered_gbps, row.served_gbps) == (100, 10, served)
        worst = normal(folder, "bottlenecks", router).iloc[0]
        assert worst.iloc[2:].tolist() == [kind, name, near, 1, 90 - served]
    [bound] = normal(folder, "throughput", "optimum")["served_gbps"]
    assert best <= bound + 1e-9 <= best * 1.005
    blamed = normal(folder, "bottlenecks", "optimum").groupby("kind")["lost_gbps"].sum()
    assert blamed[kind] == pytest.approx(90 - best, rel=0.02)

    sold = pipeline.capacity(folder.path, [key]).table("capacity").set_index("router")
    # 90 of the 100 flows are covered. One of them is over 1%, so only a split flow may lose a part.
    for router, served in {"flat": flat, "flat-live": best, "optimum": best / 0.99}.items():
        assert served / 0.9 / 1.025 < sold.loc[router, "sellable_gbps"] <= served / 0.9 * 1.005
    assert set(sold["limited_by"]) == {kind}
    assert sold["sellable_gbps"].max() == sold.loc["optimum", "sellable_gbps"]


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    demand = "gateway,Alder,50\nAlder,Birch,20\nBirch,Far,20\ngateway,Polar,10\n"
    return pipeline.evaluate(
        ring_run(tmp_path_factory.mktemp("mixed"), demand), ["ground.gateway_gbps=40"]
    )


def test_each_place_has_its_row_and_they_add_up(mixed):
    places = normal(mixed, "places", "flat").set_index("place")
    one, three, six = (2 * LEG_MS + hops * HOP_MS for hops in (1, 3, 6))
    expected = pd.DataFrame(
        [
            [60, 60, 0, 0, (40 * one + 10 * six + 10 * three) / 60, six],
            [30, 30, 0, 0, three, three],
            [10, 0, 10, 10, np.nan, np.nan],
        ],
        ["Alder", "Birch", "Polar"],
    )
    assert places.index.tolist() == expected.index.tolist()
    assert places.iloc[:, 3:].to_numpy() == pytest.approx(expected.to_numpy(), abs=0.1, nan_ok=True)
    columns = ["offered_gbps", "served_gbps", "uncovered_gbps", "ground_blocked_gbps"]
    sums = mixed.table("places").groupby(["router", "scenario"])[columns].sum()
    means = mixed.table("throughput").groupby(["router", "scenario"])[columns].mean()
    pd.testing.assert_frame_equal(sums, means.drop("optimum"))


def test_the_trace_names_each_flows_gateway_and_fate(mixed):
    flows = normal(mixed, "flow_paths", "flat")
    assert flows["flow"].tolist() == list(range(100))
    assert set(flows["start_s"]) == {0} and set(flows["end_s"]) == {np.inf}
    flows = flows.assign(hops=flows["path"].map(len) - 1)
    counts = flows.groupby(["kind", "source", "destination", "outcome", "hops"]).size()
    assert counts.to_dict() == {
        ("direct", "Alder", "Birch", "served", 3): 20,
        ("download", "Far", "Alder", "served", 6): 10,
        ("download", "Near", "Alder", "served", 1): 40,
        ("download", "gateway", "Polar", "uncovered", -1): 10,
        ("upload", "Birch", "Far", "served", 3): 20,
    }


def test_at_a_light_load_route_and_evaluate_agree(tmp_path):
    run = dtar.load_run(ring_run(tmp_path))
    rows = run.throughput({"summary-cost": "summary-cost"}).query("scenario == 'normal'")
    route = run.route("gateway", "Alder", router="summary-cost")
    assert (route.gateway, route.satellites) == ("Near", [1, 0])
    assert route.delay_ms == pytest.approx(rows["delay_ms"].item())
    assert route.delay_ms == pytest.approx(2 * LEG_MS + HOP_MS, abs=0.1)
    assert run.route("Birch", "Far").satellites == [3, 4, 5, 6]
    assert run.route("Polar", "gateway").reason == "Polar sees no satellite above 60°."


def test_outages_are_ranked_by_what_can_still_be_sold(tmp_path):
    path = ring_run(tmp_path)
    keys = ["ground.gateway_gbps=20", "outage.links=5-6,6-7"]
    ranked = pipeline.capacity(path, keys, outages=["gateways", "planes"]).table("outages")
    rows = ranked.set_index(["kind", "name"])
    # Far is cut off already, so all hangs on Near.
    assert rows.index[-1] == ("gateway", "Far")
    assert rows["sellable_gbps"].tolist() == pytest.approx([0, 0, 20 / 0.9 / 0.99], rel=0.03)
    assert rows["uncovered_share"].tolist() == pytest.approx([1, 1, 0.1])
    ranked = pipeline.capacity(path, keys[:1], outages=["gateways"]).table("outages")
    assert ranked["sellable_gbps"].tolist() == pytest.approx([20 / 0.9 / 0.99] * 2, rel=0.03)


def test_other_hardware_meets_the_same_flows(tmp_path):
    path = ring_run(tmp_path, DOWNLOADS, "traffic.offered_gbps=null", "links.flows=null")
    run, settings = dtar.load_run(path), ({}, {"links.capacity_gbps": 4000})
    before, after = (run.throughput({"flat": "flat"}, settings=keys) for keys in settings)
    assert before["offered_gbps"].equals(after["offered_gbps"])
    sizes = [
        pipeline.evaluate(path, keys).table("snapshots")["flow_gbps"].tolist()
        for keys in ([], ["links.capacity_gbps=4000"], ["ground.capacity_gbps=400"])
    ]
    assert sizes[0] == sizes[1] == sizes[2]
