"""The Ray that DTAR starts itself: what it is given, where it listens, and what it leaves."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from dtar.cluster.session.settings import CLUSTER_SWITCH
from tests.support.commands import DTAR, SMALL, settings
from tests.support.namespaces import PATIENCE, network, wait_until

TWO_SESSIONS = """
import json, logging, os, signal, sys, time, warnings
from pathlib import Path
import psutil
from dtar.cluster.session.startup import ray_session
from dtar.errors import RunError
from dtar.progress import say

log, before, seen = Path(sys.argv[1]), dict(os.environ), {"sessions": []}

def look_around():
    family = psutil.Process().children(recursive=True)
    raylet = next(process for process in family if process.name() == "raylet").environ()
    home = Path(raylet["HOME"])
    sockets = [each for one in (psutil.Process(), *family) for each in one.net_connections()]
    seen["sessions"].append({
        "environment": {name: raylet[name] for name in raylet if name.startswith("RAY_")},
        "home": str(home),
        "bootstrap": (home / "ray_bootstrap_config.yaml").read_text(),
        "token": Path(raylet["RAY_AUTH_TOKEN_PATH"]).read_text(),
        "listening": [each.laddr.ip for each in sockets if each.status == "LISTEN"],
    })
    return family

with ray_session(None, log):
    import ray
    ray.get(ray.remote(lambda: print("from a worker")).remote())
    logging.getLogger("ray.rllib").warning("from logging")
    warnings.warn("from warnings")
    os.write(2, b"from C++\\n")
    print("from print")
    with ray_session(None, log):
        say("progress")
    while "from a worker" not in log.read_text():
        time.sleep(0.1)
    family = look_around()
try:
    with ray_session(None, log):
        family += look_around()
        ray.get(ray.remote(lambda: 1 / 0).remote())
except RunError as error:
    seen["failure"] = str(error)

from dtar.cluster.session.cleanup import is_alive
seen["alive"] = [process.pid for process in family if is_alive(process)]
seen["changed"] = [name for name in before if os.environ.get(name) != before[name]]
seen["sigterm_is_default"] = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
print(json.dumps(seen))
"""
USERS_SCRIPT = """
import json, os
from pathlib import Path
import psutil, ray
import dtar.rllib
from dtar.cluster.session.resources import task_slots

os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
with dtar.rllib.ray_session():
    Path("~/from-script").expanduser().touch()
    ray.get(ray.remote(lambda: Path("~/from-task").expanduser().touch()).remote())
    homes = {child.name(): child.environ()["HOME"] for child in psutil.Process().children()}
    cpus = ray.cluster_resources()["CPU"]
    print(json.dumps({"homes": homes, "cpus": cpus, "slots": task_slots()}))
"""
OUT_OF_MEMORY = """
import time
from dtar.cluster.session.startup import ray_session
from dtar.errors import RunError

try:
    with ray_session(None, None):
        import ray
        ray.get(ray.remote(lambda: time.sleep(600)).remote())
except RunError as error:
    print(error)
