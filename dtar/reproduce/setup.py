"""From `--set` to the three configs that every variant starts from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from dtar.config.levels import LEVEL, domain_defaults, paper_world
from dtar.config.loading import (
    SPACE,
    changed_keys,
    check_names_and_files,
    flat_values,
    load_config,
    parse_overrides,
    with_defaults_and_values,
    with_values,
)
from dtar.config.plugin_names import check_names
from dtar.config.schema import Config
from dtar.config.sizing import sized_if_known
from dtar.errors import InputError

# Keys of `dtar run` that set a `reproduce` key here.
ALIASES = {
    "seed": "reproduce.seeds",
    "train.steps": "reproduce.steps",
    "evaluate.bound_episodes": "reproduce.bound_episodes",
}
REPORTS = ("links.reports", "links.report_seconds")
UNUSED = {
    LEVEL: "each variant has its own level",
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
    link_defaults: Mapping[str, Any]
    """The link level's defaults, where they are not the domain level's."""

    @classmethod
    def of(cls, overrides: Sequence[str]) -> Self:
        values = _own_values(overrides)
        given = parse_overrides(overrides) | values
        default, paper = (
            sized_if_known(_at_domain_level(load_config(preset, [f"{LEVEL}=domains"]), given))
            for preset in (None, "paper")
        )
        if default.partition.file is not None:
            raise InputError(
                "partition.file is for `dtar run`. A reproduction compares partitions of its own."
            )
        check_names_and_files(default)
        preset = {key: flat_values(paper)[key] for key in changed_keys(default, paper)}
        return cls(default, preset, _as_stored(default, values), link_defaults())

    def with_overrides(self, overrides: Sequence[str]) -> Self:
        """For `--resume`, which starts from what was stored and not from today's defaults."""
        values = _own_values(overrides)
        default = _at_domain_level(self.default, values)
        check_names(default, self.default)
        stored = {**self.overrides, **_as_stored(default, values)}
        return replace(self, default=default, overrides=stored)

    @property
    def link_steps(self) -> int:
        """By default as long as a run of that world trains."""
        asked = self.default.reproduce
        return asked.link_steps or (3 if self.links.links.window_seconds else 8) * asked.steps

    @property
    def paper(self) -> Config:
        return with_values(self.default, self.preset)

    @property
    def links(self) -> Config:
        """The link level's config. The number of domains and the hop budget are not yet sized."""
        keys = *self.link_defaults, *REPORTS
        own = {key: self.overrides[key] for key in keys if key in self.overrides}
        return with_defaults_and_values(self.default, self.link_defaults, own | {LEVEL: "links"})

    @property
    def link_world(self) -> dict[str, Any]:
        """The keys in which the link level's hardware and traffic are not the domain level's."""
        keys = [key for key in self.link_defaults if key in paper_world()]
        return _as_stored(self.links, dict.fromkeys(keys))


def link_defaults() -> dict[str, Any]:
    defaults = flat_values(Config())
    keys = (*domain_defaults(), "partition.domains", "routing.max_hops")
    return {key: defaults[key] for key in keys if not key.startswith("tune.")}


def _at_domain_level(config: Config, values: Mapping[str, Any]) -> Config:
    """Which of the two keys of reports fits is for the link level to say."""
    reports = {key: values[key] for key in REPORTS if key in values}
    others = {key: values[key] for key in values if key not in reports}
    return with_defaults_and_values(config, reports, others | {LEVEL: "domains"})


def _own_values(overrides: Sequence[str]) -> dict[str, Any]:
    values = parse_overrides(overrides)
    if searched := [key for key in values if key.startswith(f"{SPACE}.")]:
        raise InputError(f"{searched[0]} is for `dtar tune`, which is not run here. Leave it out.")
    # Checked under the name that the user gave.
    with_values(Config(), {key: values[key] for key in ALIASES if key in values})
    if "train.steps" in values:
        values.setdefault("reproduce.full_steps", 0)
        values.setdefault("reproduce.link_steps", values["train.steps"])
    for ordinary, ours in ALIASES.items():
        if ordinary in values:
            value = values.pop(ordinary)
            if values.setdefault(ours, value) != value:
                raise InputError(f"{ordinary} and {ours} set the same thing here. Give one.")
    return values


def _as_stored(config: Config, keys: Mapping[str, Any]) -> dict[str, Any]:
    values = flat_values(config)
    return {key: values[key] for key in keys}
