"""Makes the folders of `stored/` that are missing, with a checkout of the release.

    python -m tests.release.record CHECKOUT

A folder that is there is never written again.
"""

import json
import os
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from tests.release.folders import COMMANDS, KILLED_AT, STORED
from tests.support.background import Background
from tests.support.commands import dtar

# Large, or made again from the rest, or with the name of the machine in it.
LEFT_OUT = shutil.ignore_patterns(
    "report.html", "figures", "*.tex", "*.md", "tensorboard", "ray.log", ".*"
)


def make(name):
    arguments = *COMMANDS[name], "--out", name
    if name in KILLED_AT:
        with Background(*arguments) as command:
            command.wait_until(Path(name, KILLED_AT[name]).exists)
    else:
        dtar(*arguments)
    if name == "pretrained":
        dtar("evaluate", name, "--policy", "pretrained")


def store(name):
    record = shutil.copytree(name, STORED / name, ignore=LEFT_OUT) / "run.json"
    if record.exists() and "report" in (facts := json.loads(record.read_text()))["stages"]:
        del facts["stages"]["report"]
        record.write_text(json.dumps(facts, indent=2) + "\n")


if __name__ == "__main__":
    os.environ |= {"PYTHONPATH": str(Path(sys.argv[1]).resolve()), "OMP_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copy(STORED / "cities.csv", scratch)
        for name in COMMANDS:
            if not (STORED / name).exists():
                make(name)
                store(name)
