"""The parts of `dtar tune --router` that need no Ray."""

import math
import re

import numpy as np
import pandas as pd
import pytest

from dtar.cluster.tuning.trials import Trial, best_trial, first_trial, must_wait, propose
from dtar.cluster.tuning.validation import RouterValidation, router_score, validation_of
from dtar.config.loading import load_config, with_values
from dtar.config.sections.tuning import Range, TuneConfig
from dtar.evaluation.links.throughput import throughput_table
from dtar.runs.requests import Request
from dtar.seeds import Stream
from dtar.stages.router_search import default_space, for_router
from tests.support.commands import SMALL_LINKS, settings
from tests.support.in_process import call
from tests.support.small_worlds import small_maker

HEAT, SPREAD = "routers.summary-cost.heat", "routers.flat-reported.spread"


def config_for(router, *overrides, source=None):
    return load_config(source, for_router(router, source, None, Request(overrides)).overrides)


def searched(config, count, score):
    trials = []
    for _ in range(count):
        trial = propose(config, trials) if trials else first_trial(config)
        trial.status, trial.rungs = "completed", [{"score": score(trial.values)}]
        trials.append(trial)
    return trials


def test_set_changes_single_keys_of_the_routers_own_space():
    space = config_for(
        "summary-cost",
        f"tune.space.{HEAT}=null",
        "tune.space.routers.summary-cost.cooling={low: 1, high: 2}",
    ).tune.space
    assert space.keys() == default_space("summary-cost").keys() - {HEAT}
    assert space["routers.summary-cost.cooling"] == Range(low=1, high=2)
    assert space["routers.summary-cost.temperature_ms"] == Range(low=1, high=80, log=True)


def test_a_file_may_hold_the_spaces_of_several_routers(tmp_path):
    file = tmp_path / "spaces.yaml"
    file.write_text(f"tune: {{space: {{{HEAT}: {{low: 1e-7, high: 1}}, {SPREAD}: [2, 4]}}}}")
    assert config_for("summary-cost", source=file).tune.space == {HEAT: Range(low=1e-7, high=1)}
    assert config_for("flat-reported", source=file).tune.space == {SPREAD: (2, 4)}
    unnamed = config_for("rehearsal-cost", source=file).tune.space
    assert unnamed.keys() == default_space("rehearsal-cost").keys()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--router dtar", "leave --router out"),
        ("--router flat", "flat has no settings"),
        ("--router optimum", "These have: summary-cost"),
        ("--router summary_cost", "Did you mean 'summary-cost'"),
        ("--router summary-cost --set tune.space.train.clip=0.1,0.2", "tunes summary-cost"),
        (f"--router summary-cost --set tune.space.{SPREAD}=1,2", "--router flat-reported"),
        (f"--set tune.space.{HEAT}=0,1", "tunes the training.* --router summary-cost"),
        (f"--router summary-cost --set tune.space.{HEAT}t=0,1", f"Did you mean '{HEAT}'"),
        (f"--router flat-reported --set tune.space.{SPREAD}=1,2.5", "spread has '2.5', but"),
    ],
)
def test_a_mistake_is_named_before_a_folder_is_made(words, message, tmp_path):
    small = settings(*SMALL_LINKS, "partition.method=uniform")
    done = call("tune", *small, *words.split(), "--out", tmp_path / "out", expect=2)
    assert re.search(message, done.stderr), done.stderr
    assert not (tmp_path / "out").exists()


def test_in_a_routers_many_settings_fifty_trials_improve_much_on_a_good_start():
    config = config_for("summary-cost")
    space, start = config.tune.space, first_trial(config).values

    def share(key, value):
        scale = math.log if space[key].log else float
        return (scale(value) - scale(space[key].low)) / (
            scale(space[key].high) - scale(space[key].low)
        )

    aims = {key: share(key, start[key]) for key in space}
    aims = {key: aim + math.copysign(0.15, 0.5 - aim) for key, aim in aims.items()}
    trials = searched(config, 50, lambda v: sum((share(k, v[k]) - aims[k]) ** 2 for k in v))
    assert best_trial(trials).rungs[0]["score"] < trials[0].rungs[0]["score"] / 3
    assert all(0 <= share(k, v) <= 1 for trial in trials for k, v in trial.values.items())


def test_whole_numbers_stay_whole_and_each_is_tried_once():
    config = config_for("flat-reported", f"tune.space={{{SPREAD}: {{low: 0, high: 5}}}}")
    config = with_values(config, {SPREAD: 9})
    spreads = [trial.values[SPREAD] for trial in searched(config, 7, lambda _: 1.0)]
    assert spreads[0] == 9
    assert sorted(spreads[1:]) == [0, 1, 2, 3, 4, 5]


def test_a_trial_waits_for_all_but_the_latest_results_and_ignores_those():
    config = config_for("summary-cost", "tune.parallel=3")
    trials = searched(config, 6, lambda values: values[HEAT])
    expected = propose(config, trials)
    trials[5].status = trials[4].status = "unfinished"
    assert not must_wait(config, trials)
    assert propose(config, trials) == expected
    trials[3].status = "unfinished"
    assert must_wait(config, trials)


def test_the_score_counts_normal_twice_and_charges_its_stretch_alone():
    figures = pd.DataFrame(
        {"lost_share": [0.0099, 0.0999, 0], "stretch": [1.6, 3, np.nan]},
        index=["normal", "surge", "fault"],
    )
    loss = math.log(0.01 * 0.01 * 0.1 * 1e-4) / 4
    assert router_score(figures, stretch_limit=2) == pytest.approx(loss)
    assert router_score(figures, stretch_limit=1.5) == pytest.approx(loss + 3)


def test_a_trial_plays_its_own_settings_and_weights_the_stretch_by_traffic():
    maker, noise = small_maker(*SMALL_LINKS), "routers.flat-reported.noise=1.4"
    config = config_for("flat-reported", "tune.episodes=3", noise, source="city-pairs")
    figures = RouterValidation(maker.links).judge(config)

    noisy = small_maker(*SMALL_LINKS, noise)
    lineup = noisy.lineup({"noisy": "flat-reported"})
    rows = throughput_table(noisy.links, lineup, range(3), Stream.VALIDATION, ["normal"])
    delay = rows["carried_gbps"] * rows["path_delay_ms"]
    assert figures["normal_stretch"] == pytest.approx(delay.sum() / (delay / rows["stretch"]).sum())
    assert figures["normal_stretch"] != pytest.approx(rows["stretch"].mean())


@pytest.mark.parametrize("rung", [{"score": 1.0, "live_reads": 9.0}, {"score": 1.0}])
def test_a_training_is_scored_by_the_weighted_stretch_unless_its_search_began_without(rung):
    maker = small_maker(*SMALL_LINKS)
    earlier = [Trial(number=0, values={}, status="completed", rungs=[rung])]
    validation = validation_of([maker.links], TuneConfig(episodes=3), earlier)
    figures = validation.judge(maker.make("summary-cost"), is_last=False)

    lineup = maker.lineup({"rival": "summary-cost"})
    rows = throughput_table(maker.links, lineup, range(3), Stream.VALIDATION)
    taken = rows["carried_gbps"] * rows["path_delay_ms"]
    sums = rows.assign(taken=taken, least=taken / rows["stretch"]).groupby("scenario").sum()
    expected = sums["taken"] / sums["least"] if "live_reads" in rung else rows["stretch"]
    assert (figures["score"], figures["stretch"]) == pytest.approx((1, expected.mean()))
