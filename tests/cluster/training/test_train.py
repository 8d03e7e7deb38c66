import pandas as pd
import pytest

from dtar import load_run
from dtar.cluster.session.startup import ray_session
from dtar.cluster.training.trainer import Trainer
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.routers.trained import PolicyRouter
from tests.support.commands import SMALL, settings
from tests.support.in_process import call
from tests.support.small_worlds import small_network, small_world


@pytest.fixture(scope="module", autouse=True)
def ray_running(finished_run):
    """One Ray for all these tests, started once the shared run has ended its own."""
    with ray_session(None, None):
        yield


def sampled_figures(trainer, world):
    router = PolicyRouter(trainer.policy)
    played = evaluate_routers(world, {"dtar": router}, 8, scenarios=["normal"]).episodes
    return played[["peak_load", "hops"]].mean()


@pytest.mark.parametrize(
    "how",
    [
        pytest.param(("train.workers=0",), id="batched"),
        pytest.param(
            ("train.workers=1", "train.fast=false"), id="stock worker", marks=pytest.mark.slow
        ),
    ],
)
def test_training_improves_on_the_untrained_policy(how):
    world = small_world()
    with Trainer(world, small_network("agent.choice=sample", *how).config) as trainer:
        before = sampled_figures(trainer, world)
        while trainer.steps < 4000:
            trainer.iterate()
        after = sampled_figures(trainer, world)
    assert trainer.history[-1]["reward"] > trainer.history[0]["reward"]
    assert (after < 0.8 * before).all(), (before, after)


@pytest.mark.slow
def test_one_seed_gives_the_same_partition_weights_and_episodes_twice(finished_run, tmp_path):
    call("run", *settings(*SMALL, "evaluate.trace=true"), "--out", tmp_path)
    first, second = load_run(finished_run), load_run(tmp_path)
    assert first.config.train.workers >= 1
    weights = [(run.path / "policy/weights.safetensors").read_bytes() for run in (first, second)]
    assert weights[0] == weights[1]
    for name in ("satellites", "front", "episodes", "link_episodes"):
        pd.testing.assert_frame_equal(first.table(name), second.table(name), check_exact=True)


@pytest.mark.slow
def test_the_paper_preset_learns_and_its_policy_routes(tmp_path):
    brief = "partition.method=uniform", "train.workers=0", "evaluate.routers=[dtar]"
    call("run", "paper", *settings(*SMALL, *brief, "train.steps=2500"), "--out", tmp_path)
    run = load_run(tmp_path)
    training = run.table("training")
    assert training["steps"].iloc[-2] < 2500 <= training["steps"].iloc[-1]
    assert training["reward"].iloc[-1] > training["reward"].iloc[0]
    assert (run.table("episodes")["success_rate"] == 1).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "tiny",
    [
        ("constellation={planes: 1, per_plane: 2}", "partition.domains=2"),
        ("constellation.planes=2", "partition.domains=16", "routing.telemetry_delay=2"),
    ],
    ids=["one edge", "one satellite in each domain"],
)
def test_a_tiny_case_goes_through_every_stage(tiny, tmp_path):
    brief = "routing.steps=5", "train.steps=500", "train.workers=0", "evaluate.routers=[dtar]"
    call("run", *settings(*SMALL, *tiny, *brief), "--out", tmp_path)
    episodes = load_run(tmp_path).table("episodes")
    assert (episodes.query("scenario == 'normal'")["success_rate"] == 1).all()
    assert (tmp_path / "report.html").exists()
