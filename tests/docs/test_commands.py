"""Follows each page as a reader would, at a small budget, and checks what is printed."""

import io
import shutil
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path

import pytest

from dtar import plugins
from tests.support.commands import settings
from tests.support.in_process import call
from tests.support.manual import (
    CLUSTER_PAGE,
    PAGES,
    ROOT,
    SHORT_SEARCH,
    SHORT_TRAINING,
    SMALL_RUN,
    blocks,
    commands,
    dtar_arguments,
    files_to_save,
)
from tests.support.manual_output import CHECKS, check_shape, expect
from tests.support.orbit_files import tle_text, walker_orbits

pytestmark = pytest.mark.slow

DEFAULT_RUN = ["run", "--out", "runs/default"]
# For the commands that make a run. The later commands and the programs inherit it from there.
BUDGETS = {
    "run": SMALL_RUN,
    "partition": SMALL_RUN,
    "tune": (*SMALL_RUN, "tune.episodes=2", "tune.rungs=1"),
    "study": (*SMALL_RUN, "study.seeds=0"),
    "reproduce": (
        *SHORT_SEARCH,
        *SHORT_TRAINING,
        "evaluate.episodes=2",
        "reproduce.seeds=0",
        "reproduce.variants=default",
        "reproduce.baselines=elb",
        "reproduce.bound_episodes=0",
    ),
}
NOTHING = "^$"
# What each of a page's programs prints, in their order.
PRINTS = {
    "tutorial.md": [NOTHING, NOTHING],
    "routers.md": [
        "carried_gbps live_reads router flat # 0.0 shortest # 0.0",
        "success_rate peak_load hops scenario router fault dijkstra # # # light-path # # #",
    ],
    "python.md": [
        r"router .*dtar # .* # \['P#-S#'.* served_gbps offered_gbps router shortest # # tuned # #",
        NOTHING,
        r"^(0\.\d+|1\.0)$",
        "(^| )#$",
    ],
}


def at_small_budget(arguments):
    words, budget = list(arguments), BUDGETS.get(arguments[0], ())
    if "--trials" in words:
        words[words.index("--trials") + 1] = "1"
    if "--resume" in words:  # It has the stored budget, and may only train further.
        budget = ["train.steps=1024"] * any(word.startswith("train.steps=") for word in words)
    return [*words, *settings(*budget)]


def has_commands(page):
    return page != CLUSTER_PAGE and any(map(dtar_arguments, commands(page)))


@pytest.fixture(scope="module")
def prepared(tmp_path_factory, shared_ray):
    """A folder with the files and the run that the pages speak of, and what that run printed."""
    folder = tmp_path_factory.mktemp("user")
    orbits = walker_orbits(12, 24, inclination_deg=53.05)  # Every city below is always covered.
    (folder / "starlink.tle").write_text(tle_text(orbits))
    (folder / "cities.csv").write_text(
        "name,lat,lon\nLondon,51.5,-0.13\nTokyo,35.7,139.7\nLima,-12.0,-77.0\nLagos,6.5,3.4\n"
    )
    with chdir(folder):
        return folder, call(*at_small_budget(DEFAULT_RUN)).stdout


@pytest.fixture
def default_output(prepared, tmp_path, monkeypatch):
    """The test works in its own copy of the folder."""
    folder, printed = prepared
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "user"))
    Path("examples").symlink_to(ROOT / "examples")
    return printed


@pytest.mark.parametrize("page", list(filter(has_commands, PAGES)), ids=lambda page: page.name)
def test_the_commands_of_a_page_print_what_they_should(page, default_output):
    for name, text in files_to_save(page):
        Path(name).write_text(text, encoding="utf-8")
    for command in filter(dtar_arguments, commands(page)):
        if (arguments := dtar_arguments(command)) in (["run"], DEFAULT_RUN):
            arguments, printed = DEFAULT_RUN, default_output
        else:
            printed = call(*at_small_budget(arguments)).stdout
        CHECKS[arguments[0]](printed, arguments)
        check_shape(printed, command.shown)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_programs_of_a_page_print_what_they_should(page, default_output, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["example.py", "runs/default"])
    for program, pattern in zip(blocks(page, "python"), PRINTS[page.name], strict=True):
        plugins.registered.clear()
        with redirect_stdout(io.StringIO()) as printed:
            exec(compile(program, page.name, "exec"), {"__name__": "__main__"})
        expect(printed.getvalue(), pattern)
