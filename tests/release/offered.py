"""What release 03bc5d7 offered, frozen as data beside this file."""

from pathlib import Path

import yaml

from tests.support.in_process import call

DEFAULTS_FILE = Path(__file__).with_name("defaults.yaml")
OFFERED = yaml.safe_load(Path(__file__).with_name("offered.yaml").read_text())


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


DEFAULTS = dotted(yaml.safe_load(DEFAULTS_FILE.read_text()))
