import json
import shutil

import pytest

from tests.support.commands import SMALL, dtar, settings
from tests.support.in_process import call, contents

pytestmark = pytest.mark.usefixtures("without_ray")

BAD_SETTINGS = {
    "partition.domain=4": "Did you mean 'partition.domains'",
    "max_hops=4": "Did you mean 'routing.max_hops'",
    "routing=4": "routing is a group",
    "seed": "KEY=VALUE",
    "seed=-1": "seed",
    "seed=true": "seed",
    "seed=[": "seed",
    "routing.load_decay=1.5": "routing.load_decay",
    "routing.load_decay=.nan": "routing.load_decay",
    "routing.steps=2.5": "routing.steps",
    "constellation.pattern=ring": "constellation.pattern",
    "constellation.planes=100000": "planes",
    "train.minibatch=100000": "minibatch",
    "evaluate.routers=[dijkstar]": "Did you mean 'dijkstra'",
    "evaluate.routers=[]": "evaluate.routers",
    "partition.domains=1": "partition.domains",
    "partition.domains=49": "only 48 satellites",
    "partition.min_size=9": "partition.min_size",
    "partition.max_size=7": "partition.max_size",
    "traffic.cities=absent.csv": "absent.csv",
    "traffic.demand=absent.csv": "absent.csv",
    "constellation.elements=absent.tle": "absent.tle",
    "ground.max_range_km=1": "No traffic",
    "traffic.daily_mean=1e200": "traffic.daily_mean",
    "traffic.daily_mean=1e308": "traffic.daily_mean",
    "traffic={daily_mean: 1e-165, daily_swing: 0}": "No traffic",
}
RUN_COMMANDS = [
    ["train"],
    ["evaluate"],
    ["capacity"],
    ["report"],
    ["route", "--from", "Lima", "--to", "Paris"],
]


def refusal(*arguments):
    """The one message of a command that exits with 2."""
    output = call(*arguments, expect=2)
    assert output.stdout == ""
    (message,) = output.stderr.splitlines()
    return message


@pytest.fixture(scope="module")
def partitioned(tmp_path_factory):
    path = tmp_path_factory.mktemp("partitioned") / "run"
    call("partition", *settings(*SMALL, "partition.method=uniform"), "--out", path)
    return path


@pytest.mark.parametrize(("setting", "cause"), BAD_SETTINGS.items())
def test_a_bad_setting_is_named_and_neither_makes_nor_replaces_a_run(
    setting, cause, partitioned, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    before = contents(partitioned)
    assert cause in refusal("run", *settings(*SMALL, setting))
    assert not any(tmp_path.iterdir())
    for command in ("run", "partition"):
        assert cause in refusal(
            command, *settings(*SMALL, setting), "--out", partitioned, "--force"
        )
    assert contents(partitioned) == before


@pytest.mark.parametrize("command", ["run", "partition", "config", "inspect"])
def test_a_missing_config_is_named_with_the_nearest_preset(command):
    assert "absent.yaml" in refusal(command, "absent.yaml")
    assert "Did you mean 'paper'" in refusal(command, "papre")


@pytest.mark.parametrize("command", RUN_COMMANDS, ids=lambda words: words[0])
def test_a_folder_that_is_no_run_is_refused_and_left_alone(command, tmp_path):
    for path in (tmp_path, tmp_path / "absent"):
        assert f"{path} is no run" in refusal(*command, path)
    assert not any(tmp_path.iterdir())
    for record in ("<html>", "[]", "{}", '{"format": 1}'):
        (tmp_path / "run.json").write_text(record)
        assert "run.json" in refusal(*command, tmp_path)


def test_a_reproduction_is_told_from_a_run(tmp_path):
    (tmp_path / "reproduce.json").write_text("{}")
    assert f"dtar reproduce --out {tmp_path} --resume" in refusal("report", tmp_path)


def test_a_setting_without_its_equals_sign_is_named():
    assert "KEY=VALUE" in refusal("config", "--set", "train.steps", "5")


def test_a_folder_of_other_files_is_never_written_into(tmp_path):
    (tmp_path / "thesis.tex").write_text("Years of work")
    for out in (tmp_path, tmp_path / "thesis.tex"):
        assert str(out) in refusal("run", *settings(*SMALL), "--out", out, "--force")
    assert contents(tmp_path) == {"thesis.tex": b"Years of work"}


@pytest.mark.parametrize("command", RUN_COMMANDS, ids=lambda words: words[0])
def test_a_stage_that_needs_a_partition_says_so(command, partitioned, tmp_path):
    run = shutil.copytree(partitioned, tmp_path / "run")
    record = json.loads((run / "run.json").read_text())
    (run / "run.json").write_text(json.dumps(record | {"stages": {}}))
    assert "partition stage" in refusal(*command, run)


def test_a_stage_that_needs_a_policy_says_how_to_train_one(partitioned):
    before = contents(partitioned)
    assert "dtar train" in refusal("evaluate", partitioned)
    assert "--policy pretrained" in refusal("evaluate", partitioned)
    assert "evaluate.routers" in refusal("capacity", partitioned)
    assert "dtar train" in refusal(*RUN_COMMANDS[-1], partitioned, "--router", "dtar")
    assert contents(partitioned) == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run --out RUN", "--force"),
        ("partition --out RUN", "--force"),
        ("train RUN", "--force"),
        ("train RUN --force --set train.epoch=2", "train.epochs"),
        ("train RUN --force --set partition.domains=4", "partition.domains"),
        ("train RUN --resume --set routing.load_decay=0.5", "routing.load_decay"),
        ("evaluate RUN --set evaluate.episodes=0", "evaluate.episodes"),
        ("evaluate RUN --set constellation.planes=7", "constellation.planes"),
        ("evaluate RUN --set train.steps=7", "train.steps. Give it to `dtar train`."),
        ("evaluate RUN --policy absent", "absent is no run"),
        ("evaluate RUN --policy pretrain", "Did you mean 'pretrained'"),
        ("capacity RUN --loss 0", "--loss is 0"),
        ("capacity RUN --loss 1", "--loss is 1"),
        ("capacity RUN --loss nan", "--loss is nan"),
        ("capacity RUN --set constellation.planes=7", "`dtar capacity` cannot change"),
        ("capacity RUN --policy absent", "absent is no run"),
        ("route RUN --from Manilla --to Dalian", "'Manila'"),
        ("route RUN --from 120,14 --to Dalian", "latitude"),
        ("route RUN --from Manila --to Dalian --router ecnp", "'ecmp'"),
        ("route RUN --from Manila --to Dalian --at nan", "time"),
    ],
)
def test_a_refused_command_leaves_a_finished_run_untouched(arguments, cause, run_copy):
    before = contents(run_copy)
    assert cause in refusal(*(run_copy if word == "RUN" else word for word in arguments.split()))
    assert contents(run_copy) == before


def test_damaged_weights_leave_the_earlier_results(run_copy):
    (run_copy / "policy" / "weights.safetensors").write_bytes(b"cut short")
    before = contents(run_copy)
    assert "weights.safetensors is damaged" in refusal("evaluate", run_copy)
    assert contents(run_copy) == before


def test_the_real_process_exits_with_2_and_one_line():
    done = dtar("config", "--set", "sed=1", expect=2)
    assert (done.stdout, done.stderr) == ("", "error: unknown key 'sed'. Did you mean 'seed'?\n")
