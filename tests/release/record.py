"""Makes the folders of `stored/` that are missing, with the Python that has their release.

    RELEASE/.venv/bin/python -m tests.release.record

A folder that is there is never written again.
"""

import json
import os
import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from tests.release.folders import COMMANDS, INPUTS, KILLED_AT, STORED, commands_of
from tests.support.background import Background
from tests.support.commands import dtar

# Large, or made again from the rest, or with the name of the machine in it.
LEFT_OUT = shutil.ignore_patterns(
    "report.html", "figures", "*.tex", "*.md", "tensorboard", "ray.log", ".*"
)


def make(name, folder):
    for arguments in commands_of(name, folder):
        if folder.name in KILLED_AT:
            with Background(*arguments) as command:
                command.wait_until((folder / KILLED_AT[folder.name]).exists)
        else:
            dtar(*arguments)


def store(name, folder):
    record = shutil.copytree(folder, STORED / name, ignore=LEFT_OUT) / "run.json"
    if record.exists() and "report" in (facts := json.loads(record.read_text()))["stages"]:
        del facts["stages"]["report"]
        record.write_text(json.dumps(facts, indent=2) + "\n")


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"
    # Outside any checkout, since Ray's workers import from the current folder.
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
        shutil.copytree(INPUTS, scratch, dirs_exist_ok=True)
        release = dtar("--version").stdout.split()[-1]
        for name in COMMANDS:
            if name.startswith(f"{release}/") and not (STORED / name).exists():
                make(name, folder := Path(Path(name).name))
                store(name, folder)
