"""The Tune example as a Ray job, on two nodes. The second has neither DTAR nor the run."""

import shutil

import pytest

from dtar.models.description import read_description
from tests.support.namespaces import CHECKOUT, network
from tests.support.rllib_runs import partitioned

pytestmark = pytest.mark.cluster


def start_node(machine, *role):
    machine.run(
        *("ray", "start", *role, f"--node-ip-address={machine.address}"),
        *("--min-worker-port=0", "--max-worker-port=0", f"--temp-dir={machine.temp}"),
    )


def test_the_tune_example_runs_through_ray_job_submit(tmp_path):
    run, out = partitioned(tmp_path / "run", "windows"), tmp_path / "out"
    upload = shutil.copytree(CHECKOUT / "examples", tmp_path / "upload")
    with network() as boot:
        head, second = boot("head"), boot("worker")
        second.hide_checkout()
        second.hide(run)
        # With no CPU on the head, every trial runs on the second node.
        start_node(head, "--head", "--port=6379", "--num-cpus=0", "--dashboard-host=127.0.0.1")
        start_node(second, f"--address={head.address}:6379", "--num-cpus=1")
        submit = "ray", "job", "submit", "--address=http://127.0.0.1:8265", "--working-dir", upload
        script = "python", "tune_ppo.py", run, "--out", out, "--iterations=1"
        done = head.run(*submit, "--", *script)

    assert "The best learning rate is" in done.stdout
    assert len(list(out.glob("PPO*/PPO*/checkpoint_*"))) == 2
    assert read_description(out / "policy").level == "links"
