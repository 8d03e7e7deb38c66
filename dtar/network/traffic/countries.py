"""Finds the places of a country, whichever of its codes and names the table and the user write."""

import csv
from collections import Counter
from collections.abc import Sequence
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dtar.arrays import IntArray
from dtar.errors import InputError
from dtar.io.folding import folded
from dtar.io.text import quoted
from dtar.network.traffic.cities import Cities, some_of

COUNTRIES = Path(__file__).parent / "data" / "countries.csv"


class Country(NamedTuple):
    code: str
    """Of ISO 3166. For a country that it does not know, the folded name."""
    label: str


class Selection(NamedTuple):
    kept: IntArray
    """Positions in the table."""
    note: str


def country_of(text: str) -> Country:
    return _by_spelling().get(folded(text)) or Country(folded(text), text)


def in_countries(table: Cities, wanted: Sequence[str], key: str, what: str) -> Selection:
    """Each of the `wanted` must have a place. `what` names the table: "places in towns.csv"."""
    if table.countries is None:
        raise InputError(
            f"{key}: the {what} have no country. Give them a column headed country, or leave "
            "this key out."
        )
    written = {text: country_of(text) for text in dict.fromkeys(table.countries) if folded(text)}
    codes = [written[text].code if text in written else "" for text in table.countries]
    labels = {country.code: country.label for country in written.values()}
    chosen = {}
    for text in wanted:
        if (code := country_of(text).code) not in labels:
            present = [labels[code] for code, _ in Counter(filter(None, codes)).most_common()]
            raise InputError(f"{key}: {_no_match(text, what, present)}")
        chosen[code] = labels[code]
    kept = np.flatnonzero([code in chosen for code in codes])
    note = f"{key} keeps {len(kept):,} of the {len(table):,} {what}: {', '.join(chosen.values())}."
    if blank := codes.count(""):
        note += f" Those with no country were left out too: {blank:,}."
    return Selection(kept, note)


def _no_match(text: str, what: str, present: list[str]) -> str:
    known, key = _by_spelling(), folded(text[:100])
    have = f"They are in {some_of(present)}."
    if key in known:
        return f"none of the {what} is in {known[key].label}. {have}"
    spellings = {folded(label): label for label in present}
    spellings |= {spelling: country.label for spelling, country in known.items()}
    near = [spellings[name] for name in get_close_matches(key, spellings, n=2, cutoff=0.75)]
    advice = f"Did you mean {' or '.join(dict.fromkeys(near))}?" if near else have
    return f"{quoted(text)} is the code or the name of no country of the {what}. {advice}"


@cache
def _by_spelling() -> dict[str, Country]:
    with COUNTRIES.open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    return {
        folded(spelling): Country(code, f"{name} ({code})")
        for code, long_code, name, others in rows
        for spelling in filter(None, (code, long_code, name, *others.split("|")))
    }
