"""The peer for the engine: `flat-live` in a window under joint access, on NetworkX."""

import heapq
from collections import defaultdict
from collections.abc import Hashable
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from dtar.envs.links.conditions import CAPACITY_SLACK, Conditions
from dtar.envs.links.prices import CONGESTION_MS, EXPONENT, FULL_MS
from dtar.envs.links.window import Window
from dtar.network.graph.adjacency import NONE

SENDER, RECEIVER = "sender", "receiver"
Rows = list[tuple[Hashable, float]]
"""Things that have a capacity, each with its capacity."""


class Leg(NamedTuple):
    delay_ms: float
    rows: Rows


class Held(NamedTuple):
    path: list[int]
    legs: list[tuple[int, int]]
    """The satellite and the gateway of each end."""
    rows: Rows


class PlainWindow:
    """Each arc carries its price. A flow's two ends join the graph for its search alone."""

    def __init__(self, window: Window) -> None:
        self._window, self._size = window, window.flows.size_gbps
        self._sites = list(zip(*(ends.tolist() for ends in window.flows[:2]), strict=True))  # type: ignore[union-attr]
        self._end_s = window.end_s.tolist()
        self._loads: dict[Hashable, float] = defaultdict(float)
        self._surcharge_ms: dict[Hashable, float] = defaultdict(float)
        self._held: dict[int, Held] = {}
        self._endings: list[tuple[float, int]] = []

    def play(self) -> list[bool]:
        """Whether each placement was served, in their order."""
        start_s, served = self._window.start_s.tolist(), []
        for tick in self._window.periods(reports=0):
            self._move_to(tick.conditions)
            self._end_flows(tick.begins_s)
            broken = sorted(flow for flow in self._held if not self._still_works(flow))
            for flow in broken:
                self._release(flow)
            for flow in (*broken, *tick.arriving):
                self._end_flows(start_s[flow])
                served.append(self._place(flow))
        return served

    def _move_to(self, conditions: Conditions) -> None:
        self._conditions, self._graph = conditions, nx.DiGraph()
        self._legs: dict[tuple[int, int], dict[tuple[int, int], Leg]] = {}
        delays_ms = conditions.geometry.delay_ms[conditions.working].tolist()
        for (a, b), ms in zip(
            conditions.links[conditions.working].tolist(), delays_ms, strict=True
        ):
            for arc in (a, b), (b, a):
                self._graph.add_edge(*arc, delay=ms, price=ms + self._surcharge_ms[arc])

    def _legs_of(self, flow: int, end: int) -> dict[tuple[int, int], Leg]:
        """By satellite and gateway. They are listed once in a tick for each site."""
        site, now = self._sites[flow][end], self._conditions
        if (site, end) not in self._legs:
            start, *columns = now.geometry.legs
            own = (column[start[site] : start[site + 1]].tolist() for column in columns)
            self._legs[site, end] = {
                (satellite, gateway): Leg(delay_ms, self._rows_of(end, satellite, gateway))
                for satellite, delay_ms, gateway in zip(*own, strict=True)
                if now.satellite_up[satellite] and (gateway == NONE or now.gateway_gbps[gateway])
            }
        return self._legs[site, end]

    def _rows_of(self, end: int, satellite: int, gateway: int) -> Rows:
        now = self._conditions
        if gateway == NONE:
            return [(("users", end, satellite), now.ground_gbps)]
        feeder = ("feeder", end, satellite), now.feeder_gbps
        return [feeder, (("gateway", end, gateway), float(now.gateway_gbps[gateway]))]

    def _still_works(self, flow: int) -> bool:
        path, legs, _ = self._held[flow]
        in_sight = all(leg in self._legs_of(flow, end) for end, leg in enumerate(legs))
        return in_sight and all(self._graph.has_edge(*arc) for arc in pairwise(path))

    def _cheapest_legs(self, flow: int, end: int) -> dict[int, tuple[float, int]]:
        """By satellite, the price and the gateway."""
        found: dict[int, tuple[float, int]] = {}
        for (satellite, gateway), (price, rows) in self._legs_of(flow, end).items():
            for row, _ in rows:
                price += self._surcharge_ms[row]
            if satellite not in found or price < found[satellite][0]:
                found[satellite] = price, gateway
        return found

    def _place(self, flow: int) -> bool:
        graph, up, down = self._graph, self._cheapest_legs(flow, 0), self._cheapest_legs(flow, 1)
        graph.add_nodes_from((SENDER, RECEIVER))
        graph.add_edges_from((SENDER, one, {"price": up[one][0]}) for one in up)
        graph.add_edges_from((one, RECEIVER, {"price": down[one][0]}) for one in down)
        try:
            path = nx.bidirectional_dijkstra(
                graph, SENDER, RECEIVER, lambda a, b, arc: arc["price"]
            )[1][1:-1]
        except nx.NetworkXNoPath:
            return False
        finally:
            graph.remove_nodes_from((SENDER, RECEIVER))
        legs = [(path[0], up[path[0]][1]), (path[-1], down[path[-1]][1])]
        rows: Rows = [(arc, self._conditions.capacity_gbps) for arc in pairwise(path)]
        for end, leg in enumerate(legs):
            rows += self._legs_of(flow, end)[leg].rows
        if any(self._is_full(*row) for row in rows):
            return False
        self._held[flow] = Held(path, legs, rows)
        self._add(self._held[flow], self._size)
        heapq.heappush(self._endings, (self._end_s[flow], flow))
        return True

    def _end_flows(self, now_s: float) -> None:
        while self._endings and self._endings[0][0] <= now_s:
            self._release(heapq.heappop(self._endings)[1])

    def _release(self, flow: int) -> None:
        if held := self._held.pop(flow, None):
            self._add(held, -self._size)

    def _add(self, held: Held, gbps: float) -> None:
        for row, capacity in held.rows:
            self._loads[row] += gbps
            congestion_ms = CONGESTION_MS * (self._loads[row] / capacity) ** EXPONENT
            self._surcharge_ms[row] = congestion_ms + FULL_MS * self._is_full(row, capacity)
        for ends in pairwise(held.path):
            if arc := self._graph.get_edge_data(*ends):
                arc["price"] = arc["delay"] + self._surcharge_ms[ends]

    def _is_full(self, row: Hashable, capacity: float) -> bool:
        return self._loads[row] > capacity * CAPACITY_SLACK - self._size
