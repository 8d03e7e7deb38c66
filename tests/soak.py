"""Kills a small run with `kill -9` at random moments, and resumes it each time. Linux only.

    python -m tests.soak [--kills 20] [--seed 0]
    python -m tests.soak --interrupts 50

The stages take turns. Every file must be whole after the kill and after the resume, the partition
must be that of an unbroken run, and no process or temporary folder may stay behind.

With `--interrupts` it sends Ctrl-C or SIGTERM to `evaluate` and `capacity` instead. Each must end
with 130 and one line, and leave the run as it was.
"""

import argparse
import ctypes
import json
import os
import random
import re
import shutil
import signal
import subprocess
import tempfile
import time
from itertools import chain, cycle, islice, pairwise, product
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import torch
from safetensors.numpy import load_file

from dtar.cluster.session import cleanup
from dtar.runs.folder import RunFolder
from dtar.runs.layout import RESULTS
from dtar.runs.record import is_run
from dtar.runs.transaction import STAGING
from tests.support.background import Background
from tests.support.commands import DTAR, SMALL_WINDOWS, dtar, settings
from tests.support.in_process import contents
from tests.support.link_runs import partitioned

STAGES = "start", "partition", "train", "evaluate", "report"
STEPS = 8000
LONGER = "partition.generations=40", f"train.steps={STEPS}", "train.checkpoint_seconds=0.2"
RUN = "run", *settings(*SMALL_WINDOWS, *LONGER)
# A resumed training gives another policy, which fills other links and loses other flows.
ROWS_FOLLOW_THE_POLICY = "delays", "lost_flows", "bottlenecks", "course_links", "course_places"
SECONDS_BETWEEN_LOOKS = 0.01
SECONDS_TO_LEAVE = 30
PR_SET_CHILD_SUBREAPER = 36
FIRST_PROGRESS = {"evaluate": "Evaluating links", "capacity": "Sweeping"}
PROGRESS = re.compile(r"[A-Za-z ]+: ([\d,]+ of |done in ).*")
LONG_MEASUREMENT = settings("evaluate.snapshots=500", "links.flows=2000")


def read_page(file):
    assert file.read_text().rstrip().endswith("</html>"), "it is cut short"


READERS = {
    ".html": read_page,
    ".json": lambda file: json.loads(file.read_bytes()),
    ".npz": lambda file: dict(np.load(file)),
    ".parquet": pd.read_parquet,
    ".pt": lambda file: torch.load(file, weights_only=True),
    ".safetensors": load_file,
}


def start(folder):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return subprocess.Popen([*DTAR, *RUN, "--out", folder], **quiet)


def stage_of(folder):
    """The number of the stage that is under way."""
    record = folder / "run.json"
    return 1 + len(json.loads(record.read_bytes())["stages"]) if record.exists() else 0


def wait_for_stage(process, folder, stage):
    while (running := process.poll() is None) and stage_of(folder) < stage:
        time.sleep(SECONDS_BETWEEN_LOOKS)
    assert running or process.returncode == 0, f"The run in {folder} failed by itself."
    return time.monotonic()


def seconds_of_stages(folder):
    """Of an unbroken run, which it leaves in `folder`."""
    with start(folder) as process:
        beginnings = [wait_for_stage(process, folder, stage) for stage in range(len(STAGES) + 1)]
    return [end - beginning for beginning, end in pairwise(beginnings)]


def kill_in(stage, folder, seconds, rng):
    """Returns how far into the stage the kill came. One that comes too late is tried again."""
    while True:
        shutil.rmtree(folder, ignore_errors=True)
        with start(folder) as process:
            wait_for_stage(process, folder, stage)
            time.sleep(delay := rng.uniform(0, seconds))
            process.kill()
        if stage_of(folder) == stage:
            return delay
        seconds = delay


def check_whole(folder):
    if is_run(folder):
        RunFolder.open(folder).check_files(*chain(*RESULTS.values()))
    for file in folder.rglob("[!.]*"):
        if STAGING in file.parts:
            continue
        try:
            READERS.get(file.suffix, lambda _: None)(file)
        except Exception as error:
            raise AssertionError(f"{file} is not whole: {error}") from error


