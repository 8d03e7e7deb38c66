"""The level that a policy is trained for: its own keys, and its defaults."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from dtar.config.marks import DomainDefault, ForLevel, Level
from dtar.config.schema import Config
from dtar.config.tree import dotted, mark_of, marked, may_change
from dtar.config.yaml_text import parse_yaml
from dtar.errors import InputError

LEVEL = "train.level"
PRESETS = Path(__file__).parent / "presets"


def domain_defaults() -> dict[str, Any]:
    """Where they differ from the schema's, which are the link level's."""
    own = {key: mark.value for key, mark in marked(Config, DomainDefault).items()}
    return paper_world() | dotted(Config, own)


def paper_world() -> dict[str, Any]:
    """The domain level has the paper's assumptions, which are those of `city-pairs`."""
    return {key: value for key, value in _city_pairs().items() if not key.startswith("train.")}


@cache
def _city_pairs() -> dict[str, Any]:
    return dotted(
        Config, parse_yaml((PRESETS / "city-pairs.yaml").read_text("utf-8"), "city-pairs")
    )


def following_values(current: dict[str, Any], level: Level, is_stored: bool) -> dict[str, Any]:
    """The values that change by themselves when a config goes to `level` from the other one."""
    defaults = dotted(Config, Config().model_dump(mode="json"))
    by_level = {"links": defaults, "domains": defaults | domain_defaults()}
    was = current[LEVEL]
    # The link level has two worlds, and a value of either is none that the user chose.
    other_world = _city_pairs() if was == "links" else {}
    following = {
        key: by_level[level][key]
        for key, default in by_level[was].items()
        if current[key] in (default, other_world.get(key, default))
        or mark_of(Config, key, ForLevel) == ForLevel(was)
    }
    if is_stored:  # It keeps its world, and the keys that its partition was made with.
        free = (key for key in following if may_change(Config, key, "train"))
        following = {key: following[key] for key in free if key not in paper_world()}
    return {key: value for key, value in following.items() if value != current[key]}


def check_level(keys: Iterable[str], level: Level, is_stated: bool) -> None:
    """Refuses `keys` that are for the other level. `is_stated` says that the user gave `level`."""
    for key in keys:
        mark = mark_of(Config, key, ForLevel)
        if mark is None or mark.level == level:
            continue
        if not mark.shapes_every_run:
            raise InputError(
                f"{key} has no effect with {LEVEL}={level}. Add --set {LEVEL}={mark.level}, or "
                "leave the key out. A preset or a file may have set it."
            )
        if not is_stated:
            raise InputError(
                f"{key} is a rule of the domain level. Add --set {LEVEL}=domains to train "
                f"under it, or --set {LEVEL}=links to change only that level's tables."
            )
