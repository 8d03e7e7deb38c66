from types import SimpleNamespace

import numpy as np
import pytest

from dtar.cluster.tuning.trials import RANDOM_TRIALS, Trial, best_trial, first_trial, propose
from dtar.cluster.tuning.tuner import Halving
from dtar.cluster.tuning.validation import DROPPING, Validation
from dtar.config.loading import as_yaml, load_config
from dtar.config.sections.tuning import Range, TuneConfig
from dtar.errors import InputError
from dtar.network.graph.adjacency import NONE
from dtar.routers.domains.heuristics import Dijkstra, LeastLoaded, MarginalCost, cheapest
from dtar.runs.requests import Request
from dtar.stages import tuning
from tests.support.commands import SMALL
from tests.support.small_worlds import small_world

DOMAINS = "train.level=domains"


def space(*overrides):
    return load_config(None, overrides).tune.space


def searched(config, count, score):
    trials = []
    for _ in range(count):
        trial = propose(config, trials) if trials else first_trial(config)
        value = score(trial.values)
        trial.status, trial.rungs = (
            ("failed", []) if value is None else ("completed", [{"score": value}])
        )
        trials.append(trial)
    return trials


def test_set_adds_replaces_and_removes_single_keys_of_the_space():
    changed = space(
        "tune.space.train.clip={low: 0.1, high: 0.3}",
        "tune.space.train.epochs=[2, 4]",
        "tune.space.reward.congestion_ms=null",
    )
    usual = space()
    kept = {key: value for key, value in usual.items() if key != "reward.congestion_ms"}
    assert changed == kept | {"train.clip": Range(low=0.1, high=0.3), "train.epochs": (2, 4)}


def test_a_space_survives_being_printed_and_read(tmp_path):
    config = load_config(
        None, [DOMAINS, "tune.space={agent.features: [[], [demand]], train.fast: [true]}"]
    )
    (tmp_path / "config.yaml").write_text(as_yaml(config))
    assert list(config.tune.space) == ["agent.features", "train.fast"]
    assert load_config(tmp_path / "config.yaml") == config


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("tune.space.train.clipp=[0.1]", "Did you mean 'train.clip'"),
        ("tune.space.routing.max_hops=[3]", "takes the train, reward and agent keys"),
        ("tune.space.train.clip=null", "has no such key"),
        ("tune.space.train.clip=[]", "tune.space.train.clip is"),
        ("tune.space.train.clip={low: 1}", "tune.space.train.clip.high: field required"),
        ("tune.space.train.clip={low: 2, high: 1}", "low must be less than high"),
        ("tune.space.train.entropy={low: 0, high: 1, log: true}", "low must be above 0"),
        ("tune.space.train.gamma={low: 0.5, high: 2}", "train.gamma has 2.0, but"),
        ("tune.space.train.epochs={low: 1.5, high: 3}", "train.epochs has 1.5, but"),
        ("tune.space.train.horizon=flow,week", "train.horizon has 'week', but"),
        ("tune.space={}", "tune.space"),
        ("tune.space={train.minibatch: [99999]}", "must not exceed batch"),
    ],
)
def test_a_faulty_space_is_refused_before_a_folder_is_made(override, message, tmp_path):
    request = Request([*SMALL, "partition.method=uniform", override])
    with pytest.raises(InputError, match=message):
        tuning.tune(None, tmp_path / "out", request)
    assert not (tmp_path / "out").exists()


def test_proposals_are_valid_new_and_of_their_keys_type():
    config = load_config(
        None,
        ["tune.space={train.batch: {low: 64, high: 512}}", "tune.space.train.minibatch=128,256"],
    )
    values = [trial.values for trial in searched(config, 12, lambda _: 1.0)]
    pairs = {(each["train.batch"], each["train.minibatch"]) for each in values}
    assert len(pairs) == 12
    assert all(type(batch) is type(mini) is int and mini <= batch for batch, mini in pairs)


def test_the_search_nears_the_optimum_and_learns_to_avoid_failures():
    config = load_config(None, [DOMAINS, "tune.space={reward.load: {low: 0, high: 10}}"])
    trials = searched(
        config, 30, lambda v: None if v["reward.load"] > 5 else abs(v["reward.load"] - 2)
    )
    assert best_trial(trials).values["reward.load"] == pytest.approx(2, abs=0.2)
    guided = trials[RANDOM_TRIALS + 1 :]
    assert np.mean([trial.status == "failed" for trial in guided]) < 0.25


def test_after_a_resume_the_earlier_trials_still_stop_a_poor_one_but_never_the_first():
    earlier = [Trial(number=1, values={}, status="stopped", rungs=[{"score": 0.5}])]

    def decision(number, score):
        halving = Halving(TuneConfig(), earlier)
        trial = SimpleNamespace(trial_id="new", config={"number": number})
        halving.on_trial_add(None, trial)
        return halving.on_trial_result(None, trial, {"budget": 1, "score": score})

    assert [decision(2, 0.4), decision(2, 0.6), decision(0, 0.6)] == [
        "CONTINUE",
        "STOP",
        "CONTINUE",
    ]


class Shedding:
    """Drops the flows of one domain."""

    def route(self, flows, rng):
        paths = MarginalCost().route(flows, rng)
        paths[flows.source == 0, 1:] = NONE
        return paths


class Detouring:
    """Takes any detour to keep off a loaded edge."""

    def route(self, flows, rng):
        return cheapest(flows, np.where(flows.working, (flows.loads + 1e-3) ** 12, np.inf))


def test_neither_dropped_flows_nor_detours_buy_a_good_score():
    judge = Validation(small_world(), episodes=4, hop_weight=1).judge
    fair, shedding, detouring = judge(MarginalCost()), judge(Shedding()), judge(Detouring())
    assert fair["score"] < judge(LeastLoaded())["score"] == 1 < judge(Dijkstra())["score"]
    assert shedding["peak_load"] < fair["peak_load"]
    assert shedding["score"] > DROPPING
    assert detouring["cv"] < fair["cv"]
    assert detouring["score"] > fair["score"]
