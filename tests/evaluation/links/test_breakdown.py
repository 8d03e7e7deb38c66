"""The small tables, against the trace of every flow."""

import math
from collections import Counter
from itertools import pairwise

import pytest

from dtar.stages import pipeline
from tests.support.link_runs import partitioned


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = partitioned(tmp_path_factory.mktemp("breakdown")).path
    return pipeline.evaluate(
        path, ["evaluate.trace=true", "links.capacity_gbps=40", "traffic.offered_gbps=1200"]
    )


def of_flat(folder, name):
    return folder.table(name).query("router == 'flat' and scenario == 'fault'")


def test_the_map_is_of_the_busiest_snapshot_and_agrees_with_its_flows(folder):
    busiest = of_flat(folder, "throughput").set_index("snapshot")["routed_gbps"].idxmax()
    loads, lost = Counter(), Counter()
    for flow in of_flat(folder, "link_flows").query(f"snapshot == {busiest}").itertuples():
        if flow.carried:
            loads.update(dict.fromkeys(pairwise(flow.path), flow.size_gbps))
        else:
            lost[flow.source, flow.destination] += flow.size_gbps
    states = folder.table("link_states").query(f"scenario == 'fault' and snapshot == {busiest}")
    expected = [
        max(loads[a, b], loads[b, a]) / 40 if working else math.nan
        for a, b, working in states[["a", "b", "working"]].to_numpy()
    ]
    assert lost and not states["working"].all()
    stored = of_flat(folder, "link_loads")["utilisation"].tolist()
    assert stored == pytest.approx(expected, nan_ok=True)
    stored = of_flat(folder, "lost_flows").set_index(["source", "destination"])["lost_gbps"]
    assert stored.to_dict() == pytest.approx(dict(lost))


def test_the_delays_hold_all_the_carried_traffic_rounded_up(folder):
    delays, rows = of_flat(folder, "delays"), of_flat(folder, "throughput")
    carried = rows["carried_gbps"].sum()
    assert delays["carried_gbps"].sum() == pytest.approx(carried)
    binned = delays["delay_ms"] @ delays["carried_gbps"]
    assert 0 < (binned - rows["path_delay_ms"] @ rows["carried_gbps"]) / carried < 1
