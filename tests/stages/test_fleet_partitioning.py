import pickle
import shutil
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from dtar.cli.domain_results import domain_level
from dtar.errors import InputError
from dtar.partition import budget
from dtar.partition.front import scores_of
from dtar.partition.offspring import InProcess
from dtar.partition.problem import LABEL, problem_of
from dtar.runs.folder import RunFolder
from dtar.stages.checkpoints import load_generations
from dtar.stages.fleet_partitioning import FleetPartitioning
from dtar.stages.partitioning import Partitioning
from tests.support.commands import FLEET, SMALL, settings
from tests.support.in_process import call
from tests.support.small_worlds import small_network

SEARCH = *FLEET, "partition.local_search=10", "train.checkpoint_seconds=0"
CARRIED = "partition={pick: carried, pick_episodes: 2, pick_candidates: 2}", "links.flows=200"


class KilledError(Exception):
    pass


class LastInFirstOut:
    """Two slots that work on copies, and die after `tasks` tasks."""

    slots = 2

    def __init__(self, tasks=np.inf):
        self.waiting, self.tasks, self.most_at_once = [], tasks, 0

    def start(self, shell, task, search, last):
        self.waiting.append((shell, task, search, pickle.loads(pickle.dumps(last))))
        self.most_at_once = max(self.most_at_once, len(self.waiting))

    def ended(self, seconds):
        self.tasks -= 1
        if self.tasks < 0:
            raise KilledError
        shell, task, search, last = self.waiting.pop()
        return {shell: task(search, last)}


def partitioned(path, network, pool):
    folder = RunFolder.create(path, network.config)
    FleetPartitioning(network).run(folder, InProcess(), pool)
    return folder


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    pool = LastInFirstOut()
    folder = partitioned(tmp_path_factory.mktemp("fleet"), small_network(*SEARCH), pool)
    assert pool.most_at_once == 2
    return folder


def test_each_shell_gets_the_connected_domains_of_its_own_search(searched):
    network, table = small_network(*SEARCH), searched.table("satellites")
    assert table.groupby("shell")["domain"].unique().map(sorted).tolist() == [
        [0, 1, 2, 3, 4, 5],
        [6, 7, 8, 9],
    ]
    graph = nx.Graph(searched.table("links").values.tolist())
    for _, members in table.groupby("domain"):
        assert nx.is_connected(graph.subgraph(members["satellite"]))
    for part, (_, own) in zip(network.split(), table.groupby("shell"), strict=True):
        alone = Partitioning(part).choose(InProcess()).chosen.labels
        assert (own["domain"] - own["domain"].min()).tolist() == alone.tolist()


def test_the_fleets_scores_are_those_of_the_whole_network(searched):
    whole = scores_of(searched.labels().astype(LABEL)[None], problem_of(small_network(*SEARCH)))
    front, shells = searched.table("front"), searched.table("shell_front")
    np.testing.assert_allclose(front[["idtr", "imbalance", "cut"]], whole)
    assert shells.loc[shells["chosen"], "cut"].sum() == front["cut"].item()


def test_a_resumed_search_ends_as_an_unbroken_one(searched, tmp_path):
    network = small_network(*SEARCH)
    with pytest.raises(KilledError):
        partitioned(tmp_path, network, LastInFirstOut(tasks=7))
    folder = RunFolder.open(tmp_path)
    lasts = load_generations(folder)
    assert {shell: last.number for shell, last in lasts.items()} == {0: 2, 1: 5}
    FleetPartitioning(network, lasts).run(folder, InProcess(), LastInFirstOut(tasks=3))
    for name in "satellites", "front", "shell_front":
        pd.testing.assert_frame_equal(folder.table(name), searched.table(name))
    with pytest.raises(InputError, match=r"In shell 0: .* made on other satellites"):
        FleetPartitioning(network, {0: lasts[1]})
    with pytest.raises(InputError, match=r"In shell 1: .* made on other satellites"):
        FleetPartitioning(network, {1: lasts[1]._replace(costs=lasts[1].costs / 2)})


def test_a_fleet_of_twice_the_budget_gets_half_the_generations_and_moves(searched, tmp_path):
    twice = "partition.local_search=20", "partition.generations=10"
    network = small_network(*SEARCH, *twice, "partition.budget_satellites=39")
    halved = partitioned(tmp_path, network, LastInFirstOut())
    pd.testing.assert_frame_equal(halved.table("shell_front"), searched.table("shell_front"))


def test_without_a_budget_a_large_fleet_shares_out_its_annealing(searched, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "FULLY_ANNEALED_SATELLITES", 39)
    network = small_network(
        *SEARCH, "partition.local_search=20", "partition.budget_satellites=null"
    )
    halved = partitioned(tmp_path, network, LastInFirstOut())
    pd.testing.assert_frame_equal(halved.table("shell_front"), searched.table("shell_front"))


def test_a_shell_that_carries_nothing_gets_blocks_and_no_scores(tmp_path):
    network = small_network(*SEARCH)
    latitude_deg = np.where(network.cities.longitude_deg > 0, 60.0, -60.0)
    network = replace(network, cities=replace(network.cities, latitude_deg=latitude_deg))
    assert network.shell_volumes[1] == 0
    folder = partitioned(tmp_path, network, LastInFirstOut())
    idle = folder.table("shell_front").query("shell == 1")
    assert (idle["origin"].item(), idle["idtr"].isna().item()) == ("uniform", True)
    assert folder.labels().max() == 9


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_the_commands_give_each_shell_beside_the_total(tmp_path):
    keys = settings(*SMALL, *SEARCH, *CARRIED)
    said = call("partition", *keys, "--out", tmp_path).stdout
    assert "Partition: 10 domains" in said
    assert "Shell 1, 10° and 2,000 km: 4 domains" in said
    assert set(RunFolder.open(tmp_path).table("shell_candidates")["shell"]) == {0, 1}
    assert "Shell 1, 10° and 2,000 km: 30 in 3 planes" in call("inspect", *keys).stdout


@pytest.mark.slow
def test_the_domain_level_gives_each_shell_beside_the_total(searched, tmp_path):
    run = shutil.copytree(searched.path, tmp_path / "run")
    call(
        "evaluate",
        run,
        *settings("evaluate.routers=ecmp,marginal-cost", "evaluate.link_routers=[]"),
    )
    folder = RunFolder.open(run)
    shells, total = folder.table("shell_episodes"), folder.table("episodes")
    keys = ["router", "scenario", "episode"]
    hops = (shells["hops"] * shells["success_rate"] * shells["flows"]).groupby(
        [shells[key] for key in keys]
    )
    expected = total.set_index(keys).sort_index().eval("hops * success_rate * 90")
    np.testing.assert_allclose(hops.sum(), expected)
    assert any(line.startswith("Scenario fault, shell 1: ") for line in domain_level(folder))
