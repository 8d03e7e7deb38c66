"""The manual says what the product does: its keys, its links, its commands and its examples."""

import re
import shlex
import shutil
import sys
from pathlib import Path

import pytest
import typer

from dtar import plugins
from dtar.cli.commands import app
from dtar.cluster.session.startup import ray_session
from dtar.config.loading import preset_names
from tests.support import config_page
from tests.support.commands import settings
from tests.support.in_process import call
from tests.support.orbit_files import tle_text, walker_orbits

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
# The cluster tests follow that page, and the other two give the commands of hours of measuring.
NOT_FOLLOWED = ("cluster.md", "performance.md", "results.md")

QUICK_START = (
    "partition.population=8",
    "partition.generations=2",
    "partition.pick_candidates=2",
    "routing.steps=8",
    "train.steps=512",
    "train.batch=512",
    "train.workers=0",
    "evaluate.episodes=2",
)
# For the commands that make a run. The later commands and the examples inherit it from there.
MAKE_A_RUN = ("run", "partition", "tune", "study")
BRIEF_WINDOWS = (
    "links.flows=200",
    "links.window_seconds=30",
    "links.warm_up_seconds=30",
    "links.tick_seconds=30",
    "links.report_seconds=30",
    "partition.pick_episodes=1",
    "evaluate.snapshots=1",
)
BUDGETS = {
    "run": QUICK_START,
    "partition": QUICK_START,
    "capacity": ("evaluate.snapshots=1", "links.flows=200"),
    "train": ("train.steps=1024",),
    "tune": (*QUICK_START, "tune.episodes=2", "tune.rungs=1"),
    "study": (*QUICK_START[:4], "evaluate.episodes=1", "links.flows=200", "study.seeds=0"),
    "reproduce": (
        *QUICK_START,
        "reproduce.seeds=0",
        "reproduce.variants=default",
        "reproduce.baselines=elb",
        "reproduce.bound_episodes=0",
    ),
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def files_to_save(page):
    pattern = r"^Save this as `([^`]+)`.*?^```\w+\n(.*?)^```"
    return re.findall(pattern, page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page):
    for block in blocks(page, "sh"):
        for line in block.replace("\\\n", " ").splitlines():
            words = shlex.split(line, comments=True)
            if words[:1] == ["pip"]:
                break  # What follows needs a package of the user's. test_examples.py installs it.
            if words[:1] == ["dtar"] and "--address" not in words:
                yield words[1:]


def at_small_budget(words):
    if "--trials" in words:
        words[words.index("--trials") + 1] = "2" if "--resume" in words else "1"
    windows = BRIEF_WINDOWS if words[0] in MAKE_A_RUN else ()
    return [*words, *settings(*BUDGETS.get(words[0], ()), *windows)]


def test_the_configuration_page_matches_the_schema():
    assert config_page.PAGE.read_text() == config_page.expected_page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_of_a_page_leads_somewhere(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
        if not target.exists() or (anchor and anchor not in anchors):
            broken.append(f"{file}#{anchor}")
    assert not broken


def test_each_equation_lives_where_the_method_page_says():
    homes = re.findall(r"`(\w+)` in `([\w/]+\.py)`", (ROOT / "docs/method.md").read_text())

    assert len(homes) > 10
    for name, file in homes:
        assert re.search(rf"(def|class) {name}\b", (ROOT / file).read_text()), (name, file)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_gives_an_example_that_the_command_accepts(name):
    example = " ".join(call(name, "--help").stdout.split()).partition("Example: ")[2]
    program, command, *arguments = shlex.split(COMMANDS[name].epilog.removeprefix("Example: "))

    assert example.startswith(f"dtar {name}")
    assert (program, command) == ("dtar", name)
    COMMANDS[name].make_context(name, arguments)


@pytest.mark.parametrize("preset", preset_names())
def test_help_and_the_manual_name_each_preset(preset):
    assert re.search(rf"\b{preset}[,.]", call("config", "--help").stdout)
    assert f"| `{preset}` |" in config_page.PAGE.read_text()


@pytest.fixture(scope="module")
def users_folder(tmp_path_factory):
    """The files that the pages speak of, and one Ray for all their commands."""
    folder = tmp_path_factory.mktemp("user")
    orbits = tle_text(walker_orbits(inclination_deg=53.05))
    (folder / "starlink.tle").write_text(orbits)
    (folder / "cities.csv").write_text(
        "name,lat,lon\nLondon,51.5,-0.13\nTokyo,35.7,139.7\nLima,-12.0,-77.0\nLagos,6.5,3.4\n"
    )
    with ray_session(None, None):
        call(*at_small_budget(["run", "--out", folder / "runs/default"]))
        yield folder


@pytest.mark.slow
@pytest.mark.parametrize(
    "page",
    [
        page
        for page in PAGES
        if page.name not in NOT_FOLLOWED and (list(commands(page)) or blocks(page, "python"))
    ],
    ids=lambda page: page.name,
)
def test_the_commands_and_examples_of_a_page_run(page, users_folder, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(users_folder, tmp_path / "user"))
    monkeypatch.setattr(sys, "argv", ["example.py", "runs/default"])
    Path("examples").symlink_to(ROOT / "examples")
    for name, text in files_to_save(page):
        Path(name).write_text(text, encoding="utf-8")
    for words in commands(page):
        assert call(*at_small_budget(words)).stdout
    for example in blocks(page, "python"):
        plugins.registered.clear()
        exec(compile(example, page.name, "exec"), {"__name__": "__main__"})
