"""What `ray_session` refuses before any work starts."""

import http.server
import socket
import threading

import psutil
import pytest

from dtar.cluster.session.resources import (
    addable_nodes,
    autoscaler_ceiling,
    check_cpus,
    check_learner_fits,
)
from dtar.cluster.session.runtime_env import check_versions
from dtar.cluster.session.startup import ray_session
from dtar.config.sections.training import TrainConfig
from dtar.errors import InputError


def refusal(address=None, needs=None, log=None):
    before = psutil.Process().children()
    with pytest.raises(InputError) as refused, ray_session(address, log, needs):
        pass
    assert set(psutil.Process().children()) <= set(before)
    return str(refused.value)


def test_more_workers_than_this_machine_has_cpus_are_refused():
    workers = psutil.cpu_count() + 1
    message = refusal(needs=TrainConfig(workers=workers, envs=workers))
    assert f"train.workers is {workers}" in message
    assert "this machine" in message


def test_a_gpu_that_is_not_there_is_refused():
    import torch

    if torch.cuda.device_count():
        pytest.skip("this machine has a GPU")
    assert "train.gpus=0" in refusal(needs=TrainConfig(gpus=1))


def test_a_cluster_without_cpus_is_refused_even_for_partitioning():
    with pytest.raises(InputError, match="no CPU"):
        check_cpus(None, 0, "the cluster")


@pytest.mark.parametrize(
    "address",
    [
        "",
        "local",
        "6379",
        ":6379",
        "127.0.0.1:port",
        "127.0.0.1:70000",
        "ray://127.0.0.1:10001",
        "http://127.0.0.1:8265",
    ],
)
def test_an_address_of_the_wrong_form_is_refused(address):
    assert "must be HOST:PORT or auto" in refusal(address)


def test_an_address_where_nothing_listens_is_refused():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{reserved.getsockname()[1]}"
        assert f"No Ray cluster answers at {address}" in refusal(address)


def test_the_address_of_a_web_server_is_refused(monkeypatch):
    monkeypatch.setattr("dtar.cluster.session.joining.SECONDS_TO_ANSWER", 1)
    with http.server.HTTPServer(("127.0.0.1", 0), http.server.BaseHTTPRequestHandler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            assert "is no Ray head" in refusal(f"127.0.0.1:{server.server_port}")
        finally:
            server.shutdown()


def test_a_log_that_cannot_be_written_is_named(tmp_path):
    assert f"Cannot write {tmp_path}" in refusal(log=tmp_path)


def test_a_node_with_other_libraries_is_named_with_each_difference():
    ours = {"torch": "2.13.0+cpu", "numpy": "2.3.1", "numba": "0.62.0"}
    theirs = {"torch": "2.13.1+cu128", "numpy": "2.1.0", "numba": None}
    with pytest.raises(InputError) as refused:
        check_versions("second", theirs, ours)
    assert "numpy 2.1.0 (here 2.3.1), numba is missing (here 0.62.0)" in str(refused.value)
    assert "Node second" in str(refused.value)
    assert "torch" not in str(refused.value)


def test_an_autoscaling_cluster_counts_the_largest_workers_that_it_may_add():
    launcher = {
        "max_workers": 3,
        "head_node_type": "head",
        "available_node_types": {
            "head": {"resources": {"CPU": 2}, "max_workers": 0},
            "small": {"resources": {"CPU": 4}, "max_workers": 5},
            "large": {"resources": {"CPU": 16, "GPU": 1}, "max_workers": 2},
        },
    }
    assert autoscaler_ceiling(launcher, "CPU") == 2 + 2 * 16 + 4
    assert autoscaler_ceiling(launcher, "GPU") == 2
    assert addable_nodes(launcher) == [{"CPU": 4}, {"CPU": 16, "GPU": 1}]


def test_a_trials_learner_must_fit_on_one_node():
    nodes = [{"memory": 1e9}, {"CPU": 2.0}, {"CPU": 2.0}]
    check_learner_fits(TrainConfig(threads=2), nodes)
    with pytest.raises(InputError, match=r"train\.threads is 3,.* the largest node has 2"):
        check_learner_fits(TrainConfig(threads=3), nodes)


def test_a_trials_learner_needs_its_cpus_beside_its_gpu():
    nodes = [{"CPU": 16.0}, {"CPU": 2.0, "GPU": 1.0}]
    check_learner_fits(TrainConfig(threads=2, gpus=1), nodes)
    with pytest.raises(InputError, match="the largest node with a GPU has 2"):
        check_learner_fits(TrainConfig(threads=4, gpus=1), nodes)
