"""Finds a city or a gateway by its name, however that is spelt."""

import re
import unicodedata
from collections import defaultdict
from difflib import get_close_matches
from functools import cached_property

from dtar.errors import InputError
from dtar.io.folding import folded
from dtar.io.text import quoted
from dtar.network.traffic.cities import Cities, some_of

_BRACKETS = re.compile(r"\(([^()]*)\)")
_REGION = re.compile(r",|--")
_AREA = re.compile(r"[ -](?:city|m\.m\.a\.)[ -]*$", re.IGNORECASE)
_RANK = re.compile(r"(.*)#([1-9]\d{0,5})", re.ASCII | re.DOTALL)
_WHOLE = re.compile(r"0*(\d{1,18})(?:[.,]0+)?", re.ASCII)
_SHOWN = 5


def plain_id(text: str) -> str:
    """The id as it was before a spreadsheet made 7.0 of 7, or 7 of 007."""
    return whole[1] if (whole := _WHOLE.fullmatch(text)) else text


class CityNames:
    """A name as the table spells it beats one that differs in accents, and that beats a part."""

    _one, _several = "city", "cities"

    def __init__(self, cities: Cities) -> None:
        self._cities = cities
        self._exact: defaultdict[str, list[int]] = defaultdict(list)
        for city, name in enumerate(cities.names):
            self._exact[name].append(city)

    def find(self, text: str) -> int:
        """The position of the one city that `text` names."""
        text = unicodedata.normalize("NFC", text).strip()
        matches = self.matches(text)
        if len(matches) == 1:
            return matches[0]
        if not matches:
            advice = self.suggestion(text) or self._advice()
            raise InputError(f"no {self._one} is named {quoted(text)}. {advice}")
        choices = " or ".join(self._choice(text, matches, city) for city in matches[:_SHOWN])
        raise InputError(
            f"{len(matches)} {self._several} are named {quoted(text)}. Write {choices}."
        )

    def matches(self, text: str) -> list[int]:
        text = unicodedata.normalize("NFC", text).strip()
        matches = self._in_country(text)
        if text not in self._exact and (ranked := _RANK.fullmatch(text)):
            rank = int(ranked[2])
            matches = self._in_country(ranked[1].strip())[rank - 1 : rank] or matches
        return matches

    def nearest(self, text: str) -> int | None:
        """The city whose name is most like `text`, if any is much like it."""
        near = get_close_matches(folded(text[:100]), self._indexes[0], n=1, cutoff=0.5)
        cities = self._indexes[0][near[0]] if near else []
        return cities[0] if len(cities) == 1 else None

    def _in_country(self, text: str) -> list[int]:
        matches, countries = self._named(text), self._cities.countries
        if matches or countries is None:
            return matches
        name, _, country = text.removesuffix(")").replace("(", ",").rpartition(",")
        return [
            city for city in self._named(name.strip()) if folded(countries[city]) == folded(country)
        ]

    def _named(self, text: str) -> list[int]:
        if text in self._exact:
            return self._exact[text]
        key = folded(text)
        return next((index[key] for index in self._indexes if key and key in index), [])

    @cached_property
    def _indexes(self) -> list[dict[str, list[int]]]:
        """Cities by their whole name, by their other names, and by the start of a long one."""
        indexes: list[dict[str, list[int]]] = [{}, {}, {}]
        for city, name in enumerate(self._cities.names):
            forms = [name], _other_names(name), _first_parts(name)
            for index, spellings in zip(indexes, forms, strict=True):
                for key in set(map(folded, spellings)):
                    index.setdefault(key, []).append(city)
        return indexes

    def _choice(self, text: str, matches: list[int], city: int) -> str:
        cities = self._cities
        labels = [cities.names[city]]
        if cities.countries:
            labels.append(f"{cities.names[city]}, {cities.countries[city]}")
        ranked = f"{text} #{matches.index(city) + 1}"
        label = next((label for label in labels if self._in_country(label) == [city]), ranked)
        return f"{label!r} (at {cities.latitude_deg[city]:g},{cities.longitude_deg[city]:g})"

    def suggestion(self, text: str) -> str:
        """A sentence that offers the names most like `text`, or "" if none is like it."""
        key = folded(_REGION.split(text[:100])[0])
        known = {key: cities for index in self._indexes[::-1] for key, cities in index.items()}
        near = get_close_matches(key, known, n=3, cutoff=0.7)
        holding = [name for name in self._indexes[0] if key in name] if len(key) > 2 else []
        cities = dict.fromkeys(city for name in near + holding[:3] for city in known[name])
        countries = self._cities.countries if "," in text else None
        labels = dict.fromkeys(
            self._cities.names[city] + (f", {countries[city]}" if countries else "")
            for city in cities
        )
        return f"Did you mean {' or '.join(map(repr, list(labels)[:_SHOWN]))}?" if labels else ""

    def _advice(self) -> str:
        return "Check the spelling, or add it to the table in traffic.cities."


class GatewayNames(CityNames):
    _one, _several = "gateway", "gateways"

    def _advice(self) -> str:
        return f"The gateways are {some_of(self._cities.names)}."


def _other_names(name: str) -> list[str]:
    """Mumbai and Bombay of Mumbai-(Bombay), Xi'an of Xi'an--Shaanxi, New York of New York City."""
    parts = [_REGION.split(_BRACKETS.sub("", name))[0], *_BRACKETS.findall(name)]
    return parts + [_AREA.sub("", part) for part in parts]


def _first_parts(name: str) -> list[str]:
    """Hypatia joins a whole conurbation with hyphens, as in Dallas-Fort-Worth."""
    words = [] if " " in name else name.split("(")[0].split("-")[:6]
    # A short word such as San, Los or de is not where a name ends.
    return [
        "-".join(words[:count])
        for count in range(1, len(words))
        if len(words[count - 1]) > 3 and words[count][:1].isupper()
    ]
