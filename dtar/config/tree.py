"""A schema as a tree of any depth: its dotted keys, their marks, and the one merge."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple, TypeVar, get_origin

from pydantic.fields import FieldInfo

from dtar.config.marks import Change, ChangedBy
from dtar.config.section import FreeGroups, FreeKeys, Section
from dtar.errors import InputError, suggestion

Mark = TypeVar("Mark")


class Part(NamedTuple):
    """One name of a dotted key."""

    name: str
    field: FieldInfo | None
    """None for a name that the user chose."""
    group: type[Section] | None = None

    @property
    def is_table(self) -> bool:
        """It is one value, but `KEY.ENTRY` sets an entry of it, or with null takes that out."""
        return self.field is not None and get_origin(self.field.annotation) is dict


@cache
def parts_of(section: type[Section]) -> dict[str, Part]:
    """What `section` declares, by the names that users write."""
    parts = {}
    for attribute, field in section.model_fields.items():
        name, default = field.alias or attribute, field.default
        parts[name] = Part(name, field, type(default) if isinstance(default, Section) else None)
    return parts


def path_to(section: type[Section], key: str) -> list[Part]:
    """The parts of a key or a group. Empty if `section` has no such thing."""
    name, dot, rest = key.partition(".")
    part = parts_of(section).get(name) or _free_part(section, name)
    if part is None or not dot:
        return [part] if part else []
    if part.is_table:
        return [part, Part(rest, None)]
    inner = path_to(part.group, rest) if part.group else []
    return inner and [part, *inner]


def dotted(section: type[Section], settings: Mapping[Any, Any]) -> dict[str, Any]:
    """`settings`, with each group in them replaced by its keys."""
    values: dict[str, Any] = {}
    for name, value in settings.items():
        path = path_to(section, str(name))
        if path and (group := path[-1].group) and isinstance(value, dict | None):
            values |= {f"{name}.{key}": inner for key, inner in dotted(group, value or {}).items()}
        else:
            values[str(name)] = value
    return values


def merged(base: Section, values: Mapping[str, Any]) -> dict[str, Any]:
    """The nested values of `base`, with the dotted `values` in their places. None is checked."""
    nested = base.model_dump()
    for key, value in dotted(type(base), values).items():
        check_key(type(base), key)
        _put(nested, path_to(type(base), key), value)
    return nested


def check_key(section: type[Section], key: str) -> None:
    path = path_to(section, key)
    if path and not path[-1].group:
        return
    known = [name for name, part in declared(section) if not part.group]
    if path:
        example = next((name for name in known if name.startswith(f"{key}.")), f"{key}.NAME")
        raise InputError(f"{key} is a group of keys. Set one of them, such as {example}.")
    same_name = [name for name in known if name.rpartition(".")[2] == key.rpartition(".")[2]]
    hint = suggestion(key, same_name) or suggestion(key, known)
    if same_name and not hint:
        hint = f" Did you mean {same_name[0]!r}?"
    raise InputError(f"unknown key {key!r}.{hint or ' `dtar config` lists the keys.'}")


def declared(section: type[Section], prefix: str = "") -> Iterator[tuple[str, Part]]:
    """Every key and group that has a field, each group before its keys."""
    for name, part in parts_of(section).items():
        yield prefix + name, part
        if part.group:
            yield from declared(part.group, f"{prefix}{name}.")


def marked(section: type[Section], kind: type[Mark]) -> dict[str, Mark]:
    """The keys and groups that bear a mark of this `kind` themselves."""
    return {key: mark for key, part in declared(section) for mark in _marks(part, kind)}


def mark_of(section: type[Section], key: str, kind: type[Mark]) -> Mark | None:
    """The key's own mark of this `kind`, or else that of the nearest group around it."""
    marks = [mark for part in path_to(section, key) for mark in _marks(part, kind)]
    return marks[-1] if marks else None


def may_change(section: type[Section], key: str, change: Change) -> bool:
    mark = mark_of(section, key, ChangedBy)
    return mark is not None and change in mark.changes


def keys_changed_by(section: type[Section], change: Change) -> tuple[str, ...]:
    """A group that may change as a whole stands for its keys, and ends in a dot."""
    keys = dict(declared(section))
    fixed = [key for key in keys if not may_change(section, key, change)]
    found: tuple[str, ...] = ()
    for key, part in keys.items():
        is_whole = key not in fixed and not any(other.startswith(f"{key}.") for other in fixed)
        if is_whole and not any(group.endswith(".") and key.startswith(group) for group in found):
            found += (f"{key}." if part.group else key,)
    return found


def _put(nested: dict[str, Any], path: list[Part], value: Any) -> None:
    part, *inner = path
    if not inner:
        is_list = part.field and isinstance(nested.get(part.name), list | tuple)
        nested[part.name] = _as_list(value) if is_list else value
    elif part.group:
        _put(nested.setdefault(part.name, {}), inner, value)
    elif isinstance(table := nested[part.name], dict):  # If not, the schema has the message.
        nested[part.name] = _with_entry(table, inner[0].name, value, part.name)


def _with_entry(table: dict[str, Any], entry: str, value: Any, name: str) -> dict[str, Any]:
    if value is not None:
        return table | {entry: _as_list(value)}
    if entry not in table:
        hint = suggestion(entry, map(str, table))
        raise InputError(f"{entry} cannot be taken out: the {name} has no such key.{hint}")
    return {other: kept for other, kept in table.items() if other != entry}


def _as_list(value: Any) -> Any:
    """Lets a list be written as `a,b` or as its only item."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return [value] if isinstance(value, int | float) else value


def _free_part(section: type[Section], name: str) -> Part | None:
    # `summary_cost` is a slip for the declared `summary-cost`, and no name of the user's.
    if not name or name in section.model_fields or not issubclass(section, FreeGroups | FreeKeys):
        return None
    return Part(name, None, FreeKeys if issubclass(section, FreeGroups) else None)


def _marks(part: Part, kind: type[Mark]) -> list[Mark]:
    return [mark for mark in part.field.metadata if isinstance(mark, kind)] if part.field else []