def check_finished(folder, unbroken):
    assert stage_of(folder) == len(STAGES), f"{folder} is not finished."
    for table in unbroken.glob("*.parquet"):
        ours, theirs = pd.read_parquet(folder / table.name), pd.read_parquet(table)
        if table.stem in ("satellites", "links", "front", "references"):
            pd.testing.assert_frame_equal(ours, theirs)
        elif table.stem == "training":
            assert (ours["steps"].diff().dropna() > 0).all() and ours["steps"].max() >= STEPS
        else:
            if table.stem in ROWS_FOLLOW_THE_POLICY:
                ours, theirs = (rows[rows["router"] != "dtar"] for rows in (ours, theirs))
            assert len(ours) == len(theirs), f"{folder / table.name} has other rows."


def check_nothing_stays(temporary):
    def living():
        return list(filter(cleanup.is_alive, psutil.Process().children(recursive=True)))

    deadline = time.monotonic() + SECONDS_TO_LEAVE
    while living() and time.monotonic() < deadline:
        time.sleep(0.2)
    assert not living(), f"Left running: {[process.name() for process in living()]}"
    assert not (left := list(temporary.glob("dtar-*"))), f"Left behind: {left}"


def soak(kills, rng, scratch):
    unbroken = scratch / "unbroken"
    dtar(*RUN, "--out", scratch / "first")  # It compiles, and so would mistime the stages.
    seconds = seconds_of_stages(unbroken)
    turns = cycle(rng.sample(range(len(STAGES)), len(STAGES)))
    for number, stage in enumerate(islice(turns, kills), start=1):
        folder = scratch / f"kill-{number}"
        delay = kill_in(stage, folder, seconds[stage], rng)
        print(f"Kill {number}, {delay:.2f} s into {STAGES[stage]}: ", end="", flush=True)
        check_whole(folder)
        dtar(*RUN, "--out", folder, "--resume")
        check_whole(folder)
        check_finished(folder, unbroken)
        check_nothing_stays(scratch)
        print("resumed to the end, with whole files and nothing left.", flush=True)


def interrupt(times, rng, scratch):
    run = partitioned(scratch / "run", "evaluate.link_routers=[summary-cost,flat,optimum]").path
    dtar("evaluate", run, "--policy", "pretrained")
    before = contents(run)
    turns = cycle(product(FIRST_PROGRESS, (signal.SIGINT, signal.SIGTERM)))
    for number, (command, sent) in enumerate(islice(turns, times), start=1):
        # The agent takes seconds to load, so only every fifth turn has it.
        agent = settings("evaluate.routers=dijkstra") if number % 5 else ("--policy", "pretrained")
        with Background(command, run, *LONG_MEASUREMENT, *agent) as job:
            job.wait_until(lambda first=FIRST_PROGRESS[command]: first in job.output)
            time.sleep(delay := rng.uniform(0, 1))
            sent_at = time.monotonic()
            job.interrupt(sent)
            seconds = time.monotonic() - sent_at
            said = [line for line in job.output.splitlines() if not PROGRESS.fullmatch(line)]
        assert said == ["Interrupted."], said
        assert contents(run) == before
        print(f"{number}: {sent.name} {delay:.2f} s into {command} ended it in {seconds:.2f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--interrupts", type=int, default=0)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    # Orphans then become this process's children, so none can go unseen.
    assert ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) == 0
    # Short enough for DTAR to keep Ray's sockets in it. It stays if a check fails.
    scratch = os.environ["TMPDIR"] = tempfile.mkdtemp(prefix="s", dir="/tmp")
    try:
        work, times = (
            (interrupt, arguments.interrupts) if arguments.interrupts else (soak, arguments.kills)
        )
        work(times, random.Random(arguments.seed), Path(scratch))
    finally:
        cleanup.kill(set(psutil.Process().children(recursive=True)))
    shutil.rmtree(scratch)
    print(f"All {times} runs ended as they should.")
