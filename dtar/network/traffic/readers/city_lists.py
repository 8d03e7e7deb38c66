"""The places in a tree of JSON or XML: GeoJSON, KML, and lists of gateways of any layout."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from dtar.errors import InputError
from dtar.io.columns import Record, heading_key
from dtar.io.numbers import is_number, parse_decimal
from dtar.io.sheet import Sheet, tidy
from dtar.io.text import printable, quoted
from dtar.io.tree import Node
from dtar.network.traffic.readers.city_columns import (
    FORMS,
    HEADINGS,
    LAST_RESORT_NAMES,
    MAX_PLACES,
    MAX_UNREAD,
    REQUIRED,
    Listing,
    Subject,
    looked_at,
    made_name,
    place_key,
    within_limit,
)

# Keys whose value is both coordinates, in an order that the key leaves open or states.
_PAIRS = ("coordinates", "coordinate", "coords", "coord", "position", "pos", "location", "loc")
_LATITUDE_FIRST = ("latlng", "latlon", "latlong")
_LONGITUDE_FIRST = ("lnglat", "lonlat")
# Parts of a place's own description, as against places within it.
_GEOMETRY = {"geometry", "point", "multigeometry"}
_PARTS = {*_GEOMETRY, *_PAIRS, *_LATITUDE_FIRST, *_LONGITUDE_FIRST, "geo", "geolocation", "gps"}
_PARTS |= {"properties", "attributes", "fields", "tags", "extendeddata", "schemadata"}
_NAMED_VALUES = {"data", "simpledata"}
# These have coordinates, but say how to show the map.
_VIEWS = {"lookat", "camera", "center", "centre", "view", "viewport", "bounds", "bbox"}
_VIEWS |= {"meta", "metadata"}
# In XML, "text" is the text of an element that has attributes.
_NAMES = (*HEADINGS["name"], *LAST_RESORT_NAMES, "text")
_WANTED = {key for keys in HEADINGS.values() for key in keys}
_WANTED |= {*_NAMES, *_PAIRS, *_LATITUDE_FIRST, *_LONGITUDE_FIRST, "type"}
_NUMBERS = (*REQUIRED, "population")
_DEGREES = tuple(key for name in REQUIRED for key in HEADINGS[name] if key not in ("x", "y"))
_GIVEN_ONCE = {key for name in _NUMBERS for key in HEADINGS[name]}


class _Entry(NamedTuple):
    node: Node
    values: dict[str, str]
    headings: dict[str, str]
    """For each key of the values, how it was written."""
    point: tuple[str, str] | None
    """Latitude and longitude, or a pair as it was written. None for a shape, or no position."""
    pair_key: str = ""
    """The key of a pair whose order is open."""


def listed_places(root: Node, path: Path, subject: Subject) -> Listing:
    """The places in the tree. Their table holds the notes and words the mistakes."""
    found = _entries(root, path)
    entries: list[_Entry] = []
    points = 0
    while points <= MAX_PLACES and (entry := next(found, None)):
        entries.append(entry)
        points += entry.point is not None
    if not points:
        raise InputError(f"{path}: no entry is a point with a latitude and a longitude. {FORMS}")
    records: list[Record] = []
    table = Sheet(
        path,
        lambda: tidy((line, [cells[key] for key in _NUMBERS]) for line, cells in records),
        None,
        row_word="line" if entries[0].node.line else "entry",
    )
    headings = _headings(entries)
    records += within_limit(table, _records(entries, table, subject, headings.keys() - REQUIRED))
    _note_choices(entries, table)
    return Listing(table, records, headings)


def _headings(entries: list[_Entry]) -> dict[str, str]:
    """Those of the coordinates, and of the keys that are not read."""
    written: dict[str, str] = {}
    for entry in entries:
        written |= entry.headings if entry.point and len(written) < 10 * MAX_UNREAD else {}
    headings = {name: _first(written, HEADINGS[name]) for name in REQUIRED}
    # Beside lat_d, a lat_s holds seconds.
    spare = {key for name in REQUIRED for key in [k for k in HEADINGS[name] if k in written][1:]}
    unread = looked_at({key: written[key] for key in written if key in spare or key not in _WANTED})
    return headings | {key: written[key] for key in unread}


def _entries(parent: Node, path: Path) -> Iterator[_Entry]:
    """The places below `parent`, and their siblings that have no position."""
    kinds: set[str] = set()
    unplaced: list[_Entry] = []
    for node in parent.children:
        entry = _entry(node, path)
        if (
            _key(node) in _VIEWS
            and not node.in_list
            and entry.point
            and not _is_named(entry.values)
        ):
            continue
        is_feature = _key(node) == "placemark" or entry.values.get("type") == "Feature"
        # The whole document may have a position of its own, above its list of places.
        is_document = len(parent.children) == 1 and not parent.name and _has_lists(node)
        inner = _entries(node, path)
        if not is_feature and (is_document or not entry.point) and (first := next(inner, None)):
            yield first
            yield from inner
        elif entry.point or is_feature:
            kinds.add(_kind(node))
            yield entry
        else:
            unplaced.append(entry)
    yield from (entry for entry in unplaced if _kind(entry.node) in kinds)


def _is_named(values: dict[str, str]) -> bool:
    return bool(_first(values, HEADINGS["name"]))


def _has_lists(node: Node) -> bool:
    return any(child.in_list for child in node.children)


def _key(node: Node) -> str:
    return heading_key(node.name)


def _kind(node: Node) -> str:
    """StarPerf numbers its tags, as GS1 and GS2. In JSON, keys may be the places' names."""
    return node.name.rstrip("0123456789") if node.in_list or node.line else ""


