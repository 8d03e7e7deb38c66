import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtar.envs.links.outcome import KNOWLEDGE_COLUMNS
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import link_world
from dtar.evaluation.links import capacity
from dtar.evaluation.links.capacity import CapacitySearch, highest_passing
from dtar.routers.lineup import Lineup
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
        load = played.snapshot.conditions.mean_offered_gbps
        same = {"offered_gbps": load, "ground_blocked_gbps": 0.2 * load, "routed_gbps": 0.8 * load}
        same |= dict.fromkeys(KNOWLEDGE_COLUMNS, 3)
        return [
            same
            | {"router": name, "carried_gbps": 0.8 * load * (1 - loss(load)), "path_delay_ms": 9}
            for name, loss in lineup.routers.items()
        ]

    monkeypatch.setattr(capacity, "throughput_rows", rows)
    monkeypatch.setattr("dtar.evaluation.links.throughput.play", lambda *_: None)
    search = CapacitySearch(links, Lineup.of(losses), snapshots=1, loss=0.01)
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


def test_routers_that_never_or_always_lose_are_told_apart(links, monkeypatch):
    found = searched(links, monkeypatch, never=lambda load: 0, always=lambda load: 0.02)
    assert found["limit"].tolist() == ["never loses", "always loses"]
    assert found.loc["never", "offered_gbps"] == pytest.approx(128 * 165 * 48**0.5, rel=0.01)
    assert pd.isna(found.loc["always", "offered_gbps"])
