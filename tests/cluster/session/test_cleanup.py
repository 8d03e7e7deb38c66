import subprocess
import sys
import time
from pathlib import Path

import psutil

from dtar.cluster.session.cleanup import is_alive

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


def test_after_a_kill_no_orphan_makes_the_scratch_folder_again():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", WITH_A_CHILD], **pipes) as run:
        folder, child = run.stdout.readline().split()
        left = psutil.Process(run.pid).children()
        assert int(child) in [process.pid for process in left]
        run.kill()
    while any(map(is_alive, left)):
        time.sleep(0.05)
    assert not Path(folder).exists()
