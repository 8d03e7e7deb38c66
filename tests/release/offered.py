"""What release 0.2.0 offered, frozen as data beside this file."""

from pathlib import Path

import yaml

import dtar
from tests.release.folders import LINKS
from tests.support.commands import settings
from tests.support.in_process import call

DEFAULTS_FILE = Path(__file__).with_name("defaults.yaml")
OFFERED = yaml.safe_load(Path(__file__).with_name("offered.yaml").read_text())
MANUAL = yaml.safe_load(Path(__file__).with_name("manual.yaml").read_text(encoding="utf-8"))
SATELLITES, DOMAINS, EPISODES = 24, 6, 2
SCENARIOS = {"normal", "surge", "fault"}


def dotted(config):
    """From nested keys to `group.key`."""
    groups = {name: keys for name, keys in config.items() if isinstance(keys, dict)}
    inner = {f"{name}.{key}": value for name in groups for key, value in groups[name].items()}
    return {name: value for name, value in config.items() if name not in groups} | inner


def resolved(*arguments):
    """What `dtar config` prints today."""
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return dotted(yaml.load(call("config", *arguments).stdout, loader))


def part_of(values, keys):
    return {key: values[key] for key in keys}


def routers_in(folder, table="episodes"):
    return set(dtar.load_run(folder).table(table)["router"])


DEFAULTS = dotted(yaml.safe_load(DEFAULTS_FILE.read_text()))
ROUTERS = DEFAULTS["evaluate.routers"]
BRIEF = [*LINKS, *settings("partition.generations=2", "train.steps=256", "evaluate.snapshots=2")]
if "links.tick_seconds" in resolved():  # A part of the budget, since the defaults have windows.
    BRIEF += settings("links.tick_seconds=120")
