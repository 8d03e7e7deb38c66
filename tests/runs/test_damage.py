import re
import shlex
import shutil

import pytest

from dtar import InputError, load_run
from dtar.runs.folder import RunFolder
from dtar.runs.transaction import replace_all
from dtar.stages.checkpoints import load_training, save_training
from tests.support.commands import settings
from tests.support.in_process import call, contents
from tests.support.link_runs import partitioned
from tests.support.stored_runs import drop_hashes, give_policy, policy_contents, zero_the_end

ROUTE = "--from", "Manila", "--to", "Lima"
WHAT_IF = settings("links.capacity_gbps=50", "evaluate.link_routers=[]")
with_and_without_hashes = pytest.mark.parametrize("hashed", [True, False], ids=["new", "old"])


@pytest.fixture(scope="module")
def evaluated(tmp_path_factory):
    folder = partitioned(tmp_path_factory.mktemp("damage") / "my run")
    give_policy(folder)
    call("evaluate", folder.path, *WHAT_IF)
    return folder.path


@pytest.fixture
def hashed():
    return True


@pytest.fixture
def run(evaluated, tmp_path, hashed):
    path = shutil.copytree(evaluated, tmp_path / "my run")
    if not hashed:
        drop_hashes(path)
    return path


def refusal(*arguments):
    return call(*arguments, expect=2).stderr


def follow(message):
    (command,) = re.findall(r"`dtar (.*?)`", message)
    return call(*shlex.split(command))


def test_one_changed_byte_in_any_file_is_found(run):
    names = [name for name in contents(run) if name != "run.json"]
    assert len(names) == 17
    for name in names:
        content = bytearray((run / name).read_bytes())
        content[len(content) // 2] ^= 1
        (run / name).write_bytes(content)
        if name.endswith(".parquet"):
            with pytest.raises(InputError, match=f"{name} is damaged"):
                load_run(run).table(name.removesuffix(".parquet"))
    message = refusal("report", run)
    assert [name for name in names if f"{name} is damaged" not in message] == []


@with_and_without_hashes
@pytest.mark.parametrize("name", ["throughput.parquet", "links.parquet", "satellites.parquet"])
def test_a_lost_table_is_named_with_the_command_that_restores_it(run, name):
    content = (run / name).read_bytes()
    (run / name).unlink()
    message = refusal("report", run)
    assert f"{name} is missing" in message and not (run / "report.html").exists()
    follow(message)
    assert (run / name).read_bytes() == content
    assert list(RunFolder.open(run).record["stages"]) == ["partition", "train", "evaluate"]


@with_and_without_hashes
def test_another_runs_satellites_are_refused_and_restored(run, tmp_path):
    labels = RunFolder.open(run).labels().tolist()
    other = partitioned(tmp_path / "other", "partition.domains=4").path
    shutil.copy(other / "satellites.parquet", run)
    for command in ["report", run], ["evaluate", run], ["route", run, *ROUTE]:
        message = refusal(*command)
        assert "satellites.parquet" in message
    follow(message)
    assert RunFolder.open(run).labels().tolist() == labels


def test_a_partition_that_comes_out_differently_is_not_put_under_the_old_results(run):
    folder = RunFolder.open(run)
    front, satellites = folder.table("front"), folder.table("satellites")
    reversed_labels = satellites["domain"].to_numpy()[::-1]
    folder.write_table("satellites", satellites.assign(domain=reversed_labels))
    folder.write_table("front", front.assign(domains=[reversed_labels]))
    (run / "satellites.parquet").unlink()
    before = contents(run)
    assert "cannot be restored" in call("partition", "--out", run, "--resume", expect=1).stderr
    assert contents(run) == before


@with_and_without_hashes
def test_weights_that_end_in_zeros_route_nothing(run, tmp_path):
    call("route", run, *ROUTE)
    zero_the_end(run / "policy/weights.safetensors")
    assert re.search(
        r"policy\S* is damaged.*`dtar train .* --force`", refusal("route", run, *ROUTE)
    )

    borrower = partitioned(tmp_path / "borrower").path
    for policy in run, shutil.copytree(run / "policy", tmp_path / "alone"):
        assert "is damaged" in refusal("route", borrower, *ROUTE, "--policy", policy)


def test_another_policy_in_the_place_of_a_runs_own_is_refused(run):
    replace_all(run / "policy", policy_contents(scale=2))
    assert "is not the file that this run wrote" in refusal("evaluate", run)


def test_an_open_run_reads_the_tables_of_a_later_evaluation(run):
    opened = load_run(run)
    call("evaluate", run, *WHAT_IF, *settings("evaluate.snapshots=1"))
    assert opened.table("throughput")["snapshot"].max() == 0


@pytest.mark.slow
def test_a_lost_policy_is_restored_from_the_checkpoint_with_the_results_kept(run_copy):
    before = contents(run_copy)
    shutil.rmtree(run_copy / "policy")
    message = refusal("route", run_copy, *ROUTE)
    assert refusal("train", run_copy).endswith(message[message.index("Restore") :])
    assert "restored" in follow(message).stderr
    kept = {name: content for name, content in before.items() if not re.match("ray|tensor", name)}
    assert kept.items() <= contents(run_copy).items()


def test_zeros_inside_a_checkpoint_are_not_trained_on(run):
    import torch

    folder = RunFolder.open(run)
    save_training(folder, {"weights": torch.ones(5000)})
    assert load_training(folder)["weights"].sum() == 5000
    checkpoint = run / "checkpoints/training.pt"
    ones = torch.ones(1000).numpy().tobytes()
    checkpoint.write_bytes(checkpoint.read_bytes().replace(ones, bytes(len(ones)), 1))
    assert torch.load(checkpoint)["weights"].sum() == 4000
    with pytest.raises(InputError, match=r"training\.pt is damaged"):
        load_training(folder)
