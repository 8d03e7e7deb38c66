"""`--address`, on a real cluster of two nodes with one CPU each. The second has no DTAR."""

import pandas as pd
import pytest

from tests.support.commands import DTAR, SMALL, SMALL_WINDOWS, settings
from tests.support.namespaces import files_holding, network, wait_until
from tests.support.plugin_files import SHORTEST, given
from tests.support.studies import TINY, study_file

pytestmark = pytest.mark.cluster

HEAD = "127.0.0.2:6379"
SEARCH = "partition.method=uniform", "train.steps=1024", "tune={episodes: 2, rungs: 1, trials: 3}"


def start_node(machine, *role):
    machine.run(
        *("ray", "start", *role, "--num-cpus=1", f"--node-ip-address={machine.address}"),
        *("--min-worker-port=0", "--max-worker-port=0", f"--temp-dir={machine.temp}"),
    )


@pytest.fixture(scope="module")
def boot():
    with network() as boot:
        yield boot


@pytest.fixture(scope="module")
def head(boot):
    head = boot("head")
    start_node(head, "--head", "--port=6379", "--include-dashboard=false")
    return head


@pytest.fixture
def second(boot, head):
    second = boot("worker")
    second.hide_checkout()
    start_node(second, f"--address={HEAD}")
    yield second
    second.switch_off()


def start_dtar(machine, command, out, *overrides, world=SMALL, address=HEAD, env=None):
    arguments = command, *settings(*world, *overrides), "--out", out, "--address", address
    return machine.start(*DTAR, *arguments, env=env)


def refusal(job):
    error = job.finish(expect=2).stderr
    assert "Traceback" not in error
    return error.splitlines()[-1]


def ran_fitness_tasks(machine):
    return bool(files_holding(":task_name:fitness_task", machine.temp / "session_latest" / "logs"))


def has_rollout_worker(machine):
    return any(
        line.startswith("ray::") and "RolloutWorker" in line for line in machine.command_lines()
    )


def runs_a_job(machine):
    return any(line.startswith("ray::") and "/seed-" in line for line in machine.command_lines())


def runs_a_trial(machine):
    return any(line.startswith("ray::") and ".train" in line for line in machine.command_lines())


def completed_trials(folder):
    return pd.read_parquet(folder / "trials.parquet").query("status == 'completed'")


def test_more_workers_than_the_cluster_has_cpus_are_refused(head, tmp_path):
    message = refusal(start_dtar(head, "run", tmp_path, "train.workers=3"))
    assert "train.workers is 3" in message
    assert "the cluster has 1" in message
    assert not (tmp_path / "front.parquet").exists()


@pytest.mark.parametrize("token", ["a-wrong-token", None])
def test_a_driver_without_the_token_is_refused(head, tmp_path, token):
    env = {"RAY_AUTH_TOKEN": token} if token else {"RAY_AUTH_MODE": "disabled"}
    assert "share no token" in refusal(start_dtar(head, "partition", tmp_path, env=env))


def test_a_driver_outside_the_cluster_is_told_how_to_join(boot, head, tmp_path):
    message = refusal(start_dtar(boot("laptop"), "partition", tmp_path))
    assert f"ray start --address={HEAD} --num-cpus=0" in message


@pytest.mark.parametrize("level", [SMALL, SMALL_WINDOWS], ids=["domains", "links"])
def test_both_nodes_work_and_a_node_killed_in_training_does_not_cost_the_run(
    head, second, tmp_path, level
):
    overrides = "train.workers=2", "train.steps=8000", "train.checkpoint_seconds=0"
    job = start_dtar(head, "run", tmp_path, *overrides, world=level, address="auto")
    wait_until((tmp_path / "checkpoints/training.pt").exists, "the first checkpoint", job)
    job.inner.suspend()  # So that even a fast machine is still training when the node dies.
    assert ran_fitness_tasks(head) and ran_fitness_tasks(second)
    assert has_rollout_worker(head) and has_rollout_worker(second)

    second.switch_off()
    assert not (tmp_path / "policy").exists()
    job.resume()
    done = job.finish()

    assert pd.read_parquet(tmp_path / "training.parquet").steps.iloc[-1] >= 8000
    assert (tmp_path / "report.html").exists()
    assert second.address in (tmp_path / "ray.log").read_text()
    assert second.address not in done.stdout + done.stderr
    assert not files_holding(head.token.read_text(), tmp_path)