"""
LOOPBACK = {"127.0.0.1", "::1", "::ffff:127.0.0.1"}


@pytest.fixture(scope="module")
def twice(tmp_path_factory):
    """Two sessions in one process, in surroundings that point elsewhere and have a long TMPDIR."""
    folder = tmp_path_factory.mktemp("twice")
    elsewhere = {
        "RAY_ADDRESS": "127.0.0.1:9",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/elsewhere",
        "TMPDIR": str(folder),
    }
    command = sys.executable, "-c", TWO_SESSIONS, folder / "ray.log"
    done = subprocess.run(
        command, env=os.environ | elsewhere, capture_output=True, text=True, timeout=PATIENCE
    )
    log = (folder / "ray.log").read_text()
    assert done.returncode == 0, done.stderr + log
    return json.loads(done.stdout) | {"stderr": done.stderr, "log": log}


def test_ray_is_started_with_settings_that_keep_it_on_this_machine(twice):
    assert len(twice["sessions"]) == 2
    for session in twice["sessions"]:
        assert session["home"] != str(Path.home())
        assert yaml.safe_load(session["bootstrap"]) == {"provider": {"type": "local"}}
        assert session["environment"]["RAY_USAGE_STATS_ENABLED"] == "0"
        assert session["environment"]["RAY_USAGE_STATS_REPORT_URL"] == "http://127.0.0.1:9/"
        assert "RAY_ADDRESS" not in session["environment"]
        assert session["listening"]
        assert set(session["listening"]) <= LOOPBACK


def test_chatter_goes_to_the_log_and_progress_to_standard_error(twice):
    assert twice["stderr"] == "progress\n"
    for source in "a worker", "logging", "warnings", "C++", "print":
        assert f"from {source}" in twice["log"]


def test_each_session_has_its_own_token_and_the_log_has_neither(twice):
    first, second = (session["token"] for session in twice["sessions"])
    assert first != second
    assert first not in twice["log"]
    assert second not in twice["log"]


def test_a_session_leaves_no_process_folder_or_setting_behind(twice):
    assert twice["alive"] == []
    assert not any(Path(session["home"]).exists() for session in twice["sessions"])
    assert twice["changed"] == []
    assert twice["sigterm_is_default"]


def test_a_failed_task_is_one_message_with_its_trace_in_the_log(twice):
    assert "ZeroDivisionError" in twice["failure"]
    assert "ray.log" in twice["failure"]
    assert "\n" not in twice["failure"]
    assert "Traceback" in twice["log"]


def printed_by(script, **variables):
    command, environment = (sys.executable, "-c", script), os.environ | variables
    return subprocess.check_output(command, env=environment, text=True, timeout=PATIENCE)


@pytest.fixture(scope="module")
def users_script(tmp_path_factory):
    """On one core, in the home of a head from `ray up`."""
    home = tmp_path_factory.mktemp("home")
    (home / "ray_bootstrap_config.yaml").write_text("{provider: {type: local}, max_workers: 4}")
    return home, json.loads(printed_by(USERS_SCRIPT, HOME=str(home)))


@pytest.mark.slow
def test_what_a_users_script_and_its_tasks_save_at_home_is_kept(users_script):
    home, seen = users_script
    assert {file.name for file in home.glob("from-*")} == {"from-script", "from-task"}
    assert seen["homes"]["gcs_server"] == seen["homes"]["raylet"] != str(home)


@pytest.mark.slow
def test_a_private_ray_has_only_the_cores_that_the_process_may_use(users_script):
    _, seen = users_script
    assert (seen["cpus"], seen["slots"]) == (1, 1)


@pytest.mark.slow
def test_a_task_that_never_fits_in_memory_ends_the_work_with_the_cause():
    hurried = {"RAY_memory_usage_threshold": "0.0001", "RAY_task_oom_retry_delay_base_ms": "1"}
    *_, message = printed_by(OUT_OF_MEMORY, **hurried).splitlines()
    assert message.startswith("Ray ran out of memory")


@pytest.mark.cluster
@pytest.mark.parametrize(
    ("number", "moment", "whole_group"),
    [
        (signal.SIGINT, "ray::fitness_task", True),
        (signal.SIGTERM, "gcs_server", False),
        (signal.SIGTERM, "ray::fitness_task", True),
        (signal.SIGKILL, "ray::fitness_task", False),
    ],
    ids=["ctrl-c", "sigterm-while-ray-starts", "sigterm-to-all", "kill-9"],
)
def test_a_stopped_run_listened_on_loopback_and_leaves_nothing(number, moment, whole_group):
    with network() as boot:
        machine = boot("laptop")
        endless = settings(*SMALL, "partition.generations=100000")
        # Without the switch in its surroundings, so that loopback is DTAR's own doing.
        job = machine.start("setsid", *DTAR, "partition", *endless, env={CLUSTER_SWITCH: None})
        wait_until(lambda: any(moment in line for line in machine.command_lines()), moment, job)
        wait_until(machine.listeners, "a socket", job)
        assert {address.strip("[]") for address, _ in machine.listeners()} <= LOOPBACK
        (home,) = {
            Path(process.environ()["HOME"])
            for process in machine.processes()
            if process.name() == "gcs_server"
        }

        (os.killpg if whole_group else os.kill)(job.inner.pid, number)
        done = job.finish(expect=None)
        if number == signal.SIGKILL:
            wait_until(lambda: not machine.command_lines(), "Ray to follow its driver")
        else:
            assert done.returncode == 130, done.stderr
            assert "Traceback" not in done.stderr
        assert machine.command_lines() == []
        assert not home.exists()
        assert list(machine.temp.iterdir()) == []
