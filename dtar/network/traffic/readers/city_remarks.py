"""What a list of places holds besides places: placeholders, and columns that are not read."""

import re
from collections.abc import Container

from dtar.io.folding import folded
from dtar.io.numbers import is_number, parse_decimal
from dtar.io.text import quoted
from dtar.network.traffic.cities import some_of
from dtar.network.traffic.readers.city_columns import Listing

# What tables write for a value that is not known. Natural Earth has -99 and -1.
UNKNOWN = re.compile(
    r"|[-−](?:1|99+)(?:[.,]0+)?|[-–—?.]+|#?n[/.]?a\.?|<na>|nan|null|none|unknown|\\N", re.IGNORECASE
)

_LIMIT = re.compile(
    r"min.*el(?:ev|$)|elev.*(?:min|angle|deg)|mask|maxrange|limit|antennas|dishes"
    r"|capacity|bandwidth|throughput|uplink|downlink|bps|[kmgt](?:bit|bs$)"
)
_NO_PEOPLE = re.compile(
    rf"{_LIMIT.pattern}|^(?:row|no|nr|year|[xyz]|alt.*|lat.*|lon.*|lng.*|min.*|sec.*|)$"
    r"|id$|code|index|rank|number$|elev|height"
)
_SHOWN = 5
_LIMITS_SHOWN = 12


def without_placeholders(listing: Listing, at_zero: list[int]) -> list[int]:
    """The positions of the real places. `at_zero` are those at latitude 0 and longitude 0."""
    table, records = listing.table, listing.records
    names = [records[at][1].get("name", "") for at in at_zero]
    # Lists put there what they could not locate. One place with a name may be meant.
    left_out = set(at_zero if len(names) > 1 or any(map(UNKNOWN.fullmatch, names)) else ())
    if len(left_out) == len(records):
        raise table.mistake(records[0][0], "every place is at 0, 0. Give their coordinates.")
    if left_out:
        table.notes["zero"] = (
            f"Places of {table.path.name} at 0, 0 were taken to have no position, and left out: "
            f"{len(left_out):,}, such as {quoted(names[0])}. To keep one, give its coordinates."
        )
    return [at for at in range(len(records)) if at not in left_out]


def note_station_limits(listing: Listing, advice: str, read: Container[str] = ()) -> None:
    """`read` has the keys of the limits that are used."""
    headings = (listing.headings[key] for key in listing.unread if key not in read)
    if limits := [heading for heading in headings if _LIMIT.search(folded(heading))]:
        listing.table.notes["limits"] = (
            f"Columns of {listing.table.path.name} that look like limits and were not read: "
            f"{some_of(limits, _LIMITS_SHOWN)}. {advice}"
        )


def how_to_weigh(listing: Listing) -> str:
    """For a list without populations. It names the columns that might hold them."""
    counts = [
        key
        for key in listing.unread
        if not _NO_PEOPLE.search(folded(listing.headings[key])) and _are_counts(listing.filled(key))
    ]
    if not counts:
        return "To weigh them, give each a value under the heading population."
    if listing.has_header:
        headings = " or ".join(quoted(listing.headings[key]) for key in counts[-_SHOWN:])
        return f"To weigh them by {headings}, change that heading to population."
    line = ",".join(
        "population" if key == counts[0] else "other" if key in listing.unread else key
        for key in listing.headings
    )
    return f"To weigh them by {counts[0]}, begin the file with the line {line}."


def _are_counts(cells: list[str]) -> bool:
    known = [cell for cell in cells[:1000] if not UNKNOWN.fullmatch(cell)]
    values = [parse_decimal(cell) if is_number(cell) else -1 for cell in known]
    return any(values) and min(values) >= 0
