import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtar.envs.links.course import KNOWLEDGE_COLUMNS
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import link_world
from dtar.evaluation.links import load_ladder
from dtar.evaluation.links.capacity import CapacitySearch
from dtar.evaluation.links.load_ladder import highest_passing
from dtar.routers.lineup import Lineup
from dtar.routers.links.flat import Flat
from tests.support.link_runs import partitioned


@given(st.integers(-60, 60), st.integers(-80, 80))
def test_the_search_finds_the_last_number_that_passes_from_any_guess(last, guess):
    found = highest_passing(lambda number: number <= last, guess, -50, 50)
    assert found == (None if last < -50 else min(last, 50))


@pytest.fixture(scope="module")
def links(tmp_path_factory):
    folder = partitioned(tmp_path_factory.mktemp("capacity"))
    return link_world(Snapshots(folder.network()), folder.labels())


def searched(links, monkeypatch, **losses):
    """Each router loses the share that its function gives for the load."""

    def rows(played, lineup):
        load, found = played.episode.conditions.mean_offered_gbps, []
        for name in lineup.names:
            carried = 0.8 * load * (1 - losses[name](load))
            row = {"router": name, "offered_gbps": load, "routed_gbps": 0.8 * load}
            row |= dict.fromkeys(["ground_blocked_gbps", "uncovered_gbps"], 0.2 * load)
            row |= dict.fromkeys(["carried_gbps", "served_gbps"], carried)
            found.append(row | dict.fromkeys([*KNOWLEDGE_COLUMNS, "path_delay_ms", "delay_ms"], 3))
        return found

    monkeypatch.setattr(load_ladder, "throughput_rows", rows)
    search = CapacitySearch(links, Lineup.of(dict.fromkeys(losses, Flat())), snapshots=1, loss=0.01)
    search.sweep(lambda _: None)
    return search.refine(lambda _: None).capacity.set_index("router")


def test_a_loss_that_falls_again_does_not_end_the_search(links, monkeypatch):
    def bumpy(load):
        return 0.3 * (150 < load < 600 or load > 1700)

    found = searched(links, monkeypatch, bumpy=bumpy, smooth=lambda load: min(load / 30_000, 1))
    assert 1700 / 1.03 < found.loc["bumpy", "offered_gbps"] <= 1700
    assert 300 / 1.03 < found.loc["smooth", "offered_gbps"] <= 300
    assert found["ground_blocked_share"].tolist() == pytest.approx([0.2, 0.2])
    assert found["live_reads"].tolist() == pytest.approx([3, 3])
    assert set(found["limit"]) == {"loss"}
    assert found["sellable_gbps"].equals(found["offered_gbps"])


def test_routers_that_never_or_always_lose_are_told_apart(links, monkeypatch):
    found = searched(links, monkeypatch, never=lambda load: 0, always=lambda load: 0.02)
    assert found["limit"].tolist() == ["never loses", "always loses"]
    assert found.loc["never", "offered_gbps"] == pytest.approx(128 * 165 * 48**0.5, rel=0.01)
    assert pd.isna(found.loc["always", "offered_gbps"])
    assert found.loc["always", "sellable_gbps"] == 0
