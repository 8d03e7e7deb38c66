"""From `--set` to the two configs that every variant starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from dtar.catalogue.routers import check_router_names
from dtar.config.loading import (
    SPACE,
    changed_keys,
    flat_values,
    load_config,
    parse_overrides,
    with_values,
)
from dtar.config.schema import Config
from dtar.config.sizing import sized_if_known
from dtar.errors import InputError

# Ordinary keys that stand for one of ours.
ALIASES = {
    "seed": "reproduce.seeds",
    "train.steps": "reproduce.steps",
    "evaluate.bound_episodes": "reproduce.bound_episodes",
}
UNUSED = {
    "train.level": "each variant has its own level",
    "train.workers": "each job has one core",
    "train.threads": "each job has one core",
    "evaluate.trace": "no traces are kept",
}


@dataclass(frozen=True)
class Setup:
    default: Config
    preset: Mapping[str, Any]
    """Where the `paper` preset, under the same overrides, differs from `default`."""
    overrides: Mapping[str, Any]

    @classmethod
    def of(cls, overrides: Sequence[str]) -> Self:
        values = _own_values(overrides)
        default, paper = (
            sized_if_known(
                with_values(load_config(preset, ["train.level=domains", *overrides]), values)
            )
            for preset in (None, "paper")
        )
        preset = {key: flat_values(paper)[key] for key in changed_keys(default, paper)}
        return cls(default, preset, _as_stored(default, values))

    def with_overrides(self, overrides: Sequence[str]) -> Self:
        """For `--resume`, which starts from what was stored and not from today's defaults."""
        values = _own_values(overrides)
        default = with_values(self.default, values)
        check_router_names(default.evaluate.routers)
        return type(self)(default, self.preset, {**self.overrides, **_as_stored(default, values)})

    @property
    def paper(self) -> Config:
        return with_values(self.default, self.preset)


def _own_values(overrides: Sequence[str]) -> dict[str, Any]:
    values = parse_overrides(overrides)
    if searched := [key for key in values if key.startswith(f"{SPACE}.")]:
        raise InputError(f"{searched[0]} is for `dtar tune`, which is not run here. Leave it out.")
    # Checked under the name that the user gave.
    with_values(Config(), {key: values[key] for key in ALIASES if key in values})
    if "train.steps" in values:
        values.setdefault("reproduce.full_steps", 0)
    for ordinary, ours in ALIASES.items():
        if ordinary in values:
            value = values.pop(ordinary)
            if values.setdefault(ours, value) != value:
                raise InputError(f"{ordinary} and {ours} set the same thing here. Give one.")
    return values


def _as_stored(config: Config, keys: Mapping[str, Any]) -> dict[str, Any]:
    values = flat_values(config)
    return {key: values[key] for key in keys}
