"""From presets, files and `--set` to a checked Config.

Settings travel as flat dictionaries of dotted keys, so that a later source replaces single keys.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from dtar.catalogue.routers import check_router_names
from dtar.config.levels import DOMAIN_DEFAULTS, LEVEL, OWN_KEYS, check_level, searched_keys
from dtar.config.schema import Config
from dtar.config.section import Section
from dtar.config.sections.training import TrainConfig
from dtar.config.sections.tuning import SEARCHABLE, Range
from dtar.config.yaml_text import parse_yaml
from dtar.errors import InputError, suggestion
from dtar.io.text import read_text

PRESETS = Path(__file__).parent / "presets"
FILE_KEYS = ("constellation.elements", "traffic.cities", "traffic.demand")
MAX_CONFIG_BYTES = 2**18
# `tune.space.KEY` sets one key of the search space, or with null takes it out.
SPACE = "tune.space"


def load_config(
    source: str | Path | None = None, overrides: Iterable[str] = (), stored: Config | None = None
) -> Config:
    """The defaults or a run's `stored` config, then a preset or file, then each `KEY=VALUE`."""
    # First, since the value of `--set KEY VALUE` arrives as the source.
    changes = parse_overrides(overrides)
    values = ({} if source is None else _read_source(str(source), Path(), ())) | changes
    config = with_level(stored or Config(), values, is_stored=stored is not None)
    check_names_and_files(config)
    return config


def check_names_and_files(config: Config) -> None:
    """What the schema cannot know: that the routers are installed, and the files are there."""
    check_routers(config)
    check_input_files(config)


def check_routers(config: Config) -> None:
    check_router_names(config.evaluate.routers)
    check_router_names(config.evaluate.link_routers, "evaluate.link_routers")


