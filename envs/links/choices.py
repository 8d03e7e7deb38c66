"""What a router may answer for a batch of flows. The engine then settles them one by one."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from numbers import Integral
from typing import NamedTuple, Protocol

import numpy as np

from dtar.arrays import IntArray
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.live_network import LiveNetwork
from dtar.errors import IllegalMove
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.satellite_paths import Paths


class Choice(Protocol):
    def place(self, network: LiveNetwork, flows: Arrivals) -> None: ...


class Corridors(NamedTuple):
    """Flow f may pass through `domains[bounds[f] : bounds[f + 1]]`, in turn."""

    domains: IntArray
    bounds: IntArray

    @classmethod
    def of(cls, parts: Iterable[IntArray], max_hops: int) -> "Corridors":
        """From tables of paths that are padded with NONE. One over the hop budget is dropped."""
        domains, lengths = [np.empty(0, np.int64)], [np.zeros(1, np.int64)]
        for paths in parts:
            taken = (paths != NONE) & (paths[:, max_hops + 1 :] == NONE).all(axis=1, keepdims=True)
            domains.append(paths[taken])
            lengths.append(taken.sum(axis=1))
        return cls(np.concatenate(domains), np.concatenate(lengths).cumsum())

    def place(self, network: LiveNetwork, flows: Arrivals) -> None:
        network.follow(flows, self.domains, self.bounds)


class Anywhere:
    """No corridor: each flow's search reads every arc."""

    def place(self, network: LiveNetwork, flows: Arrivals) -> None:
        network.search_everywhere(flows)


class Candidates(NamedTuple):
    """`each` paths for every flow, of which the engine takes the cheapest that has room."""

    paths: Paths
    each: int = 1

    def place(self, network: LiveNetwork, flows: Arrivals) -> None:
        network.probe(flows, self.paths, self.each * np.arange(len(flows.source) + 1))


class Proposals(NamedTuple):
    """As `Candidates`, in a user's words: for each flow, a list of lists of satellites."""

    router: str
    answers: Sequence[object]

    def place(self, network: LiveNetwork, flows: Arrivals) -> None:
        ends = zip(flows.source.tolist(), flows.destination.tolist(), strict=True)
        checked = [
            self._arcs_of(answer, *pair, network.conditions)
            for answer, pair in zip(self.answers, ends, strict=True)
        ]
        paths = [path for own in checked for path in own]
        bounds = np.cumsum([0, *map(len, paths)])
        arcs = np.array([arc for path in paths for arc in path], np.int64)
        candidates = Paths(arcs, bounds[:-1], bounds[1:])
        network.probe(flows, candidates, np.cumsum([0, *map(len, checked)]))

    def _arcs_of(
        self, answer: object, first: int, last: int, conditions: Conditions
    ) -> list[list[int]]:
        flow = f"The flow went from satellite {first} to {last}"
        paths = _lists_of_numbers(answer)
        if paths is None:
            raise IllegalMove(
                f"Router {self.router!r} returned {answer!r:.200}, but it must return a list of "
                f"paths, each a list of satellites, such as [[{first}, ..., {last}]]. {flow}."
            )
        checked = []
        for path in paths:
            try:
                checked.append(_arcs_along(path, first, last, conditions))
            except IllegalMove as fault:
                raise IllegalMove(
                    f"Router {self.router!r} {fault}. {flow}, and its path was {path!r:.400}."
                ) from None
        return checked


def _lists_of_numbers(answer: object) -> list[list[int]] | None:
    lists = list | tuple | np.ndarray
    if not isinstance(answer, lists) or not all(isinstance(path, lists) for path in answer):
        return None
    if not all(isinstance(satellite, Integral) for path in answer for satellite in path):
        return None
    return [[int(satellite) for satellite in path] for path in answer]


def _arcs_along(path: list[int], first: int, last: int, conditions: Conditions) -> list[int]:
    if not path:
        raise IllegalMove("returned an empty path. To drop a flow, return no path at all")
    if path[0] != first:
        raise IllegalMove(f"began at satellite {path[0]}, which is none of the flow's sources")
    arcs, seen = [], {first}
    for hop, (here, there) in enumerate(pairwise(path), start=1):
        move = f"moved from satellite {here} to {there} in hop {hop}"
        neighbours = conditions.graph.neighbour[here].tolist()
        if there < 0 or there not in neighbours:
            raise IllegalMove(f"{move}, but they share no link")
        arcs.append(int(conditions.graph.edge[here, neighbours.index(there)]))
        if not conditions.working[arcs[-1] // 2]:
            raise IllegalMove(f"{move}, but that link is down")
        if there in seen:
            raise IllegalMove(f"{move}, where it had been before")
        seen.add(there)
    if path[-1] != last:
        raise IllegalMove(
            f"ended at satellite {path[-1]}, which is none of the flow's destinations"
        )
    return arcs
