"""The link level of a finished run: its tables, and what `Run` gives of it."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import dtar
from dtar.routers.domains.heuristics import Dijkstra


@pytest.fixture(scope="module")
def run(finished_run):
    return dtar.load_run(finished_run)


def test_the_trace_tables_give_the_rows_of_every_router_but_the_optimum(run):
    keys = ["router", "scenario", "snapshot"]
    rows = run.table("throughput").set_index(keys).sort_index()
    traced = run.table("link_flows").groupby(keys)
    assert set(traced.groups) == set(rows.drop("optimum").index)
    graphs = {
        key: nx.from_pandas_edgelist(states[states.working], "a", "b", "delay_ms")
        for key, states in run.table("link_states").groupby(keys[1:])
    }
    for key, flows in traced:
        carried, row = flows[flows.carried], rows.loc[key]
        assert flows.size_gbps.sum() == pytest.approx(row.routed_gbps)
        assert carried.size_gbps.sum() == pytest.approx(row.carried_gbps)
        assert [path[0] for path in flows.path] == flows.source.tolist()
        assert [path[-1] for path in carried.path] == carried.destination.tolist()
        delay_ms = nx.get_edge_attributes(graphs[key[1:]], "delay_ms")
        delay_ms |= {(b, a): ms for (a, b), ms in delay_ms.items()}
        total_ms = sum(delay_ms[arc] for path in carried.path for arc in pairwise(path.tolist()))
        assert total_ms / len(carried) == pytest.approx(row.path_delay_ms)


def test_throughput_gives_the_stored_rows_for_a_name_and_for_a_router_of_ones_own(run):
    found = run.throughput({"summary-cost": "summary-cost", "dijkstra": Dijkstra()}, snapshots=2)
    stored = run.table("throughput").query("snapshot < 2")
    for name in ("summary-cost", "dijkstra"):
        own = (rows[rows.router == name].reset_index(drop=True) for rows in (found, stored))
        pd.testing.assert_frame_equal(*own)


@pytest.mark.parametrize("scenario", ["normal", "fault"])
def test_a_snapshot_is_the_graph_that_was_evaluated(run, scenario):
    [step] = run.table("throughput").query("snapshot == 1").step.unique()
    graph = run.snapshot(step, scenario)
    states = run.table("link_states").query("scenario == @scenario and snapshot == 1 and working")
    expected = nx.from_pandas_edgelist(states, "a", "b", "delay_ms").to_directed()
    assert nx.get_edge_attributes(graph, "delay_ms") == nx.get_edge_attributes(expected, "delay_ms")
    assert dict(graph.nodes(data="domain")) == run.table("satellites").domain.to_dict()
    for a, b, arc in graph.edges(data=True):
        length_km = np.linalg.norm(np.subtract(*(graph.nodes[end]["position"] for end in (a, b))))
        assert arc == pytest.approx({"delay_ms": length_km / 299.792458, "capacity_gbps": 100})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda run: run.snapshot(30), "from 0 to 29"),
        (lambda run: run.snapshot(0, "storm"), "storm"),
        (lambda run: run.throughput(["flat"]), "by name"),
        (lambda run: run.throughput({"flat": "flat"}, snapshots=0), "one snapshot"),
        (lambda run: run.throughput({"mine": object()}), "no method route"),
    ],
)
def test_a_bad_request_is_refused(run, call, message):
    with pytest.raises(dtar.InputError, match=message):
        call(run)
