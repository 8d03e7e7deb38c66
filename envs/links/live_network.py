"""The loads and prices of one snapshot while its flows are placed. No router sees it."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.envs.links import placing
from dtar.envs.links.access import leg_use
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.live import LegCosts, idle_network
from dtar.envs.links.outcome import Outcome
from dtar.envs.links.placing import Batch, Domains
from dtar.envs.links.report import Report
from dtar.envs.links.routes import Routes, cheapest_routes
from dtar.envs.links.snapshot import Snapshot
from dtar.envs.links.world import LinkWorld
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.satellite_paths import Paths, cheapest_satellite_paths, joined
from dtar.network.graph.search import Costs, everywhere, new_search


class UsableLeg(NamedTuple):
    leg: int
    delay_ms: float
    use: float


class LiveNetwork:
    """Takes the open flows in order. The links start empty."""

    def __init__(self, world: LinkWorld, snapshot: Snapshot) -> None:
        self._world, self._snapshot, self.conditions = world, snapshot, snapshot.conditions
        self._live = live = idle_network(self.conditions, snapshot.flow_gbps)
        self._costs = Costs(0.0, self.conditions.arc_delay_ms, live.surcharge_ms)
        self._leg_costs = LegCosts(1.0, live.surcharge_ms)
        if snapshot.access is not None:
            live.loads[:] = snapshot.access.loads_gbps
            self._leg_costs = LegCosts(0.0, np.zeros_like(live.loads))
        self._search, count = new_search(live.graph), len(snapshot.open)
        self._served, self._blocked = np.zeros((2, count), bool)
        self._reads, self._widenings = np.zeros((2, count), np.int64)
        self._tried: list[Routes] = []
        self._placed = 0

    def report(self) -> Report:
        snapshot = self._snapshot
        staleness = 0.0 if snapshot.is_alone else 1 - self._placed / len(snapshot.open)
        return Report(self._live.loads.copy(), staleness, snapshot.totals)

    def arrivals(self, count: int, at_prices: bool) -> Arrivals:
        """The next flows. With `at_prices`, joint access weighs the users' ground links as now."""
        snapshot, conditions = self._snapshot, self.conditions
        rows = np.arange(self._placed, self._placed + count)
        flows = snapshot.arrivals.of(rows)
        if at_prices and snapshot.access is None and self._placed:
            surcharge_ms = np.zeros_like(self._live.loads)
            users_ms = conditions.ground_rows(self._live.surcharge_ms).users
            conditions.ground_rows(surcharge_ms).users[:] = users_ms
            costs = conditions.arc_delay_ms, LegCosts(1.0, surcharge_ms)
            routes = cheapest_routes(conditions, snapshot.ends[rows], *costs)
            ends = routes.satellites(conditions)[routes.exist].T
            flows.source[routes.exist], flows.destination[routes.exist] = ends
        return flows

    def usable_legs(self, end: int) -> dict[int, UsableLeg]:
        """By satellite, for one end of the next flow."""
        live, snapshot, access = self._live, self._snapshot, self._snapshot.access
        ends = snapshot.ends[self._placed]
        if access is None:
            legs = placing.usable_legs(live, self._leg_costs, ends, end)
            uses = {leg: leg_use(live, end, leg) for leg in legs[legs != NONE].tolist()}
        else:
            uses = {int(ends[end, 0]): float(access.ground_use[snapshot.open[self._placed], end])}
        return {
            int(live.legs.satellite[leg]): UsableLeg(leg, float(live.legs.delay_ms[leg]), use)
            for leg, use in uses.items()
        }

    def follow(self, corridors: IntArray, bounds: IntArray) -> None:
        """The second step: each flow takes the cheapest route through its domains."""
        graph, config = self._world.graph, self._world.config
        tails = self.conditions.links[self.conditions.working].ravel()
        domains = Domains(
            labels=graph.labels,
            neighbours=graph.adjacency.neighbour,
            arcs=np.bincount(graph.labels[tails], minlength=graph.domains),
            most=self._world.max_hops + 1,
            widenings=config.links.widenings,
        )
        self._follow(domains, corridors, bounds)

    def search_everywhere(self, count: int) -> None:
        """As `follow`, with the whole network as one domain."""
        labels, arcs = np.zeros(self._snapshot.satellites, np.int64), self.conditions.working_arcs
        whole = Domains(labels, np.full((1, 1), NONE), np.array([arcs]), 1, 0)
        self._follow(whole, np.zeros(count, np.int64), np.arange(count + 1))

    def search_under(self, prices_ms: FloatArray, variants: IntArray, prices_ground: bool) -> None:
        """Each flow probes its cheapest route under each of its `variants`, rows of `prices_ms`."""
        (count, each), live, snapshot = variants.shape, self._live, self._snapshot
        if snapshot.access is not None:
            # With the ends fixed, no search depends on an earlier flow, and they can share trees.
            rows = np.arange(self._placed, self._placed + count).repeat(each)
            ends = snapshot.source[rows], snapshot.destination[rows]
            paths = cheapest_satellite_paths(live.graph, prices_ms, *ends, variants.ravel())
            legs = np.where((paths.stop > paths.start)[:, None], snapshot.ends[rows, :, 0], NONE)
            self.probe(Routes(legs, paths), each * np.arange(count + 1))
            return
        unpriced = LegCosts(1.0, np.zeros_like(live.loads), True)
        state = live, self._search, self._costs, self._leg_costs if prices_ground else unpriced
        own = everywhere(snapshot.satellites), prices_ms, variants
        legs, *arcs = placing.search_and_probe(*state, *own, self._next(count))
        self._tried.append(Routes(legs, Paths(*arcs)))

    def probe(self, candidates: Routes, bounds: IntArray) -> None:
        costs, batch = (self._costs, self._leg_costs), self._next(len(bounds) - 1)
        tried = placing.probe_candidates(self._live, *costs, candidates, bounds, batch)
        legs = np.vstack([candidates.legs, [NONE, NONE]])[tried]
        self._tried.append(Routes(legs, candidates.paths.of(tried)))

    def outcome(self, reads_everything: bool, report_records: int) -> Outcome:
        legs = np.vstack([np.empty((0, 2), np.int64), *(part.legs for part in self._tried)])
        everything = np.full_like(self._reads, self.conditions.working_arcs)
        return Outcome(
            snapshot=self._snapshot,
            tried=Routes(legs, joined([part.paths for part in self._tried])),
            served=self._served,
            blocked=self._blocked,
            live_reads=everything if reads_everything else self._reads,
            widenings=self._widenings,
            held_gbps=self._live.loads,
            report_records=report_records,
        )

    def _follow(self, domains: Domains, corridors: IntArray, bounds: IntArray) -> None:
        state = self._live, self._search, self._costs, self._leg_costs
        batch = self._next(len(bounds) - 1)
        legs, *paths = placing.follow_corridors(*state, domains, corridors, bounds, batch)
        self._tried.append(Routes(legs, Paths(*paths)))

    def _next(self, count: int) -> Batch:
        rows = slice(self._placed, self._placed + count)
        self._placed = rows.stop
        return Batch(
            ends=self._snapshot.ends[rows],
            is_joint=self._snapshot.access is None,
            served=self._served[rows],
            blocked=self._blocked[rows],
            reads=self._reads[rows],
            widenings=self._widenings[rows],
        )