def test_a_node_killed_in_partitioning_does_not_change_the_result(head, second, tmp_path):
    overrides = "partition.generations=100", "train.checkpoint_seconds=0"
    job = start_dtar(head, "partition", tmp_path / "hurt", *overrides)
    wait_until(lambda: ran_fitness_tasks(second), "a task on the second node", job)
    second.switch_off()
    assert not (tmp_path / "hurt/front.parquet").exists()
    job.finish()

    start_dtar(head, "partition", tmp_path / "whole", *overrides).finish()
    hurt, whole = (pd.read_parquet(tmp_path / run / "front.parquet") for run in ("hurt", "whole"))
    pd.testing.assert_frame_equal(hurt, whole)


def test_a_reproduction_uses_both_nodes_and_outlives_one_of_them(head, second, tmp_path):
    variants = "default", "mlp", "no-demand", "late-forecast"
    overrides = (
        "train.steps=512",
        "reproduce.seeds=0",
        f"reproduce.variants={','.join(variants)}",
        "reproduce.baselines=qrlsn",
        "reproduce.bound_episodes=0",
    )
    job = start_dtar(head, "reproduce", tmp_path, *overrides)
    wait_until(lambda: runs_a_job(head) and runs_a_job(second), "a job on each node", job)
    second.switch_off()
    assert not (tmp_path / "report.html").exists()
    job.finish()

    episodes = pd.read_parquet(tmp_path / "episodes.parquet")
    assert set(episodes[episodes["router"] == "dtar"]["variant"]) == set(variants)
    assert not list(tmp_path.glob("jobs/*/*/*/error.txt"))


def test_a_study_uses_both_nodes(head, second, tmp_path):
    designs = "{four: {}, three: {constellation.terminals: 3}}"
    file = study_file(tmp_path, designs, "seeds: [0, 1]", "router: shortest")
    keys = settings(*TINY, "evaluate.link_routers=shortest")
    options = *keys, *given(SHORTEST), "--out", tmp_path / "out", "--address", HEAD
    job = head.start(*DTAR, "study", file, *options)
    wait_until(lambda: runs_a_job(head) and runs_a_job(second), "a job on each node", job)
    job.finish()

    rows = pd.read_parquet(tmp_path / "out/study.parquet").query("router == 'shortest'")
    assert rows.groupby(["design", "seed"]).size().tolist() == [3 * 2] * 4


def test_a_learner_that_fits_the_cluster_but_no_node_is_refused(head, second, tmp_path):
    message = refusal(start_dtar(head, "tune", tmp_path, *SEARCH, "train.threads=2"))
    assert "train.threads is 2" in message
    assert "the largest node has 1" in message
    assert not (tmp_path / "front.parquet").exists()


def test_a_search_runs_a_trial_on_each_node(head, second, tmp_path):
    job = start_dtar(head, "tune", tmp_path, *SEARCH)
    wait_until(lambda: runs_a_trial(head) and runs_a_trial(second), "a trial on each node", job)
    job.finish()

    assert completed_trials(tmp_path)["trial"].tolist() == [0, 1, 2]
    assert (tmp_path / "best.yaml").exists()


def test_a_search_whose_head_dies_ends_and_resumes_with_its_results(tmp_path):
    with network() as boot:
        head, second = boot("head"), boot("worker")
        start_node(head, "--head", "--port=6379", "--include-dashboard=false")
        start_node(second, f"--address={HEAD}")
        job = start_dtar(second, "tune", tmp_path, *SEARCH, "tune.trials=1000")
        wait_until((tmp_path / "best.yaml").exists, "the first result", job)

        head.switch_off()
        message = job.finish(expect=1).stderr
        kept = completed_trials(tmp_path)
        assert "Traceback" not in message
        assert message.count(f"head at {HEAD} no longer answers") == 1

        trials = len(pd.read_parquet(tmp_path / "trials.parquet")) + 1
        second.run(*DTAR, "tune", "--out", tmp_path, "--resume", "--trials", trials)

    assert len(completed_trials(tmp_path)) == trials
    pd.testing.assert_frame_equal(completed_trials(tmp_path).loc[kept.index], kept)
