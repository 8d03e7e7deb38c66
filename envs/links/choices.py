"""What a router may answer for a batch of flows. The engine then settles them one by one."""

from collections.abc import Callable, Iterable
from typing import NamedTuple, Protocol

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.envs.links.conditions import RECEIVING, SENDING
from dtar.envs.links.legality import checked_routes
from dtar.envs.links.live_network import LiveNetwork, UsableLeg
from dtar.network.graph.adjacency import NONE


class Choice(Protocol):
    def place(self, network: LiveNetwork, count: int) -> None: ...


class Corridors(NamedTuple):
    """Flow f may pass through `domains[bounds[f] : bounds[f + 1]]`. With none it is dropped."""

    domains: IntArray
    bounds: IntArray

    @classmethod
    def of(cls, parts: Iterable[IntArray], destination: IntArray, max_hops: int) -> "Corridors":
        """From tables of paths that are padded with NONE.

        A path is dropped if it stops short of its `destination`, or is over the hop budget.
        """
        domains, lengths, done = [np.empty(0, np.int64)], [np.zeros(1, np.int64)], 0
        for paths in parts:
            hops, rows = (paths != NONE).sum(axis=1) - 1, np.arange(len(paths))
            is_legal = (hops <= max_hops) & (paths[rows, hops] == destination[done + rows])
            taken, done = (paths != NONE) & is_legal[:, None], done + len(paths)
            domains.append(paths[taken])
            lengths.append(taken.sum(axis=1))
        return cls(np.concatenate(domains), np.concatenate(lengths).cumsum())

    def place(self, network: LiveNetwork, count: int) -> None:
        network.follow(self.domains, self.bounds)


class Anywhere:
    """No corridor: each flow's search reads every arc."""

    def place(self, network: LiveNetwork, count: int) -> None:
        network.search_everywhere(count)


class OwnPrices(NamedTuple):
    """Each flow's cheapest route under the router's own prices of the arcs, (variants, arcs)."""

    prices_ms: FloatArray
    variants: IntArray
    """(flows, routes). Of several routes, the engine takes the cheapest that has room."""
    prices_ground: bool = True
    """If not, a ground link counts by its delay alone, as long as it has room."""

    def place(self, network: LiveNetwork, count: int) -> None:
        network.search_under(self.prices_ms, self.variants, self.prices_ground)


class Proposals(NamedTuple):
    """A user's paths of satellites, asked for flow by flow with the legs that it may use."""

    router: str
    ask: Callable[[dict[int, UsableLeg], dict[int, UsableLeg]], object]

    def place(self, network: LiveNetwork, count: int) -> None:
        for _ in range(count):
            up, down = network.usable_legs(SENDING), network.usable_legs(RECEIVING)
            answer: object = []
            if up and down:
                has_no_choice = len(up | down) == 1
                answer = [list(up)] if has_no_choice else self.ask(up, down)
            legs = ({satellite: own.leg for satellite, own in end.items()} for end in (up, down))
            routes = checked_routes(self.router, answer, network.conditions, *legs)
            network.probe(routes, np.array([0, len(routes.legs)]))
