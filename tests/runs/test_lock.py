import subprocess
import sys

import pytest

from dtar.errors import InputError
from dtar.runs.lock import locked
from dtar.runs.requests import Request
from dtar.stages import pipeline

HOLD = """
import pathlib, sys
from dtar.runs.lock import locked
with locked(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


def test_a_lock_holds_against_another_process_until_its_holder_is_killed(tmp_path):
    command = [sys.executable, "-c", HOLD, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        with pytest.raises(InputError, match="Another DTAR process"), locked(tmp_path):
            pass
        holder.kill()
    with locked(tmp_path):
        assert holder.returncode < 0


def test_a_folder_in_use_is_refused_before_any_input_is_read(tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="Another DTAR process"):
        pipeline.run("no-such-config.yaml", tmp_path, Request())
