"""The site that a demand file means by an id or a name: a city, a gateway, or any gateway."""

import re

from dtar.errors import InputError
from dtar.io.folding import folded
from dtar.io.text import quoted
from dtar.network.traffic.cities import Cities, some_of
from dtar.network.traffic.names import CityNames, GatewayNames, plain_id

_NUMBERED = re.compile(r"(?:G-)?(\d{1,18})", re.ASCII | re.IGNORECASE)
_ANY_GATEWAY = ("gateway", "anygateway")
_ONE_GATEWAY = re.compile(r"gateway[\s:_-]+(.+)", re.IGNORECASE | re.DOTALL)


class DemandEnds:
    """A name is a city's before it is a gateway's, so adding gateways changes no row's meaning.

    Only the word `gateway` is kept for them. For the numbers of the sites, see `Sites`.
    """

    def __init__(self, cities: Cities, gateways: Cities, literal: bool) -> None:
        self.cities, self._gateways, self._literal = cities, gateways, literal
        self._any_gateway = len(cities) + len(gateways)
        self._city_names, self._gateway_names = CityNames(cities), GatewayNames(gateways)
        self._city_ids, self._gateway_ids = _by_id(cities), _by_id(gateways)
        self._by_position = self._hides_a_city = False
        self._respelt: list[str] = []
        self._shared: list[str] = []

    def find(self, label: str) -> int:
        if not label:
            raise InputError("a city is missing. Give its name or id.")
        if self._gateways and folded(label) in _ANY_GATEWAY:
            self._hides_a_city |= bool(self._city_names.matches(label))
            return self._any_gateway
        identifier = plain_id(label)
        if identifier in self._city_ids:
            return self._city_ids[identifier]
        numbered = _NUMBERED.fullmatch(identifier)
        if numbered and label not in self.cities.names:
            return self._numbered(label, int(numbered[1]))
        return self._named(label)

    def is_gateway(self, site: int) -> bool:
        return site >= len(self.cities)

    def name(self, site: int) -> str:
        if not self.is_gateway(site):
            return self.cities.names[site]
        is_any = site == self._any_gateway
        return "gateway" if is_any else self._gateways.names[site - len(self.cities)]

    def notes(self) -> list[str]:
        """On what `find` has had to guess."""
        notes = []
        if self._by_position:
            notes.append(
                "The demand numbers its cities, which have no ids. Each number was taken as a "
                f"position from 0, so that 0 is {self.cities.names[0]}. To avoid the guess, name "
                "the cities, or give their table a column of ids."
            )
        if self._respelt:
            notes.append(
                "Some names are spelt otherwise than when this run was made, since its files are "
                f"not UTF-8. The nearest were taken: {', '.join(self._respelt[:5])}."
            )
        if self._shared:
            notes.append(
                "Names in the demand that both a city and a gateway have were read as the city: "
                f"{some_of(self._shared)}. For the gateway, write "
                f"{quoted(f'gateway {self._shared[0]}')}."
            )
        if self._hides_a_city:
            notes.append(
                "In the demand, 'gateway' was read as any gateway. For the city of that name, "
                "write 'Gateway #1'."
            )
        return notes

    def _numbered(self, label: str, number: int) -> int:
        if self.cities.ids is None and number < len(self.cities):
            self._by_position = True
            return number
        if str(number) in self._city_ids:
            return self._city_ids[str(number)]
        of_gateway = f" For the gateway, write {quoted(f'gateway {label}')}."
        raise InputError(
            f"no city has the id {quoted(label)}. Set traffic.cities to the table that this "
            f"demand was made for.{of_gateway if self._is_of_gateway(label) else ''}"
        )

    def _named(self, label: str) -> int:
        if self._city_names.matches(label):
            self._shared += [label] if self._is_of_gateway(label) else []
            return self._city_names.find(label)
        if self._is_of_gateway(label):
            return self._gateway(label)
        # In a stored run each name was found once, so only its code page can have changed.
        if self._literal and (city := self._city_names.nearest(label)) is not None:
            self._respelt.append(f"{quoted(self.cities.names[city])} for {quoted(label)}")
            return city
        prefixed = _ONE_GATEWAY.fullmatch(label)
        if prefixed and self._gateways:
            return self._gateway(prefixed[1])
        if prefixed or folded(label) in _ANY_GATEWAY:
            raise InputError(
                f"{quoted(label)} is an end, but there are no gateways. Set ground.gateways to "
                "their file, or to builtin."
            )
        if not self._gateways:
            return self._city_names.find(label)
        near = CityNames(self.cities.followed_by(self._gateways)).suggestion(label)
        raise InputError(
            f"no city or gateway is named {quoted(label)}. "
            + (near or "Check the spelling. For any gateway, write gateway.")
        )

    def _is_of_gateway(self, label: str) -> bool:
        return plain_id(label) in self._gateway_ids or bool(self._gateway_names.matches(label))

    def _gateway(self, label: str) -> int:
        at = self._gateway_ids.get(plain_id(label))
        return len(self.cities) + (self._gateway_names.find(label) if at is None else at)


def _by_id(table: Cities) -> dict[str, int]:
    return {identifier: at for at, identifier in enumerate(table.ids or ())}
