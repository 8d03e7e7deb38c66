"""The commands that repeat a run."""

import shlex
from collections.abc import Mapping
from typing import Any

import yaml

from dtar.config.levels import LEVEL
from dtar.config.loading import FILE_KEYS, changed_keys, flat_values, with_level
from dtar.config.schema import Config
from dtar.runs.folder import RunFolder

NEW_FOLDER = "again"


def repeating_commands(folder: RunFolder) -> list[str]:
    """For a shell in the run folder, which holds the copies of the inputs."""
    config, evaluation = folder.portable_config, folder.record["stages"].get("evaluate")
    values = flat_values(config)
    defaults = with_level(Config(), {LEVEL: config.train.level})
    used = [key for key in changed_keys(defaults, config) if not key.startswith("reproduce.")]
    settings = _settings({key: values[key] for key in (LEVEL, *used)})
    later, capacity = _options(evaluation), folder.record["stages"].get("capacity")
    if folder.is_done("train") and evaluation and not later and not capacity:
        return [_command(f"run --out {NEW_FOLDER}", settings)]
    commands = [_command(f"partition --out {NEW_FOLDER}", settings)]
    if folder.is_done("train"):
        commands.append(f"dtar train {NEW_FOLDER}")
    if evaluation:
        commands.append(_command(f"evaluate {NEW_FOLDER}", later))
    if capacity:
        start = f"capacity {NEW_FOLDER} --loss {capacity['loss']}"
        if outages := capacity.get("outages"):
            start += f" --outages {','.join(outages)}"
        commands.append(_command(start, _options(capacity)))
    return [*commands, f"dtar report {NEW_FOLDER}"]


def _options(stage: Mapping[str, Any] | None) -> list[str]:
    if stage is None:
        return []
    policy = [f"--policy {shlex.quote(stage['policy'])}"] if stage["policy"] else []
    return _settings(stage["overrides"]) + policy


def _command(start: str, options: list[str]) -> str:
    return " \\\n    ".join([f"dtar {start}", *options])


def _settings(values: Mapping[str, Any]) -> list[str]:
    return [
        "--set " + shlex.quote(f"{key}={value if key in FILE_KEYS and value else _one_line(value)}")
        for key, value in values.items()
    ]


def _one_line(value: Any) -> str:
    # Inside a list, YAML puts no end-of-document mark after a plain value.
    return yaml.safe_dump([value], default_flow_style=True, width=2**30).strip()[1:-1]
