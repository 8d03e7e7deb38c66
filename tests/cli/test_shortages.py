"""A full disk under the output, and too little memory."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from dtar.stages import pipeline
from tests.support.commands import DTAR, SMALL, settings
from tests.support.in_process import call


@pytest.mark.parametrize(
    "arguments", [["--help"], ["--version"], ["inspect", "--json", *settings(*SMALL)]], ids=min
)
def test_output_to_a_full_disk_gives_one_line(arguments):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*DTAR, *arguments], stdout=full, stderr=subprocess.PIPE, text=True)
    message = "error: Could not write the output: No space left on device.\n"
    assert (done.returncode, done.stderr) == (1, message)


def too_much_for_torch(_):
    import torch

    torch.empty(2**60, dtype=torch.uint8)


@pytest.mark.parametrize("work", [lambda _: np.empty(2**60, np.uint8), too_much_for_torch])
def test_too_little_memory_gives_one_line(work, monkeypatch):
    monkeypatch.setattr(pipeline, "report", work)
    (line,) = call("report", "run", expect=1).stderr.splitlines()
    assert line.startswith("error: Out of memory.")
