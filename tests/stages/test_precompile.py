import os
import subprocess
import sys

import psutil

from dtar.compiled import is_cached
from dtar.stages.precompile import compiling_ahead, play_every_stage

WITH_A_HELPER = """
import psutil, sys
from dtar.stages.precompile import compiling_ahead
with compiling_ahead():
    print(*(child.pid for child in psutil.Process().children()), flush=True)
    sys.stdin.read()
"""


def test_no_helper_starts_once_the_stages_are_compiled():
    play_every_stage()
    before = psutil.Process().children()
    with compiling_ahead():
        assert psutil.Process().children() == before


def test_the_helper_of_a_first_run_ends_when_that_is_killed(tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", WITH_A_HELPER], env=cold, **pipes) as run:
        helper = psutil.Process(int(run.stdout.readline()))
        run.kill()
    while helper.is_running() and helper.status() != psutil.STATUS_ZOMBIE:
        psutil.wait_procs([helper], timeout=0.1)
    assert not list(tmp_path.rglob("*carry_day*"))


def test_a_function_that_numba_left_alone_needs_no_compiling():
    assert is_cached(play_every_stage)
