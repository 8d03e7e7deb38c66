"""The manual's pages, the commands in them, and the keys that make those commands quick."""

import re
import shlex
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# tests/cluster follows this page, on nodes of its own.
CLUSTER_PAGE = ROOT / "docs/cluster.md"

SHORT_SEARCH = (
    "partition.population=8",
    "partition.generations=2",
    "partition.pick_candidates=2",
    "routing.steps=8",
)
SHORT_TRAINING = "train.steps=512", "train.batch=512", "train.workers=0"
BRIEF_WINDOWS = (
    "links.flows=200",
    "links.window_seconds=30",
    "links.warm_up_seconds=30",
    "links.tick_seconds=30",
    "links.report_seconds=30",
    "partition.pick_episodes=1",
    "evaluate.snapshots=1",
)
SMALL_RUN = *SHORT_SEARCH, *SHORT_TRAINING, "evaluate.episodes=2", *BRIEF_WINDOWS


class Command(NamedTuple):
    words: list[str]
    shown: str = ""
    """The part of its output that the page shows, in an `output` block."""


def fenced(page):
    """The language and the text of each block of code."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def blocks(page, language):
    return [text for own, text in fenced(page) if own == language]


def files_to_save(page):
    pattern = r"^Save this as `([^`]+)`.*?^```\w+\n(.*?)^```"
    return re.findall(pattern, page.read_text(), re.MULTILINE | re.DOTALL)


def commands(page):
    """An `output` block belongs to the first command of the `sh` block before it."""
    found, first = [], 0
    for language, text in fenced(page):
        if language == "sh":
            first, lines = len(found), text.replace("\\\n", " ").splitlines()
            found += [Command(shlex.split(line, comments=True)) for line in lines]
        elif language == "output":
            found[first] = found[first]._replace(shown=text)
    return found


def dtar_arguments(command):
    """None for another program. `make run` is `dtar run`, once DTAR is installed."""
    program, *arguments = command.words
    return arguments if program == "dtar" or command.words == ["make", "run"] else None


def benchmark_arguments(command):
    """The module and its arguments, or None for another program."""
    is_one = re.match(r"python -m benchmarks\.", " ".join(command.words))
    return command.words[2:] if is_one else None