def parse_overrides(overrides: Iterable[str]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for override in overrides:
        key, equals, text = (part.strip() for part in override.partition("="))
        if not equals or not key:
            raise InputError(f"--set {override}: write it as KEY=VALUE, such as seed=1.")
        is_path = key in FILE_KEYS and text not in ("", "null", "~")
        values |= _dotted({key: text if is_path else parse_yaml(text, f"--set {key}")})
    return _with_files_in(Path(), values)


def with_values(config: Config, values: Mapping[str, Any]) -> Config:
    """A checked copy of `config` with the given dotted keys replaced."""
    return with_defaults_and_values(config, {}, values)


def with_defaults_and_values(
    config: Config, defaults: Mapping[str, Any], values: Mapping[str, Any]
) -> Config:
    """As `with_values`, with new `defaults` under the `values`. Only the whole is checked."""
    current = flat_values(config)
    nested: dict[str, Any] = config.model_dump()
    for key, value in {**defaults, **values}.items():
        if key.startswith(f"{SPACE}."):
            nested["tune"]["space"] = _with_dimension(nested["tune"]["space"], key, value)
            continue
        if key not in current:
            raise InputError(_unknown_key(key, current))
        if isinstance(current[key], list):
            value = _as_list(value)
        section, _, name = key.rpartition(".")
        (nested[section] if section else nested)[name] = value
    if "train.minibatch" not in values:
        _fit_default_minibatch(nested["train"])
    changed = validated(nested)
    if any(key.startswith(SPACE) for key in (*defaults, *values)):
        _check_space(changed)
    return changed


def with_level(config: Config, values: Mapping[str, Any], is_stored: bool = False) -> Config:
    """As `with_values`, for a training: its level brings defaults, and refuses the other's keys."""
    current, defaults, was = flat_values(config), flat_values(Config()), config.train.level
    level = with_values(Config(), {LEVEL: values.get(LEVEL, was)}).train.level
    check_level(searched_keys(values), level, LEVEL in values)
    following: dict[str, Any] = {}
    if level != was:
        by_level = {"links": defaults, "domains": defaults | DOMAIN_DEFAULTS}
        following = {
            key: by_level[level][key]
            for key in DOMAIN_DEFAULTS
            if current[key] == by_level[was][key]
            and not (is_stored and key.startswith("partition."))
        } | {key: defaults[key] for key in OWN_KEYS[was]}
    elif is_stored and SPACE not in values:
        # The command that began a search may take a key out of the space that is out by now.
        out = {f"{SPACE}.{key}" for key in current.keys() - config.tune.space.keys()}
        values = {key: new for key, new in values.items() if new is not None or key not in out}
    changed = with_defaults_and_values(config, following, values)
    # A key that stays as it was fits both levels, so that what `dtar config` prints can be run.
    before, after = current | following, flat_values(changed)
    check_level(
        [key for key in values if after.get(key) != before.get(key)], level, LEVEL in values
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
    return _dotted(config.model_dump(mode="json"))


def changed_keys(before: Config, after: Config) -> list[str]:
    old = flat_values(before)
    return [key for key, value in flat_values(after).items() if value != old[key]]


def input_files(config: Config) -> dict[str, Path]:
    values = flat_values(config)
    return {key: Path(values[key]) for key in FILE_KEYS if values[key] is not None}


def check_input_files(config: Config) -> None:
    for key, path in input_files(config).items():
        if not _is_file(path):
            raise InputError(f"{key}: there is no file {path}. Check the path.")


def as_yaml(config: Config, ascii_only: bool = False) -> str:
    values = config.model_dump(mode="json")
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=not ascii_only)


def preset_names() -> list[str]:
    return sorted(path.stem for path in PRESETS.glob("*.yaml"))


def _read_source(source: str, folder: Path, extended_by: tuple[Path, ...]) -> dict[str, Any]:
    path = PRESETS / f"{source}.yaml" if source in preset_names() else folder / source
    if not _is_file(path):
        raise InputError(
            f"{source}: no such file or preset.{suggestion(source, preset_names())} "
            f"The presets are {', '.join(preset_names())}."
        )
    if path.resolve() in extended_by:
        raise InputError(f"{path}: `extends` leads back to this file. Remove the loop.")
    settings = parse_yaml(read_text(path, MAX_CONFIG_BYTES), str(path))
    if not isinstance(settings, dict | None):
        raise InputError(f"{path}: expected keys and values, such as `seed: 1`.")
    values = _with_files_in(path.parent, _dotted(settings or {}))
    base = values.pop("extends", None)
    known = flat_values(Config())
    for key in values:
        if key not in known and not key.startswith(f"{SPACE}."):
            raise InputError(f"{path}: {_unknown_key(key, known)}")
    if base is None:
        return values
    return _read_source(str(base), path.parent, (*extended_by, path.resolve())) | values


def _dotted(settings: Mapping[Any, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in settings.items():
        field = Config.model_fields.get(name)
        if field and isinstance(field.default, Section) and isinstance(value, dict | None):
            values |= {f"{name}.{key}": inner for key, inner in (value or {}).items()}
        else:
            values[str(name)] = value
    return values


def _with_files_in(folder: Path, values: dict[str, Any]) -> dict[str, Any]:
    """Makes the file keys absolute, taking relative ones from `folder`."""
    return {
        key: str((folder / _at_home(value)).absolute())
        if key in FILE_KEYS and value and isinstance(value, str)
        else value
        for key, value in values.items()
    }


def _at_home(path: str) -> Path:
    return Path(path).expanduser() if path.startswith("~/") else Path(path)


def _as_list(value: Any) -> Any:
    """Lets a list be written as `a,b` or as its only item."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return [value] if isinstance(value, int | float) else value


def _fit_default_minibatch(train: dict[str, Any]) -> None:
    """So that a small batch may be given alone."""
    batch, minibatch = train["batch"], train["minibatch"]
    is_domains = train["level"] == "domains"
    default = DOMAIN_DEFAULTS["train.minibatch"] if is_domains else TrainConfig().minibatch
    if minibatch == default and isinstance(batch, int | float) and 2 <= batch < minibatch:
        train["minibatch"] = max(int(batch) // 2, 2)


def _with_dimension(space: Any, key: str, dimension: Any) -> Any:
    searched = key.removeprefix(f"{SPACE}.")
    if not isinstance(space, dict):
        return space
    if dimension is not None:
        return space | {searched: _as_list(dimension)}
    if searched not in space:
        raise InputError(f"{key}: the space has no such key.{suggestion(searched, space)}")
    return {name: kept for name, kept in space.items() if name != searched}


def _check_space(config: Config) -> None:
    """Each value by itself. Whether values fit together is seen when they are drawn."""
    known = [key for key in flat_values(config) if key.startswith(SEARCHABLE)]
    for key, dimension in config.tune.space.items():
        if key not in known:
            raise InputError(
                f"{SPACE} takes the train, reward and agent keys, and {key!r} is none of them."
                f"{suggestion(key, known)}"
            )
        section, name = key.split(".")
        for value in (dimension.low, dimension.high) if isinstance(dimension, Range) else dimension:
            try:
                type(getattr(config, section)).model_validate({name: value})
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


def _unknown_key(key: str, known: Iterable[str]) -> str:
    inside = [name for name in known if name.startswith(f"{key}.")]
    if inside:
        return f"{key} is a group of keys. Set one of them, such as {inside[0]}."
    same_name = [name for name in known if name.rpartition(".")[2] == key.rpartition(".")[2]]
    hint = suggestion(key, same_name) or suggestion(key, known)
    if same_name and not hint:
        hint = f" Did you mean {same_name[0]!r}?"
    return f"unknown key {key!r}.{hint or ' `dtar config` lists the keys.'}"
