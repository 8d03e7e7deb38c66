import pytest

from dtar.config.sections.partition import PartitionConfig
from dtar.config.stored import stored_config
from dtar.partition.budget import Budget
from dtar.partition.offspring import InProcess
from dtar.stages.partitioning import Partitioning
from tests.support.small_worlds import small_network


def work(config, satellites, is_fleet=False):
    budget = Budget.of(config, satellites, is_fleet)
    search = budget.for_search(config)
    return search.generations, search.local_search, budget.for_pick(config.pick_episodes)


@pytest.mark.parametrize(
    ("satellites", "expected"),
    [
        (288, (200, 800, 16)),
        (2_000, (200, 800, 16)),
        (2_880, (139, 556, 13)),
        (8_934, (45, 180, 8)),
    ],
)
def test_only_a_large_network_gets_less(satellites, expected):
    assert work(PartitionConfig(pick_episodes=16), satellites) == expected


def test_a_short_search_keeps_its_annealing_and_never_grows():
    assert work(PartitionConfig(generations=3, pick_episodes=1), 12_000) == (2, 134, 1)
    assert work(PartitionConfig(generations=1, local_search=0, pick_episodes=16), 12_000) == (
        1,
        0,
        7,
    )


def test_only_a_shortened_pick_routes_without_widenings():
    config = small_network("links.widenings=2").config
    assert Budget(1.0, 0.5).for_routing(config) == config
    assert Budget(0.5, 0.5).for_routing(config).links.widenings == 0


def test_a_stored_run_without_the_key_keeps_its_search_and_pick():
    config = stored_config({"partition": {"pick_episodes": 16}}).partition
    assert work(config, 8_934, is_fleet=True) == (200, 180, 16)
    assert work(config, 2_880) == (200, 800, 16)


def test_four_times_the_budget_gets_a_quarter_of_the_search_and_half_the_snapshots():
    network = small_network(
        "partition={pick: carried, pick_episodes: 4, pick_candidates: 4, budget_satellites: 12}",
        "partition.generations=12",
        "links.flows=200",
    )
    saved = []
    rounds = Partitioning(network).choose(InProcess(), saved.append).candidates
    assert saved[-1].number == 3
    assert rounds["snapshots"].iloc[-1] == 2 * 3
    assert (rounds.query("round == 1")["origin"] == "search").sum() <= 2
