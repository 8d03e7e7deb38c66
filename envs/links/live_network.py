"""The loads and prices of one episode while its flows are placed. No router sees it."""

from typing import NamedTuple

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.envs.links import placing
from dtar.envs.links.access import leg_use
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.course import Course
from dtar.envs.links.episode import Episode, Period
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.holdings import Holdings, Placed
from dtar.envs.links.journal import Journal
from dtar.envs.links.live import LegCosts, Live, leg_ranges
from dtar.envs.links.placing import Batch, Domains
from dtar.envs.links.report import Report, running_mean
from dtar.envs.links.routes import Routes, cheapest_routes
from dtar.envs.links.world import LinkWorld
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.satellite_paths import cheapest_satellite_paths
from dtar.network.graph.search import Costs, everywhere, new_search


class UsableLeg(NamedTuple):
    leg: int
    delay_ms: float
    use: float


class LiveNetwork:
    """Takes the waiting flows in order. The links start empty."""

    def __init__(self, world: LinkWorld, episode: Episode, conditions: Conditions) -> None:
        self._world, self._episode, self._is_joint = world, episode, episode.is_joint
        self._holdings = Holdings(conditions, episode.flows, episode.end_s, episode.is_joint)
        self._journal, self._search = Journal(episode, self._holdings), new_search(conditions.graph)
        self._ground_use = np.zeros((len(episode.start_s), 2))
        self._queue = Batch(np.empty(0, np.int64), np.empty(0), np.empty((0, 2, 2), np.int64))
        self._now_s = -np.inf

    @property
    def conditions(self) -> Conditions:
        return self._holdings.conditions

    @property
    def waiting(self) -> int:
        return len(self._queue.flows)

    def advance(self, period: Period) -> None:
        """Queues the flows that lost their route and then the new ones, if their fate is open."""
        episode, holdings, self._now_s = self._episode, self._holdings, period.begins_s
        flows = np.arange(period.arriving.start, period.arriving.stop)
        if period.conditions is not self.conditions:
            flows = np.append(holdings.move_to(period.conditions, period.begins_s), flows)
        holdings.end_flows(period.begins_s)
        placed, legs, at_s = (
            holdings.placed,
            holdings.live.legs,
            episode.start_s[flows].clip(self._now_s),
        )
        if period.grants:
            granted, access = period.grants
            placed.legs[granted], self._ground_use[granted] = access.legs, access.ground_use
            holdings.live.loads[self.conditions.arcs :] = access.loads_gbps[self.conditions.arcs :]
        if self._is_joint:
            is_open = episode.uncovered_s[flows] > at_s
            ends = leg_ranges(legs, episode.flows.source[flows], episode.flows.destination[flows])
            placed.legs[flows], is_local = NONE, np.zeros(len(flows), bool)
        else:
            ends, has_legs = (
                placed.legs[flows, :, None] + np.arange(2),
                placed.legs[flows, 0] != NONE,
            )
            first, last = Routes.of_legs(placed.legs[flows]).satellites(self.conditions).T
            is_open, is_local = first != last, has_legs & (first == last)
        placed.start[flows] = placed.stop[flows] = placed.reads[flows] = placed.widenings[flows] = 0
        placed.served[flows], placed.blocked[flows] = is_local, ~(is_open | is_local)
        self._queue = Batch(flows[is_open], at_s[is_open], ends[is_open])
        self._unwritten = period, flows, at_s, is_open
        self._write_if_done()

    def report(self, last: Report | None) -> Report:
        """`last` is None before the first flow, when there is nothing to remember."""
        loads_gbps, totals = self._holdings.live.loads.copy(), self._episode.totals
        number = 0 if last is None else last.number + 1
        if totals is not None:
            return Report(loads_gbps, loads_gbps, 1.0, totals, number)
        mean_gbps = running_mean(last.mean_gbps, loads_gbps, number) if last else loads_gbps
        return Report(loads_gbps, mean_gbps, 1.0, self._journal.totals(self._now_s), number, True)

    def live_report(self, last: Report) -> Report:
        """The loads as the next flow arrives."""
        self._holdings.end_flows(self._queue.at_s[0])
        return last._replace(loads_gbps=self._holdings.live.loads.copy(), staleness=0.0)

    def arrivals(self, count: int, at_prices: bool) -> Arrivals:
        """The next flows. With `at_prices`, joint access gives a first step its two ends."""
        conditions, live, table = self.conditions, self._holdings.live, self._episode.flows
        flows, ends = self._queue.flows[:count], self._queue.ends[:count]
        legs, free_end = ends[..., 0], np.full(count, NONE)
        if at_prices and self._is_joint:
            surcharge_ms = np.zeros_like(live.loads)
            users_ms = conditions.ground_rows(live.surcharge_ms).users
            conditions.ground_rows(surcharge_ms).users[:] = users_ms
            costs = conditions.arc_delay_ms, LegCosts(1.0, surcharge_ms)
            shortest = cheapest_routes(conditions, ends, *costs).legs
            # A flow that has no route at all is given a satellite of its sender twice.
            legs = np.where(shortest == NONE, legs[:, :1], shortest)
            for end, sites in enumerate((table.source, table.destination)):
                free_end[sites[flows] == conditions.any_gateway] = end
        source, destination = live.legs.satellite[legs].T.copy()
        return Arrivals(source, destination, free_end, table.size_gbps)

    def usable_legs(self, end: int) -> dict[int, UsableLeg]:
        """By satellite, for one end of the next flow."""
        live, (flows, at_s, ends) = self._holdings.live, self._queue
        self._holdings.end_flows(at_s[0])
        if self._is_joint:
            legs = placing.usable_legs(live, self._costs[1], ends[0], end)
            uses = {leg: leg_use(live, end, leg) for leg in legs[legs != NONE].tolist()}
        else:
            uses = {int(ends[0, end, 0]): float(self._ground_use[flows[0], end])}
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
        labels = np.zeros(len(self.conditions.satellite_up), np.int64)
        whole = Domains(
            labels, np.full((1, 1), NONE), np.array([self.conditions.working_arcs]), 1, 0
        )
        self._follow(whole, np.zeros(count, np.int64), np.arange(count + 1))

    def search_under(self, prices_ms: FloatArray, variants: IntArray, prices_ground: bool) -> None:
        """Each flow probes its cheapest route under each of its `variants`, rows of `prices_ms`."""
        (count, each), live = variants.shape, self._holdings.live
        if not self._is_joint:
            # With the ends fixed, no search depends on an earlier flow, and they can share trees.
            legs = self._queue.ends[:count, :, 0].repeat(each, axis=0)
            source, destination = live.legs.satellite[legs].T.copy()
            paths = cheapest_satellite_paths(
                live.graph, prices_ms, source, destination, variants.ravel()
            )
            legs[paths.stop == paths.start] = NONE
            self.probe(Routes(legs, paths), each * np.arange(count + 1))
            return
        costs, leg_costs = self._costs
        if not prices_ground:
            leg_costs = LegCosts(1.0, np.zeros_like(live.loads), True)
        own = self._search, everywhere(len(live.graph.neighbour)), prices_ms, variants
        self._keep(placing.search_and_probe(*self._next(count), costs, leg_costs, *own))

    def probe(self, candidates: Routes, bounds: IntArray) -> None:
        batch = self._next(len(bounds) - 1)
        self._keep(placing.probe_candidates(*batch, *self._costs, candidates, bounds))

    def course(self, reads_everything: bool, report_records: int) -> Course:
        return self._journal.course(reads_everything, report_records)

    @property
    def _costs(self) -> tuple[Costs, LegCosts]:
        """At the live prices. Under a fixed access rule the legs are given, and cost nothing."""
        surcharge_ms = self._holdings.live.surcharge_ms
        legs = LegCosts(1.0, surcharge_ms) if self._is_joint else LegCosts(0.0, 0 * surcharge_ms)
        return Costs(0.0, self.conditions.arc_delay_ms, surcharge_ms), legs

    def _follow(self, domains: Domains, corridors: IntArray, bounds: IntArray) -> None:
        batch = self._next(len(bounds) - 1)
        own = self._search, domains, corridors, bounds
        costs, leg_costs = self._costs
        self._keep(placing.follow_corridors(*batch, costs, leg_costs, *own))

    def _next(self, count: int) -> tuple[Live, Placed, IntArray, Batch]:
        batch = Batch._make(column[:count] for column in self._queue)
        self._queue = Batch._make(column[count:] for column in self._queue)
        return self._holdings.live, self._holdings.placed, self._holdings.arcs, batch

    def _keep(self, arcs: IntArray) -> None:
        self._holdings.arcs = arcs
        self._write_if_done()

    def _write_if_done(self) -> None:
        if not self.waiting:
            self._journal.write(*self._unwritten)