def _entry(node: Node, path: Path) -> _Entry:
    values: dict[str, str] = {}
    headings: dict[str, str] = {}
    shape: list[str] = []
    _gather(node, values, headings, shape, path)
    # GeoJSON and KML both put the longitude first, and their geometry outranks any property.
    if len(shape) == 1 and (pair := _pair(shape[0])):
        others = {
            key: headings[key] for key in headings if not key.startswith(("lat", "lon", "lng"))
        }
        return _Entry(node, values, others, (pair[1], pair[0]))
    latitude, longitude = (_first(values, HEADINGS[name]) for name in REQUIRED)
    # Icons and overlays have an x and a y too, but no name.
    is_in_degrees = _first(values, _DEGREES) or _is_named(values)
    if (latitude or longitude) and is_in_degrees:
        return _Entry(node, values, headings, (latitude, longitude))
    for key in (*_LATITUDE_FIRST, *_LONGITUDE_FIRST, *_PAIRS):
        pair = _pair(values[key]) if key in values else None
        if pair and all(map(is_number, pair)):
            text = values.pop(key)
            is_swapped = key in _LONGITUDE_FIRST or (key in _PAIRS and text.startswith("["))
            point = (pair[1], pair[0]) if is_swapped else pair
            return _Entry(node, values, headings, point, key if key in _PAIRS else "")
    return _Entry(node, values, headings, None)


def _pair(text: str) -> tuple[str, str] | None:
    """The first two values of a position, which may have a height for its third."""
    bare = text[:200].strip("[]() ")
    parts = [
        part.strip() for part in bare.split(next((mark for mark in ";," if mark in bare), None))
    ]
    is_one_point = len(parts) in (2, 3) and all(part and " " not in part for part in parts)
    return (parts[0], parts[1]) if is_one_point else None


def _gather(
    node: Node, values: dict[str, str], headings: dict[str, str], shape: list[str], path: Path
) -> None:
    """Adds the values of a node and of its parts. The node's own come first."""
    kind = dict(node.fields).get("type", "")
    is_geometry = _key(node) in _GEOMETRY or kind in ("Point", "MultiPoint")
    own: dict[str, str] = {}
    for heading, text in node.fields:
        key = place_key(heading)
        if key == "coordinates" and is_geometry:
            shape.append(printable(text))
        elif text := printable(text):
            if own.setdefault(key, text) != text and key in _GIVEN_ONCE:
                where = f", line {node.line}" if node.line else ""
                raise InputError(
                    f"{path}{where}: one entry has two values of {quoted(heading)}, "
                    f"{quoted(own[key])} and {quoted(text)}. Keep one."
                )
            values.setdefault(key, text)
            headings.setdefault(key, heading)
    for child in node.children:
        if _key(child) in _NAMED_VALUES and _key(node) in _PARTS:
            named = dict(child.fields)
            text = named.get("value") or named.get("#text", "")
            values.setdefault(key := heading_key(named.get("name", "")), printable(text))
            headings.setdefault(key, named.get("name", ""))
        elif _key(child) in _PARTS and not child.in_list:
            _gather(child, values, headings, shape, path)


def _first(values: dict[str, str], keys: tuple[str, ...]) -> str:
    return next((values[key] for key in keys if values.get(key)), "")


def _records(
    entries: list[_Entry], table: Sheet, subject: Subject, unread: set[str]
) -> Iterator[Record]:
    swap = _pairs_are_swapped(entries, table)
    # As in a table, one key gives all the populations, lest people be mixed with weights.
    given = {key for entry in entries for key, text in entry.values.items() if text}
    keys = {
        name: tuple(islice((key for key in HEADINGS[name] if key in given), 1))
        for name in ("population", "id", "country")
    }
    names = (*subject.names, *_NAMES)
    for number, (node, values, _, point, pair_key) in enumerate(entries, 1):
        if point is None:
            continue
        cells = {name: _first(values, key) for name, key in keys.items()}
        cells |= {key: values[key] for key in unread & values.keys()}
        cells["latitude"], cells["longitude"] = point[::-1] if swap and pair_key else point
        own_key = "" if node.in_list else node.name
        cells["name"] = _first(values, names) or own_key or cells["id"]
        cells["name"] = cells["name"] or made_name(table, subject, number)
        yield node.line or number, cells


def _pairs_are_swapped(entries: list[_Entry], table: Sheet) -> bool:
    """A list is taken longitude first and a text latitude first, unless that passes a pole."""
    pairs = [(entry.pair_key, entry.point) for entry in entries if entry.pair_key and entry.point]
    if not pairs:
        return False
    fits = [all(abs(parse_decimal(point[at])) <= 90 for _, point in pairs) for at in (0, 1)]
    swap = fits[1] and not fits[0]
    key, point = pairs[0]
    table.notes["order"] = (
        f"{table.path.name} does not say which number of {key!r} is the latitude. In the first "
        f"place it was taken to be {point[swap]}. To avoid the guess, use the keys latitude and "
        "longitude."
    )
    return swap


def _note_choices(entries: list[_Entry], table: Sheet) -> None:
    name = table.path.name
    if unplaced := [entry for entry in entries if entry.point is None]:
        first = _first(unplaced[0].values, _NAMES)
        table.notes["unplaced"] = (
            f"Entries of {name} that are not one point were left out: {len(unplaced):,}"
            f"{f', such as {quoted(first)}' if first else ''}. To keep one, give it a latitude "
            "and a longitude."
        )
    lists = {_kind(entry.node): None for entry in entries if entry.point and entry.node.in_list}
    if len(lists) > 1:
        table.notes["lists"] = (
            f"All the lists of places in {name} were read: "
            f"{', '.join(map(quoted, islice(lists, 8)))}. To leave one out, remove it."
        )
