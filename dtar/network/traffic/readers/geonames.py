"""GeoNames' dump, a table of 19 columns with no header."""

from heapq import nlargest

from dtar.io.columns import Columns, Record
from dtar.io.numbers import is_number

POSITION = {"id": 0, "name": 1, "latitude": 4, "longitude": 5, "class": 6}
POSITION |= {"country": 8, "population": 14, "modified": 18}
WIDTH = 19
_TOWNS_AND_VILLAGES = "P"


def is_row(cells: list[str]) -> bool:
    return (
        POSITION["population"] < len(cells) <= WIDTH
        and all(is_number(cells[POSITION[name]]) for name in ("id", "latitude", "longitude"))
        and len(cells[POSITION["class"]]) <= 1
        and any(map(str.isalpha, cells[2].rstrip("NSEWnsew") + cells[3].rstrip("NSEWnsew")))
        and not is_number(cells[2])
    )


def largest_towns(columns: Columns, limit: int, has_people: bool) -> list[Record]:
    """The towns alone, since the people of a country or a region are in its towns already."""
    table, name = columns.table, columns.table.path.name
    towns = others = 0

    def rank(record: Record) -> tuple[bool, float]:
        nonlocal towns, others
        line, cells = record
        if not (cells["population"] or cells["modified"]) or len(cells["class"]) > 1:
            raise table.mistake(line, f"this row lacks some of GeoNames' {WIDTH} columns. Mend it.")
        is_town = cells["class"] == _TOWNS_AND_VILLAGES
        towns, others = towns + is_town, others + (not is_town)
        people = cells["population"]
        return is_town, table.number(line, "the population", people) if people else 0

    largest = nlargest(limit, columns.records(), key=rank)
    kept = [record for record in largest if not towns or record[1]["class"] == _TOWNS_AND_VILLAGES]
    notes = [f"{name} has no header, and was read as GeoNames' dump."]
    if towns and others:
        notes.append(f"Rows that are no town or village (class P) were left out: {others:,}.")
    if (towns or others) > len(kept):
        notes.append(
            f"Of its {towns or others:,} places, the {len(kept):,} largest were kept, which is "
            "the limit. A shorter dump, such as cities5000, is read whole."
        )
    # GeoNames writes 0 where it knows no population.
    unknown = [cells for _, cells in kept if cells["population"] == "0"]
    if len(unknown) == len(kept):
        for cells in unknown:
            cells["population"] = ""
    elif unknown and has_people:
        notes.append(f"Places with a population of 0 have no weight: {len(unknown):,}.")
    notes.append("To avoid the guess, begin the file with a header line.")
    table.notes["header"] = " ".join(notes)
    return sorted(kept, key=lambda record: record[0])
