"""From presets, files and `--set` to a checked Config.

Settings travel as flat dictionaries of dotted keys, so that a later source replaces single keys.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from dtar.config.levels import LEVEL, PRESETS, check_level, domain_defaults, following_values
from dtar.config.marks import IfNotStored, InputFile
from dtar.config.plugin_names import check_names
from dtar.config.schema import Config
from dtar.config.sections.training import TrainConfig
from dtar.config.sections.tuning import SEARCHABLE, Range
from dtar.config.tree import check_key, dotted, marked, merged, path_to
from dtar.config.yaml_text import parse_yaml
from dtar.errors import InputError, suggestion
from dtar.io.text import read_text

FILE_KEYS = marked(Config, InputFile)
MAX_CONFIG_BYTES = 2**18
MAX_CONFIG_FILES = 100
SPACE, DESIGNS = "tune.space", "study.designs"
LINK_KEYS_BEFORE_WINDOWS = {
    f"links.{key}" for key in ("capacity_gbps", "polar_cutoff_deg", "reports", "flows")
}


def load_config(
    source: str | Path | None = None, overrides: Iterable[str] = (), stored: Config | None = None
) -> Config:
    """The defaults or a run's `stored` config, then a preset or file, then each `KEY=VALUE`."""
    # First, since the value of `--set KEY VALUE` arrives as the source.
    changes = parse_overrides(overrides)
    values = ({} if source is None else _read_source(str(source), Path(), (), count(1))) | changes
    config = with_level(stored or Config(), values, is_stored=stored is not None)
    check_names_and_files(config)
    return config


def check_names_and_files(config: Config) -> None:
    """What the schema cannot know: that the plug-ins are given, and the files are there."""
    check_names(config)
    check_input_files(config)


