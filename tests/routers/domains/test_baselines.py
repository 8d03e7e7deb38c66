import json
import pickle
import subprocess
import sys
from functools import cache

import numpy as np
import pandas as pd
import pytest

from dtar import InputError, load_run
from dtar.catalogue.routers import BASELINES, LEARNED_BASELINES
from dtar.config.loading import with_values
from dtar.config.schema import Config
from dtar.config.sections.baselines import BaselinesConfig
from dtar.envs.domains.walk import Walk
from dtar.errors import RunError
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.models.q_learning.exploration import Explorer
from dtar.models.q_learning.q_function import MASKED_VALUE
from dtar.models.q_learning.q_table import QTable
from dtar.routers.domains.baselines.elb import Elb
from dtar.routers.domains.baselines.storage import load_baseline, save_baseline
from dtar.routers.domains.heuristics import Dijkstra
from dtar.stages.baselines import train_baseline
from tests.support.commands import dtar, settings
from tests.support.small_worlds import SQUARE, hand_flows, hand_world, small_world, unpadded

# So few gradient steps need a higher learning rate than the default.
QUICK = with_values(
    Config(), {"train.steps": 10_000, "baselines.envs": 32, "baselines.cdpar_learning_rate": 3e-3}
)
TINY = with_values(QUICK, {"train.steps": 600})


@cache
def trained(name):
    return train_baseline(name, small_world(), QUICK)


def scores(router):
    return evaluate_routers(small_world(), {"router": router}, 4).episodes.set_index("scenario")


def learned(name, config):
    arrays = train_baseline(name, small_world(), config).router.q.arrays()
    return np.concatenate([values.ravel() for values in arrays.values()])


def path(router, flows):
    return unpadded(router.route(flows, np.random.default_rng(0))[0])


@pytest.fixture
def busy_square():
    """Nearly all traffic crosses the edge from 0 to 1."""
    traffic = np.zeros((4, 4))
    traffic[0, 1], traffic[0, 2] = 100, 1
    return hand_world(SQUARE, traffic)


def test_elb_avoids_the_edge_that_is_busy_on_average_whatever_the_load_is_now(busy_square):
    router = Elb(busy_square, BaselinesConfig(elb_load_weight=0.1), masked=False)
    assert path(router, hand_flows(busy_square, [(0, 2)], loads=[0, 99, 0, 99])) == [0, 3, 2]


@pytest.mark.parametrize(("masked", "expected"), [(False, [0, 3, 2]), (True, [0, 1, 2])])
def test_elb_avoids_a_failed_edge_only_with_masks(busy_square, masked, expected):
    router = Elb(busy_square, BaselinesConfig(), masked)
    assert path(router, hand_flows(busy_square, [(0, 2)], down=[(2, 3)])) == expected


@pytest.mark.parametrize("name", LEARNED_BASELINES)
def test_a_learner_finds_the_shortest_paths(name):
    own, shortest = (scores(router).loc["normal"] for router in (trained(name).router, Dijkstra()))
    assert (own["success_rate"] == 1).all()
    assert own["hops"].mean() == pytest.approx(shortest["hops"].mean(), rel=0.02)


@pytest.mark.parametrize("name", BASELINES)
def test_under_faults_a_baseline_delivers_everything_only_with_masks(name):
    success = scores(trained(name).router).loc["fault", "success_rate"].mean()
    assert (success == 1) == name.endswith("-masked")


@pytest.mark.parametrize("name", ["qrlsn", "cdpar"])
def test_without_masks_a_learner_sees_no_link_state(name):
    world, q = small_world(), trained(name).router.q
    pairs, edges = [(0, 3), (4, 1)], world.graph.edges.tolist()
    calm = hand_flows(world, pairs)
    troubled = hand_flows(world, pairs, loads=np.arange(len(edges)), down=edges[:1])
    seen = [q.observe(Walk(flows, masked=False)) for flows in (calm, troubled)]
    assert np.array_equal(*seen)
    assert np.array_equal(q.values(seen[0]) != MASKED_VALUE, world.graph.edge_between[[0, 4]] >= 0)


def test_the_table_converges_on_the_discounted_return_of_the_papers_reward():
    config = with_values(QUICK, {"baselines.qrlsn_gamma": 0.5, "baselines.qrlsn_learning_rate": 1})
    one_way = hand_world([(0, 1), (1, 2)], [[0, 0, 1], [0] * 3, [0] * 3], steps=20)
    q = train_baseline("qrlsn", one_way, config).router.q
    reward, penalty = config.reward, config.baselines.hop_penalty
    hop = reward.direction - penalty
    expected = hop + 0.5 * (hop + reward.arrival - 2 * penalty)
    first_hop = q.values(q.observe(Walk(hand_flows(one_way, [(0, 2)]))))[0, 1]
    assert first_hop == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("name", ["qrlsn", "cdpar"])
