"""Runs the manual's benchmarks at a small budget, and checks that they print their figures."""

import importlib
import sys

import pytest
import torch

from benchmarks.agent_gain import RIVALS
from tests.support.commands import settings
from tests.support.in_process import call
from tests.support.manual import (
    BRIEF_WINDOWS,
    PAGES,
    SHORT_SEARCH,
    SMALL_RUN,
    benchmark_arguments,
    commands,
)
from tests.support.manual_output import expect

pytestmark = pytest.mark.slow

BENCHMARKS = [
    found for page in PAGES for found in map(benchmark_arguments, commands(page)) if found
]
BLOCKS = "partition.method=uniform", "routing.steps=8"
SMALL_BATCH = "train.batch=1024", "train.minibatch=512"
# These come after the page's own arguments, and so win.
BUDGETS = {
    "links": ["--snapshots", "1", *settings("evaluate.optimum_seconds=1")],
    "routing": settings(*BLOCKS, "links.flows=200"),
    "training": settings("partition.method=uniform", *SMALL_BATCH, "links.flows=200"),
    "partition": settings(*SHORT_SEARCH, "partition.generations=6", "partition.local_search=50"),
    "growth": settings(*BLOCKS, *SMALL_BATCH, "evaluate.link_routers=summary-cost"),
    "domain_size": ["default", *settings("routing.steps=8", *BRIEF_WINDOWS)],
}
# Sizes that no option sets.
CONSTANTS = {
    "partition": {"ANNEALING_MOVES": 10_000},
    "growth": {
        "SIZES": [(12, 24)],
        "WORKERS": [0],
        "GROUND": {"places": 30, "gateways": 3, "flows": 100},
    },
    "domain_size": {"DOMAINS": [8]},
}
PRINTS = {
    "links": [
        "summary-cost, both steps # ",
        "Simulated seconds a second flat-live in the engine # ",
        "The engine places # times as many flows as NetworkX",
    ],
    "routing": ["Flows a second", "The policy routes # times as many flows"],
    "training": ["sampling and learning DTAR # ", "DTAR trains # times as fast"],
    "partition": ["whole search DTAR, in Ray tasks # ", "Hypervolume.* local search # "],
    "growth": ["time_ratio memory_ratio 30 3 100 # ", "steps_per_second sampling_share 288 # "],
    "domain_size": ["8 domains of 36: normal #%", "18 domains of 16: normal #%"],
    "partition_gain": [
        rf"{name} over blocks all seeds 2 served #% \S+ points" for name in ("METIS", "the pick")
    ],
    "agent_gain": [rf"dtar over {name} all seeds 2 served #% \S+ points" for name in RIVALS],
}
# These benchmarks read runs, which this command makes at a budget of its own.
READS_RUNS_OF = {"partition_gain": "partition", "agent_gain": "run"}


@pytest.fixture(autouse=True)
def _threads_stay_as_they_were():
    threads = torch.get_num_threads()
    yield
    torch.set_num_threads(threads)


@pytest.mark.parametrize("words", BENCHMARKS, ids=" ".join)
def test_a_benchmark_prints_its_figures(words, tmp_path, monkeypatch, capfd):
    module, name = importlib.import_module(words[0]), words[0].removeprefix("benchmarks.")
    monkeypatch.chdir(tmp_path)
    budget, patterns = ["--rounds", "1", *BUDGETS.get(name, [])], [*PRINTS[name], "On # cores of "]
    if "--watch" in words:  # What follows it is a command of `dtar`.
        budget, patterns = settings(*SMALL_RUN), ['"seconds": #, "peak_gib": #']
    if name in READS_RUNS_OF:
        budget = []
        for seed, run in enumerate(words[1:]):
            call(READS_RUNS_OF[name], *settings(*SMALL_RUN, f"seed={seed}"), "--out", run)
    for constant, value in CONSTANTS.get(name, {}).items():
        monkeypatch.setattr(module, constant, value)
    monkeypatch.setattr(sys, "argv", [*words, *budget])
    module.main()

    expect(capfd.readouterr().out, *patterns)
