import networkx as nx
import numpy as np
import pytest

import dtar
from dtar.config.schema import Config
from dtar.config.sections.training import RewardConfig
from dtar.envs.domains.env import RoutingEnv
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.plugins import check_router_names
from dtar.routers.domains.heuristics import Dijkstra
from dtar.routers.registry import make_router
from tests.support.plugin_files import write_package
from tests.support.small_worlds import SQUARE, hand_flows, hand_world, small_world


class Following(dtar.GraphRouter):
    def __init__(self, rule):
        self.rule = rule

    def path(self, graph, flow):
        return self.rule(graph, flow)


def routed(router, **conditions):
    flows = hand_flows(hand_world(SQUARE, max_hops=5), [(0, 2)], **conditions)
    return router.route(flows, np.random.default_rng(0)).tolist()


def test_every_public_name_can_be_imported():
    assert [getattr(dtar, name).__name__ for name in dtar.__all__] == dtar.__all__


def test_a_graph_router_is_shown_the_working_edges_with_their_loads():
    shown = []
    routed(Following(lambda *given: shown.extend(given)), loads=[1, 2, 3, 4], down=[(0, 3)], size=7)
    graph, flow = shown
    assert sorted(graph.edges(data="load")) == [(0, 1, 1), (1, 2, 3), (2, 3, 4)]
    assert graph.nodes[0] == {"traffic": 1, "surging": False, "fault_share": 1}
    assert flow[:5] == (0, 2, 7, 0, 5)


def test_a_graph_router_that_takes_the_first_shortest_path_scores_exactly_as_dijkstra():
    def first_shortest(graph, flow):
        path = min(nx.all_shortest_paths(graph, flow.source, flow.destination))
        graph.clear()
        return path

    own, known = (
        evaluate_routers(small_world(), {"router": router}, 3).episodes
        for router in (Following(first_shortest), Dijkstra())
    )
    assert own.equals(known)


@pytest.mark.parametrize(
    ("answer", "path"),
    [(None, [0]), ([], [0]), ((0, 1, 2), [0, 1, 2]), (np.array([0, 3, 2]), [0, 3, 2])],
)
def test_a_path_may_be_any_sequence_and_no_path_drops_the_flow(answer, path):
    assert routed(Following(lambda *_: answer)) == [path]


@pytest.mark.parametrize("answer", [2, "012", [0, 1.5, 2], [0, -1], [0, 9], [(0, 1)], {0, 1, 2}])
def test_what_is_no_list_of_domains_is_named(answer):
    with pytest.raises(dtar.IllegalMove, match=r"Following.path returned .* from domain 0 to 2"):
        routed(Following(lambda *_: answer))


def test_an_agent_router_is_shown_what_the_environment_shows():
    env = RoutingEnv(_setting=(small_world(), RewardConfig()))
    expected, _ = env.reset(seed=0)
    shown = []

    def act(observations):
        shown.append(observations)
        return observations["action_mask"].argmax(axis=1)

    dtar.AgentRouter(act).route(env._envs.walk.flows, np.random.default_rng(0))
    assert shown[0].keys() == expected.keys()
    assert all(np.array_equal(shown[0][name], [expected[name]]) for name in expected)


def test_an_agents_masked_action_drops_the_flow():
    assert routed(dtar.AgentRouter(lambda _: [2])) == [[0, -1, -1, -1, -1, -1]]


@pytest.mark.parametrize(
    ("actions", "fault"), [(1, "shape"), ([1.0], "whole"), ([4], "4 is no"), ([-1], "-1 is no")]
)
def test_what_is_no_action_is_named(actions, fault):
    with pytest.raises(dtar.IllegalMove, match=fault):
        routed(dtar.AgentRouter(lambda _: actions))


@pytest.fixture
def install(tmp_path, monkeypatch):
    def install(package, target):
        write_package(tmp_path, package, "routers", f"mine = {target}")
        monkeypatch.syspath_prepend(tmp_path)

    return install


def test_an_installed_router_is_known_by_its_name(install):
    with pytest.raises(dtar.InputError, match="unknown router 'mine'"):
        check_router_names(["mine"])
    install("one", "dtar.routers.domains.heuristics:Dijkstra")
    check_router_names(["mine"])
    assert isinstance(make_router("mine", small_world(), None, None, Config()), Dijkstra)


@pytest.mark.parametrize(
    ("targets", "fault"),
    [
        (["no_such_module:Router"], "No module named"),
        (["dtar:AgentRouter"], "with no arguments"),
        (["builtins:dict"], "no method route"),
        (["builtins:dict", "builtins:list"], "Several packages"),
    ],
)
def test_a_broken_entry_point_gets_one_message(install, targets, fault):
    for number, target in enumerate(targets):
        install(f"package{number}", target)
    with pytest.raises(dtar.InputError, match=fault):
        make_router("mine", small_world(), None, None, Config())