def test_the_history_covers_the_steps_and_shows_the_reward_rising(name):
    history = trained(name).history
    assert list(history) == ["steps", "seconds", "reward"]
    assert (history["steps"] // 4096).tolist() == [1, 2, 2]
    assert 10_000 <= history["steps"].iloc[-1] <= 10_000 + 32 * small_world().max_hops
    assert history["reward"].iloc[-1] > history["reward"].iloc[0]


def test_elb_has_an_empty_history_with_the_same_columns():
    assert trained("elb").history.dtypes.equals(trained("qrlsn").history.dtypes)
    assert trained("elb").history.empty


def test_each_transition_leads_to_the_next_of_its_flow():
    world = small_world()
    explorer = Explorer(world, with_values(TINY, {"baselines.envs": 1}), masked=False)
    rounds = list(explorer.rounds(QTable(world), exploration=1))
    assert explorer.steps == sum(len(hops.action) for hops in rounds)
    for hops in rounds:
        assert hops.ended.tolist() == [False] * (len(hops.action) - 1) + [True]
        assert np.array_equal(hops.next_observation[:-1], hops.observation[1:])


@pytest.mark.parametrize("name", ["qrlsn", "cdpar-masked"])
def test_the_seed_decides_what_is_learned_and_the_load_term_does_not(name):
    first = learned(name, TINY)
    assert np.array_equal(first, learned(name, with_values(TINY, {"reward.load": 9})))
    assert not np.array_equal(first, learned(name, with_values(TINY, {"seed": 1})))


def test_a_network_that_diverges_is_reported():
    config = with_values(TINY, {"baselines.cdpar_learning_rate": 1e30})
    with pytest.raises(RunError, match="cdpar_learning_rate"):
        train_baseline("cdpar", small_world(), config)


@pytest.mark.parametrize("name", LEARNED_BASELINES)
def test_a_learner_routes_the_same_after_storing_and_after_pickling(name, tmp_path):
    save_baseline(name, tmp_path, small_world(), QUICK, *trained(name))
    expected = scores(trained(name).router)
    assert scores(load_baseline(name, tmp_path, small_world(), QUICK)).equals(expected)
    assert scores(pickle.loads(pickle.dumps(trained(name))).router).equals(expected)


@pytest.fixture
def stored(tmp_path):
    save_baseline("qrlsn", tmp_path, small_world(), QUICK, *trained("qrlsn"))
    return tmp_path


@pytest.mark.parametrize(
    "key",
    [
        "seed",
        "train.steps",
        "routing.fault_probability",
        "reward.direction",
        "baselines.hop_penalty",
        "baselines.envs",
        "baselines.qrlsn_learning_rate",
    ],
)
def test_a_stored_learner_is_refused_once_a_key_of_its_training_has_changed(stored, key):
    with pytest.raises(InputError, match=f"was trained with {key}="):
        load_baseline("qrlsn", stored, small_world(), with_values(QUICK, {key: 1}))


def test_a_stored_learner_outlasts_changes_that_cannot_reach_it(stored):
    keys = "routing.telemetry_delay", "reward.load", "train.epochs", "baselines.cdpar_hidden"
    config = with_values(QUICK, dict.fromkeys(keys, 7))
    table = load_baseline("qrlsn", stored, small_world(), config).q.table
    assert np.array_equal(table, trained("qrlsn").router.q.table)


def test_a_stored_learner_is_refused_on_another_graph(stored):
    with pytest.raises(InputError, match="another domain graph"):
        load_baseline("qrlsn", stored, hand_world(SQUARE), QUICK)


@pytest.mark.parametrize("file", ["weights.safetensors", "baseline.json"])
@pytest.mark.parametrize("content", [b"", b"[]", b"\xff" * 99])
def test_a_damaged_learner_is_refused_with_the_mend(stored, file, content):
    (stored / "baselines/qrlsn" / file).write_bytes(content)
    with pytest.raises(InputError, match=r"is damaged.*dtar evaluate"):
        load_baseline("qrlsn", stored, small_world(), QUICK)


@pytest.mark.slow
def test_evaluate_trains_what_is_missing_or_outdated_and_python_runs_it_without_ray(run_copy):
    with pytest.raises(InputError, match="is not trained"):
        load_run(run_copy).evaluate({"cdpar": "cdpar"})
    named = "evaluate.routers=[elb,qrlsn-masked,cdpar]"
    first = dtar("evaluate", run_copy, *settings(named)).stderr
    assert "Training qrlsn-masked" in first and "Training cdpar" in first
    again = dtar("evaluate", run_copy, *settings(named, "baselines.qrlsn_gamma=0.5")).stderr
    assert "Training qrlsn-masked" in again and "Training cdpar" not in again
    program = (
        "import dtar, sys; names = 'elb', 'qrlsn-masked', 'cdpar';"
        "rows = dtar.load_run(sys.argv[1]).evaluate({name: name for name in names});"
        "assert 'ray' not in sys.modules; print(rows['cv'].tolist())"
    )
    printed = subprocess.check_output([sys.executable, "-c", program, run_copy])
    assert json.loads(printed) == pd.read_parquet(run_copy / "episodes.parquet")["cv"].tolist()


@pytest.mark.slow
def test_a_cluster_trains_the_same_learners_as_this_process(run_copy):
    program = """
import sys
from dtar.cluster.session.startup import ray_session
from dtar.envs.domains.world import build_world
from dtar.runs.folder import RunFolder
from dtar.stages.baselines import baseline_routers, train_baseline

folder = RunFolder.open(sys.argv[1])
world = build_world(folder.network(), folder.labels())
with ray_session(None, None):
    there = baseline_routers(["qrlsn"], folder, world, folder.config, address="auto")["qrlsn"]
here = train_baseline("qrlsn", world, folder.config).router
assert (here.q.table == there.q.table).all()
train_baseline("cdpar", world, folder.config)
assert not sys.modules["ray"].is_initialized()
"""
    subprocess.run([sys.executable, "-c", program, run_copy], check=True)
    assert (run_copy / "baselines/qrlsn/baseline.json").is_file()
