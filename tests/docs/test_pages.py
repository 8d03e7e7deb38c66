"""What can be checked of the manual without making a run: its length, links, keys and files."""

import re
import shlex

import pytest
import typer

from dtar.cli.commands import app
from dtar.config.loading import load_config, preset_names
from tests.support import config_page
from tests.support.commands import settings
from tests.support.in_process import call
from tests.support.manual import (
    CLUSTER_PAGE,
    PAGES,
    ROOT,
    benchmark_arguments,
    blocks,
    commands,
    dtar_arguments,
    fenced,
    files_to_save,
)
from tests.support.manual_output import CHECKS, check_shape, expect

COMMANDS = typer.main.get_command(app).commands
MOST_WORDS = 27_000
# Whatever runs these tests has done this.
SET_UP = ["make", "install"], ["source", ".venv/bin/activate"], ["make", "test"]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def test_the_manual_stays_short():
    assert sum(len(page.read_text().split()) for page in PAGES) <= MOST_WORDS


def test_the_readme_lists_every_page():
    assert all(f"](docs/{page.name}) |" in PAGES[0].read_text() for page in PAGES[1:])


def test_the_configuration_page_matches_the_schema():
    assert config_page.PAGE.read_text() == config_page.expected_page()


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.name)
def test_every_link_of_a_page_leads_somewhere(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else []
        anchors = [re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings]
        if not target.exists() or (anchor and anchor not in anchors):
            broken.append(f"{file}#{anchor}")
    assert not broken


def test_each_equation_lives_where_the_manual_says():
    homes = re.findall(r"`(\w+)` in `([\w/]+\.py)`", (ROOT / "docs/domain-level.md").read_text())

    assert len(homes) > 10
    for name, file in homes:
        assert re.search(rf"(def|class) {name}\b", (ROOT / file).read_text()), (name, file)


@each_page
def test_a_page_has_no_code_that_the_tests_pass_over(page):
    known = {"sh", "output", "python", "yaml", "csv", "bibtex"}

    assert {language for language, _ in fenced(page)} <= known
    for command in commands(page):
        if arguments := dtar_arguments(command):
            assert arguments[0] in CHECKS
        elif page != CLUSTER_PAGE:
            assert benchmark_arguments(command) or command.words[:2] in SET_UP, command


def test_dtar_accepts_the_arguments_that_the_cluster_page_sends():
    lines = [shlex.join(command.words) for command in commands(CLUSTER_PAGE)]
    sent = re.findall(r"(?:^dtar|submit.py(?: --)?|--no-deps job) (.+)", "\n".join(lines), re.M)

    assert len(sent) == 4
    for name, *arguments in map(shlex.split, sent):
        COMMANDS[name].make_context(name, arguments)


@each_page
def test_the_configs_of_a_page_load(page, tmp_path):
    saved = [text for _, text in files_to_save(page)]  # The page's commands use these.
    (tmp_path / "cities.csv").touch()
    for text in blocks(page, "yaml"):
        if text not in saved:
            (tmp_path / "shown.yaml").write_text(text)
            load_config(str(tmp_path / "shown.yaml"), ())


def test_the_example_tables_are_read_together(tmp_path):
    keys = "traffic.cities", "ground.gateways", "traffic.demand"
    for key, text in zip(keys, blocks(ROOT / "docs/input-files.md", "csv"), strict=True):
        (tmp_path / key).write_text(text, encoding="utf-8")
    printed = call("inspect", *settings(*(f"{key}={tmp_path / key}" for key in keys))).stdout

    expect(printed, r"Cities: 2\. Gateways: 2: Manaus \(40 Gbit/s\); Luz Demand in the file: #")


def test_shown_output_may_differ_in_its_figures_but_not_in_its_words():
    shown = "It can sell about 500 Gbit/s (99.1%).\nThe gateways are the limit, above all Luz."

    check_shape("Nothing is lost here. It can\nsell over 1,200 Gbit/s (100%).", shown)
    with pytest.raises(AssertionError):
        check_shape("Nothing is lost here. It can carry about 500 Gbit/s (99.1%).", shown)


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
