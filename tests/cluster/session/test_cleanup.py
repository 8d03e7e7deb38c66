import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

from dtar.cluster.session.cleanup import JANITOR, is_alive, kill

# Like a process of Ray's that is still starting, the child makes the folder again and again.
WITH_A_CHILD = """
import os, subprocess, sys
from dtar.cluster.session.cleanup import scratch_folder
with scratch_folder() as folder:
    again = 'for _ in $(seq 100); do mkdir -p "$0"; sleep 0.1; done'
    env = os.environ | {"RAY_TMPDIR": str(folder)}
    child = subprocess.Popen(["sh", "-c", again, folder / "ray"], env=env)
    print(folder, child.pid, flush=True)
    sys.stdin.read()
"""
# A worker that hangs never notices that its Ray has gone.
WITH_A_STUCK_WORKER = """
import os, signal, sys
from dtar.cluster.session.startup import ray_session
with ray_session(None, None):
    import ray
    worker = ray.get(ray.remote(lambda: os.getpid()).remote())
    os.kill(worker, signal.SIGSTOP)
    print(worker, flush=True)
    sys.stdin.read()
"""
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}


def test_after_a_kill_no_orphan_makes_the_scratch_folder_again():
    with subprocess.Popen([sys.executable, "-c", WITH_A_CHILD], **PIPES) as run:
        folder, child = run.stdout.readline().split()
        left = psutil.Process(run.pid).children()
        assert int(child) in [process.pid for process in left]
        run.kill()
    while any(map(is_alive, left)):
        time.sleep(0.05)
    assert not Path(folder).exists()


@pytest.mark.cluster
def test_after_a_kill_a_stuck_worker_is_ended():
    with subprocess.Popen([sys.executable, "-c", WITH_A_STUCK_WORKER], **PIPES) as run:
        worker = psutil.Process(int(run.stdout.readline()))
        family = psutil.Process(run.pid).children(recursive=True)
        (janitor,) = [process for process in family if JANITOR in process.cmdline()]
        # Ray's own processes go first, so that the worker is nobody's child.
        run.send_signal(signal.SIGSTOP)
        kill({worker.parent()})
        run.kill()
    try:
        while is_alive(janitor):
            time.sleep(0.05)
        assert not is_alive(worker)
    finally:
        kill({worker})


@pytest.mark.cluster
def test_after_a_kill_rays_stuck_agents_are_ended():
    with subprocess.Popen([sys.executable, "-c", WITH_A_STUCK_WORKER], **PIPES) as run:
        raylet = psutil.Process(int(run.stdout.readline())).parent()
        family = psutil.Process(run.pid).children(recursive=True)
        (janitor,) = [process for process in family if JANITOR in process.cmdline()]
        # Each takes a title once it has started, which may overwrite its environment.
        while not (agents := [one for one in raylet.children() if "Agent" in one.cmdline()[0]])[1:]:
            time.sleep(0.05)
        for process in (*agents, run):
            process.send_signal(signal.SIGSTOP)
        kill({raylet})
        run.kill()
    try:
        while is_alive(janitor):
            time.sleep(0.05)
        assert not any(map(is_alive, agents))
    finally:
        kill(set(family))
