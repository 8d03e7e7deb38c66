import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from dtar.errors import InputError, RunError
from dtar.partition.front import Front, with_traffic_to_route
from dtar.runs.files import partial_of, write_bytes
from dtar.runs.folder import RunFolder
from dtar.runs.layout import CHECKPOINTS
from dtar.runs.requests import Request
from dtar.stages import pipeline, tuning
from dtar.stages.partitioning import Partitioning
from tests.support.commands import SMALL
from tests.support.disks import room_for_files_of
from tests.support.stored_runs import give_policy

CITIES = "name,latitude,longitude,population\nA,10,10,5\nB,20,100,5\nC,-20,-60,5\nD,40,-100,5\n"
needs_dev_full = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def partition(out, *overrides, **request):
    overrides = [*SMALL, "partition.method=uniform", *overrides]
    return pipeline.run(None, out, Request(overrides, **request), whole=False)


def contents(path):
    files = (file for file in path.rglob("*") if file.is_file() and file.name != ".lock")
    return {file: file.read_bytes() for file in files}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    cities = tmp_path_factory.mktemp("original") / "cities.csv"
    cities.write_text(CITIES)
    return partition(cities.parent / "run", f"traffic.cities={cities}").path


@pytest.fixture
def run(original, tmp_path):
    return Path(shutil.copytree(original, tmp_path / "run"))


@needs_dev_full
def test_a_write_that_fails_keeps_the_old_file_and_leaves_no_other(tmp_path):
    write_bytes(tmp_path / "file", b"old")
    partial_of(tmp_path / "file").symlink_to("/dev/full")
    with pytest.raises(RunError, match="No space left"):
        write_bytes(tmp_path / "file", b"new")
    assert contents(tmp_path) == {tmp_path / "file": b"old"}
    assert not partial_of(tmp_path / "file").is_symlink()


@pytest.mark.parametrize(
    ("overrides", "flags", "message"),
    [
        ([], {}, "already holds a partition"),
        (["seed=1"], {"resume": True}, r"cannot change seed \(from 0 to 1\)"),
        (["partition.domains=999"], {"force": True}, "only 48 satellites"),
    ],
)
def test_a_refused_command_changes_nothing(run, overrides, flags, message):
    before = contents(run)
    with pytest.raises(InputError, match=message):
        partition(run, *overrides, **flags)
    assert contents(run) == before


