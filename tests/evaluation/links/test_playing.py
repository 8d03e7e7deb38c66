import threading

import pandas as pd
import pytest

import dtar
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import link_world
from dtar.evaluation.links import coarse_curve, playing
from dtar.evaluation.links.throughput import play_snapshots, throughput_table
from dtar.routers.lineup import Lineup, RouterMaker
from dtar.routers.links.flat import Flat
from dtar.runs.folder import RunFolder

BUILT_IN = ("dtar", "summary-cost", "rehearsal-cost", "ecmp", "flat", "flat-probing", "flat-live")


class Watched(Flat):
    def __init__(self):
        self.calls = []

    def choose(self, view, flows, rng):
        self.calls.append((threading.current_thread(), flows.source.tolist()))
        return super().choose(view, flows, rng)


@pytest.fixture(scope="module")
def maker(window_run):
    folder = RunFolder.open(window_run)
    return RouterMaker(
        link_world(Snapshots(folder.network()), folder.labels()), folder, "pretrained"
    )


def test_threads_change_no_figure_and_a_users_router_meets_the_same_calls(maker, monkeypatch):
    tables, mine = [], [Watched(), Watched()]
    for threads, router in zip("14", mine, strict=True):
        monkeypatch.setenv("OMP_NUM_THREADS", threads)
        lineup = maker.lineup({name: name for name in BUILT_IN} | {"mine": router})
        tables.append(throughput_table(maker.links, lineup, range(2)))

    assert lineup.built_in == BUILT_IN
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert mine[0].calls == mine[1].calls
    assert {thread for thread, _ in mine[1].calls} == {threading.current_thread()}


def test_a_users_agent_is_not_taken_for_a_built_in_router(maker):
    agent = dtar.AgentRouter(lambda seen: seen["action_mask"].argmax(axis=1), "links")

    assert maker.lineup({"mine": agent, "flat": "flat"}).built_in == ("flat",)


def test_a_caller_that_stops_early_ends_the_plays_under_way(maker, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    monkeypatch.setattr(Lineup, "built_in", ("mine",))
    router, before = Watched(), threading.active_count()
    whole = Watched()
    list(play_snapshots(maker.links, Lineup.of({"mine": whole}), range(4)))

    played = play_snapshots(maker.links, Lineup.of({"mine": router}), range(4))
    next(played)
    assert threading.active_count() > before
    played.close()

    assert threading.active_count() == before
    assert len(router.calls) < len(whole.calls) / 3


@pytest.mark.parametrize(("allowed", "threads"), [("1", 1), ("3", 3), ("64", 4), ("0", 1)])
def test_the_threads_keep_to_what_a_task_was_given(allowed, threads, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", allowed)

    assert playing.thread_count() == threads


def test_on_a_large_network_only_the_leading_routers_meet_other_loads(maker, monkeypatch):
    monkeypatch.setattr(coarse_curve, "LARGE_SATELLITES", 10)
    lineup = maker.lineup({name: name for name in ("summary-cost", "flat", "flat-reported")})
    throughput = throughput_table(maker.links, lineup, range(2), scenarios=["normal"])

    curve = coarse_curve.coarse_curve(maker.links, lineup, throughput, ["flat"], lambda _: None)

    other = curve[curve["load_gbps"] != maker.links.snapshots.offered_gbps]
    assert set(other["router"]) == {"flat"}
    assert 0 < len(other) <= coarse_curve.MOST_LARGE_PLAYS