def parse_overrides(overrides: Iterable[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for override in overrides:
        key, equals, text = (part.strip() for part in override.partition("="))
        if not equals or not key:
            raise InputError(f"--set {override}: write it as KEY=VALUE, such as seed=1.")
        is_path = key in FILE_KEYS and text not in ("", "null", "~")
        values |= dotted(Config, {key: text if is_path else parse_yaml(text, f"--set {key}")})
    return _with_files_in(Path(), values)


def with_values(config: Config, values: Mapping[str, Any]) -> Config:
    """A checked copy of `config` with the given dotted keys replaced."""
    return with_defaults_and_values(config, {}, values)


def with_defaults_and_values(
    config: Config, defaults: Mapping[str, Any], values: Mapping[str, Any]
) -> Config:
    """As `with_values`, with new `defaults` under the `values`. Only the whole is checked."""
    nested = merged(config, {**defaults, **values})
    if "train.minibatch" not in values:
        _fit_default_minibatch(nested["train"])
    changed = validated(nested)
    if any(key.startswith(SPACE) for key in (*defaults, *values)):
        _check_space(changed)
    _check_reports(config, changed, dotted(Config, values))
    return changed


def with_level(config: Config, values: Mapping[str, Any], is_stored: bool = False) -> Config:
    """As `with_values`, for a training: its level brings defaults, and refuses the other's keys."""
    current = flat_values(config)
    level = with_values(Config(), {LEVEL: values.get(LEVEL, config.train.level)}).train.level
    check_level(_searched_keys(values), level, LEVEL in values)
    following = {}
    if level != config.train.level:
        following = following_values(current, level, is_stored)
    elif is_stored and SPACE not in values:
        # The command that began a search may take a key out of the space that is out by now.
        out = {f"{SPACE}.{key}" for key in current.keys() - config.tune.space.keys()}
        values = {key: new for key, new in values.items() if new is not None or key not in out}
    changed = with_defaults_and_values(config, following, values)
    # A key that stays as it was fits both levels, so that what `dtar config` prints can be run.
    # So does one that is as a stored run has it which was made before there was such a key.
    before, after = current | following, flat_values(changed)
    former = {key: mark.value for key, mark in marked(Config, IfNotStored).items()}
    moved = [key for key in values if after.get(key) != before.get(key)]
    check_level(
        [key for key in moved if former.get(key, ...) != after.get(key)], level, LEVEL in values
    )
    return changed


def validated(nested: Mapping[str, Any]) -> Config:
    try:
        return Config.model_validate(nested)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(part for part in fault["loc"] if isinstance(part, str))
        if key.startswith(SPACE):
            key = key.replace(".range", "").replace(".choices", "")
        given = "" if isinstance(fault["input"], dict) else f" is {fault['input']!r:.80}, but"
        raise InputError(f"{key}{given or ':'} {_reason(error)}.") from None


def flat_values(config: Config) -> dict[str, Any]:
    return dotted(Config, config.model_dump(mode="json"))


def changed_keys(before: Config, after: Config) -> list[str]:
    """A free key that only one of the two has counts too."""
    old, new = flat_values(before), flat_values(after)
    return [key for key in new | old if key not in old or key not in new or old[key] != new[key]]


def input_files(config: Config) -> dict[str, Path]:
    values = flat_values(config)
    return {key: Path(values[key]) for key in FILE_KEYS if _names_a_file(key, values[key])}


def check_input_files(config: Config) -> None:
    for key, path in input_files(config).items():
        if not _is_file(path):
            raise InputError(f"{key}: there is no file {path}. Check the path.")


def as_yaml(config: Config, ascii_only: bool = False) -> str:
    values = config.model_dump(mode="json")
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=not ascii_only)


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def _read_source(
    source: str, folder: Path, extended_by: tuple[Path, ...], reads: Iterator[int]
) -> dict[str, Any]:
    path = PRESETS / f"{source}.yaml" if source in preset_names() else folder / source
    if not _is_file(path):
        raise InputError(
            f"{source}: no such file or preset.{suggestion(source, preset_names())} "
            f"The presets are {', '.join(preset_names())}."
        )
    if path.resolve() in extended_by:
        raise InputError(f"{path}: `extends` leads back to this file. Remove the loop.")
    if next(reads) > MAX_CONFIG_FILES:
        raise InputError(
            f"{extended_by[0]}: `extends` leads to more than {MAX_CONFIG_FILES} files. Use fewer."
        )
    settings = parse_yaml(read_text(path, MAX_CONFIG_BYTES), str(path))
    if not isinstance(settings, dict | None):
        raise InputError(f"{path}: expected keys and values, such as `seed: 1`.")
    return _resolved(settings or {}, path, extended_by, reads)


def _resolved(
    settings: dict[Any, Any], path: Path, extended_by: tuple[Path, ...], reads: Iterator[int]
) -> dict[str, Any]:
    """The settings of the file at `path`, or of a design in it, over those that they extend."""
    values = _with_files_in(path.parent, dotted(Config, settings))
    if isinstance(designs := values.get(DESIGNS), dict):
        values[DESIGNS] = {
            name: _resolved(keys, path, extended_by, reads) if isinstance(keys, dict) else keys
            for name, keys in designs.items()
        }
    bases = values.pop("extends", None)
    try:
        for key in values:
            check_key(Config, key)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if not isinstance(bases, list):
        bases = [] if bases is None else [bases]
    inherited: dict[str, Any] = {}
    for base in bases:
        inherited |= _read_source(str(base), path.parent, (*extended_by, path.resolve()), reads)
    return inherited | values


def _names_a_file(key: str, value: Any) -> bool:
    is_path = key in FILE_KEYS and isinstance(value, str)
    return is_path and value not in ("", *FILE_KEYS[key].words)


def _with_files_in(folder: Path, values: dict[str, Any]) -> dict[str, Any]:
    """Makes the file keys absolute, taking relative ones from `folder`."""
    return {
        key: str((folder / _at_home(value)).absolute()) if _names_a_file(key, value) else value
        for key, value in values.items()
    }


def _at_home(path: str) -> Path:
    return Path(path).expanduser() if path.startswith("~/") else Path(path)


def _check_reports(before: Config, after: Config, values: Mapping[str, Any]) -> None:
    """A whole config, as any release's `dtar config` prints it, may have the wrong key as it is."""
    right, wrong = "reports", "report_seconds"
    if is_window := bool(after.links.window_seconds):
        right, wrong = wrong, right
    is_changed = getattr(before.links, wrong) != getattr(after.links, wrong)
    is_whole = f"links.{right}" in values or values.keys() >= LINK_KEYS_BEFORE_WINDOWS
    if f"links.{wrong}" in values and (is_changed or not is_whole):
        has, other = ("windows of time", "0") if is_window else ("snapshots", "240")
        raise InputError(
            f"links.{wrong} has no effect here, since this config has {has}. Set links.{right} "
            f"instead, or add links.window_seconds={other}."
        )


def _fit_default_minibatch(train: dict[str, Any]) -> None:
    """So that a small batch may be given alone."""
    batch, minibatch = train["batch"], train["minibatch"]
    is_domains = train["level"] == "domains"
    default = domain_defaults()["train.minibatch"] if is_domains else TrainConfig().minibatch
    if minibatch == default and isinstance(batch, int | float) and 2 <= batch < minibatch:
        train["minibatch"] = max(int(batch) // 2, 2)


def _searched_keys(values: Mapping[str, Any]) -> list[str]:
    """The keys that the settings of the search space among `values` name."""
    single = [key.removeprefix(f"{SPACE}.") for key in values if key.startswith(f"{SPACE}.")]
    return [*map(str, whole), *single] if isinstance(whole := values.get(SPACE), dict) else single


def _check_space(config: Config) -> None:
    """Each value by itself. Whether values fit together is seen when they are drawn."""
    known = [key for key in flat_values(config) if key.startswith(SEARCHABLE)]
    for key, dimension in config.tune.space.items():
        if key not in known:
            raise InputError(
                f"{SPACE} takes the train, reward and agent keys, and {key!r} is none of them."
                f"{suggestion(key, known)}"
            )
        group, _, name = key.rpartition(".")
        section = path_to(Config, group)[-1].group or Config
        for value in (dimension.low, dimension.high) if isinstance(dimension, Range) else dimension:
            try:
                section.model_validate({name: value})
            except ValidationError as error:
                if error.errors()[0]["loc"]:
                    reason = _reason(error)
                    raise InputError(f"{SPACE}.{key} has {value!r:.80}, but {reason}.") from None


def _reason(error: ValidationError) -> str:
    text = error.errors()[0]["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    return text[0].lower() + text[1:]


def _is_file(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:
        return False