def test_a_folder_of_other_files_is_refused_and_gets_no_lock(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(InputError, match="is not empty"):
        partition(tmp_path, force=True)
    assert [file.name for file in tmp_path.iterdir()] == ["notes.txt"]


def test_force_may_take_its_input_from_the_run_that_it_replaces(run):
    (run / "baselines").mkdir()
    cities = (run / "inputs/cities.csv").rename(run / "baselines/places.csv")
    folder = partition(run, f"traffic.cities={cities}", force=True)
    assert Path(folder.config.traffic.cities).read_text() == CITIES
    folder = partition(run, f"traffic.cities={folder.config.traffic.cities}", force=True)
    assert len(folder.network().cities) == 4


def test_force_removes_the_old_copies_and_results_and_nothing_of_the_users(run):
    for name in "inputs/mine.txt", "best.yaml", "bounds.parquet", CHECKPOINTS["train"]:
        write_bytes(run / name, b"")
    partition(run, force=True)
    assert [file.name for file in (run / "inputs").iterdir()] == ["mine.txt"]
    assert not any((run / name).exists() for name in ("best.yaml", "bounds.parquet", "checkpoints"))


def test_force_on_a_disk_too_full_for_the_inputs_keeps_the_old_run(run, tmp_path):
    (tmp_path / "cities.csv").write_text(CITIES + "\n" * 100_000)
    before = contents(run)
    with room_for_files_of(50_000), pytest.raises(RunError, match=r"inputs/cities\.csv.* is kept"):
        partition(run, f"traffic.cities={tmp_path / 'cities.csv'}", force=True)
    assert before.items() <= contents(run).items()


def test_force_keeps_the_old_results_until_the_new_ones_are_done(run, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    old = RunFolder.open(run).labels()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Partitioning, "choose", interrupted)
        partition(run, "partition.domains=4", force=True)
    kept = RunFolder.open(run / "replaced/force-1")
    assert kept.labels().tolist() == old.tolist() and len(kept.network().cities) == 4

    assert partition(run, "partition.domains=4", force=True).labels().max() == 3
    assert not (run / "replaced").exists()


def test_a_partition_with_nothing_to_route_replaces_no_run(run, tmp_path):
    (tmp_path / "near.csv").write_text("name,latitude,longitude,population\nA,0,0,1\nB,5,40,1\n")
    overrides = [
        *SMALL,
        "partition.method=uniform",
        "partition.domains=2",
        "traffic.motion=frozen",
        f"traffic.cities={tmp_path / 'near.csv'}",
    ]
    before = contents(run)
    with pytest.raises(InputError, match="No traffic passes between domains"):
        pipeline.run(None, run, Request(overrides, force=True))
    assert contents(run) == before


def test_the_pick_passes_over_a_partition_that_no_flow_would_leave():
    front = Front(labels=None, scores=np.array([[0.2, 1, 9], [0.6, 2, 9], [1, 3, 9], [1, 4, 8]]))
    assert [with_traffic_to_route(front, chosen) for chosen in range(4)] == [0, 1, 1, 1]


@pytest.mark.parametrize("stage", CHECKPOINTS)
@pytest.mark.parametrize("content", [b"", b"PK\x03\x04 cut short", b"hello"])
def test_a_damaged_checkpoint_is_refused_before_ray_starts(run, stage, content):
    RunFolder.open(run).reset(stage)
    write_bytes(run / CHECKPOINTS[stage], content)
    with pytest.raises(InputError, match="is damaged"):
        pipeline.run(None, run, Request(resume=True))
    assert not (run / "ray.log").exists()


def test_a_policy_whose_checkpoint_is_gone_is_not_replaced_by_a_resume(run):
    RunFolder.open(run).finish("train", steps=4000)
    with pytest.raises(InputError, match="cannot be trained further"):
        pipeline.train(run, Request(["train.steps=9000"], resume=True))


def test_the_command_that_began_a_run_resumes_it_though_a_default_has_changed(tmp_path):
    overrides = [*SMALL, "partition.method=uniform"]
    then = [*overrides, "baselines.cdpar_gamma=0.99", "reproduce.full_baselines_for=paper"]
    pipeline.run("paper", tmp_path, Request(then), whole=False)

    resumed = pipeline.run("paper", tmp_path, Request(overrides, resume=True), whole=False)
    assert resumed.config.baselines.cdpar_gamma == 0.99

    changed = Request([*overrides, "baselines.cdpar_gamma=0.9"], resume=True)
    with pytest.raises(InputError, match=r"cannot change baselines\.cdpar_gamma"):
        pipeline.run("paper", tmp_path, changed, whole=False)


def test_a_file_that_names_todays_default_cannot_change_a_run_that_has_the_former(tmp_path):
    overrides, file = [*SMALL, "partition.method=uniform"], tmp_path / "config.yaml"
    partition(tmp_path / "run", "baselines.cdpar_gamma=0.99")
    file.write_text("baselines: {cdpar_gamma: 0.9}")
    with pytest.raises(InputError, match=r"cannot change baselines\.cdpar_gamma"):
        pipeline.run(str(file), tmp_path / "run", Request(overrides, resume=True), whole=False)


@pytest.mark.parametrize("source", [None, "default"])
def test_a_command_that_takes_a_key_out_of_the_search_space_can_be_repeated(tmp_path, source):
    overrides = [*SMALL, "partition.method=uniform", "tune.space.train.entropy=null"]
    for resume in (False, True):
        folder = pipeline.run(source, tmp_path, Request(overrides, resume=resume), whole=False)
        assert "train.entropy" not in folder.config.tune.space


def test_a_resume_with_fewer_steps_does_not_relabel_a_trained_run(run):
    give_policy(RunFolder.open(run))
    pipeline.run(None, run, Request(["train.steps=10"], resume=True), whole=False)
    assert RunFolder.open(run).config.train.steps == 4000


def test_a_search_does_not_move_into_a_trained_run(run):
    RunFolder.open(run).finish("train", steps=4000)
    with pytest.raises(InputError, match="Tune in another folder"):
        tuning.tune(None, run, Request(resume=True))


def test_a_record_from_before_a_key_existed_still_opens(run):
    record = json.loads((run / "run.json").read_text())
    del record["config"]["tune"], record["config"]["train"]["overlap"]
    (run / "run.json").write_text(json.dumps(record))
    assert len(RunFolder.open(run).labels()) == 48


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "Upgrade DTAR"),
        ({"stages": []}, "not a run's record"),
        ({"inputs": {"traffic.cities": {}}}, "not a run's record"),
    ],
)
def test_a_newer_or_damaged_record_is_refused(run, change, message):
    record = json.loads((run / "run.json").read_text())
    (run / "run.json").write_text(json.dumps(record | change))
    with pytest.raises(InputError, match=message):
        RunFolder.open(run)
