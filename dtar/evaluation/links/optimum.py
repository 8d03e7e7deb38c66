"""The most that a snapshot can serve when flows may split, as a linear programme.

    maximise    Σ x(p), over the routes p of each pair of ends
    subject to  Σ x(p) ≤ demand    for the routes of each pair,
                Σ x(p) ≤ capacity  for the routes over each row.

Under a fixed access rule the ends are satellites, and the rows are arcs. Under joint access the
ends are sites, and the ground links and gateways are rows too.

The routes are too many to list, so it is solved by column generation. Any prices y ≥ 0 on the rows
prove the upper bound

    Σ y × capacity + Σ demand × max(0, 1 − the pair's least y-distance),

and any x that is cut down to fit proves a lower one. Both are computed here, so they hold whatever
a solver's tolerances, and whenever it is stopped. An augmented Lagrangian method warms up, since
it nears the optimum far sooner than the simplex method does. HiGHS closes what gap it leaves.

Inside this module, traffic is in link capacities.
"""

import time
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import highspy
import numpy as np
from scipy import sparse

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.envs.links.live import LegCosts
from dtar.envs.links.outcome import Outcome
from dtar.envs.links.routes import Routes, cheapest_routes
from dtar.envs.links.snapshot import Snapshot
from dtar.errors import RunError
from dtar.evaluation.links.lagrangian import sweeps
from dtar.network.graph.satellite_paths import cheapest_satellite_paths

GAP = 5e-3
"""The upper bound is at most this share above the optimum, unless time runs out."""
WARM_UP_ROUNDS = 200
PENALTY = 3.0
"""What a row's price rises by when it is overloaded by its own capacity."""
# Most rows are free. A price this small only steers new routes to the short and empty ones.
TIE_BREAK = 1e-10
# HiGHS's own tolerance on reduced costs is 1e-7.
LEAST_GAIN = 1e-6
PRIMAL_SIMPLEX = 4


class Bounds(NamedTuple):
    """The optimum of a snapshot's open flows lies between these."""

    at_least_gbps: float
    at_most_gbps: float
    blame: FloatArray | None = None
    """Each row's share of the Σ y × capacity that proves the upper bound, if it takes prices."""


class _Columns(NamedTuple):
    """Routes, with the traffic that each carries."""

    pair: IntArray
    rows: sparse.csr_array
    """(routes, rows), 1 where the route takes the row."""
    traffic: FloatArray

    def of(self, routes: IntArray | BoolArray) -> "_Columns":
        return _Columns(self.pair[routes], self.rows[routes], self.traffic[routes])


def optimum_bounds(
    snapshot: Snapshot,
    outcomes: Iterable[Outcome] = (),
    seconds: float = np.inf,
    gap: float = GAP,
    warm_up_rounds: int = WARM_UP_ROUNDS,
) -> Bounds:
    """Bounds on the most that can be served of a snapshot's open flows.

    Args:
        snapshot: Its open flows and its capacities.
        outcomes: What routers made of it. The search starts from the best one's routes.
        seconds: After this time no new round begins, and HiGHS is stopped.
        gap: The search ends once the upper bound is at most this share above the lower.
        warm_up_rounds: The most rounds before HiGHS takes over.

    Returns:
        Two proved bounds. Neither is below what a router served, or above the open traffic.
    """
    best = max(outcomes, key=lambda outcome: outcome.served.sum(), default=None)
    served_gbps = 0.0 if best is None else int(best.served.sum()) * snapshot.flow_gbps
    if snapshot.open_gbps <= served_gbps * (1 + gap):
        return Bounds(served_gbps, snapshot.open_gbps)
    programme = _Programme(snapshot, best, seconds)
    for _ in chain(_warm_up(programme, warm_up_rounds), _simplex(programme)):
        if programme.upper <= programme.lower * (1 + gap) or programme.seconds_left() <= 0:
            break
    found_gbps = np.array([programme.lower, programme.upper]) * snapshot.conditions.capacity_gbps
    at_least, at_most = np.sort(found_gbps.clip(served_gbps, snapshot.open_gbps)).tolist()
    return Bounds(at_least, at_most, programme.blame)


class _Programme:
    """The flows between the same ends as one demand, the routes so far, and the best bounds."""

    def __init__(self, snapshot: Snapshot, start: Outcome | None, seconds: float) -> None:
        self._snapshot, self._is_joint = snapshot, snapshot.access is None
        conditions, satellites = snapshot.conditions, (snapshot.source, snapshot.destination)
        source, destination = snapshot.ends[..., 0].T if self._is_joint else satellites
        _, self._first, pair, flows = np.unique(
            source * (destination.max() + 1) + destination,
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        size = snapshot.flow_gbps / conditions.capacity_gbps
        # No satellite sends more than its links hold, and the numbers stay near 1.
        most = np.inf if self._is_joint else float(conditions.graph.neighbour.shape[1])
        self.demand = np.minimum(flows * size, most)
        rows = slice(None if self._is_joint else conditions.arcs)
        capacities = conditions.capacities_gbps[rows] / conditions.capacity_gbps
        self._working = capacities > 0
        # A gateway may have no limit. No row can be asked for more than all the demand.
        self.limits = np.where(self._working, capacities.clip(max=self.demand.sum() + 1), 1)
        if start is None:
            self.columns = self._columns(snapshot.shortest, pair, 0.0)
        else:
            served = np.flatnonzero(start.served)
            self.columns = self._columns(start.tried.of(served), pair[served], size)
        self.lower, self.upper = float(self.columns.traffic.sum()), float(self.demand.sum())
        self.blame: FloatArray | None = None
        self._seconds, self._deadline = seconds, np.nan

    def seconds_left(self) -> float:
        """The clock starts at the first call, so that compiling does not count."""
        if np.isnan(self._deadline):
            self._deadline = time.monotonic() + self._seconds
        return self._deadline - time.monotonic()

    def raise_lower(self) -> None:
        """Cuts each route's traffic by the worst excess that it has a part in."""
        pair, rows, traffic = self.columns
        excess = np.maximum.reduceat((traffic @ rows / self.limits)[rows.indices], rows.indptr[:-1])
        fitting = np.bincount(pair, traffic / np.maximum(excess, 1), len(self.demand))
        self.lower = max(self.lower, float(np.minimum(fitting, self.demand).sum()))

    def cheapest(self, prices: FloatArray) -> _Columns:
        """Each pair's cheapest route. Lowers the upper bound to what the `prices` prove."""
        use, worth = self.columns.traffic @ self.columns.rows / self.limits, prices * self.limits
        prices = prices + TIE_BREAK * (1 + 10 * np.minimum(use, 1) ** 4)
        routes = self._routes(np.where(self._working, prices, np.inf))
        found = self._columns(routes, np.arange(len(self.demand)), 0.0)
        total_price = (prices * self.limits).sum()
        proved = _best_multiple(total_price, found.rows @ prices, self.demand[found.pair])
        if proved < self.upper:
            self.upper, self.blame = proved, worth / worth.sum() if worth.any() else None
        return found

    def add(self, more: _Columns) -> None:
        pair, rows, traffic = zip(self.columns, more, strict=True)
        self.columns = _Columns(
            np.concatenate(pair), sparse.vstack(rows, format="csr"), np.concatenate(traffic)
        )

    def _routes(self, cost: FloatArray) -> Routes:
        snapshot, first, conditions = self._snapshot, self._first, self._snapshot.conditions
        if self._is_joint:
            costs = cost[: conditions.arcs], LegCosts(0.0, cost)
            return cheapest_routes(conditions, snapshot.ends[first], *costs)
        ends = snapshot.source[first], snapshot.destination[first]
        paths = cheapest_satellite_paths(conditions.graph, cost, *ends)
        return Routes(snapshot.ends[first, :, 0], paths)

    def _columns(self, routes: Routes, pair: IntArray, traffic: float) -> _Columns:
        """Leaves out the flows that have no route."""
        rows = routes.rows(self._snapshot.conditions, with_legs=self._is_joint)
        exists = np.diff(rows.indptr) > 0
        return _Columns(pair[exists], rows[exists], np.full(exists.sum(), traffic))


def _best_multiple(total_price: float, distance: FloatArray, demand: FloatArray) -> float:
    """The least bound that any multiple of the prices proves.

    It is at a multiple that makes some pair's distance 1. Only the nearer pairs count there.
    """
    order = np.argsort(distance)
    distance, demand = distance[order], demand[order]
    bounds = demand.cumsum() + (total_price - (demand * distance).cumsum()) / distance
    return float(bounds.min(initial=demand.sum()))


def _warm_up(programme: _Programme, rounds: int) -> Iterator[None]:
    """Each round adds the cheapest routes, shifts traffic among all, and drops the unused."""
    limits, multipliers = programme.limits, np.zeros_like(programme.limits)
    prices = np.zeros_like(limits)
    for _ in range(rounds):
        programme.add(programme.cheapest(prices))
        pair, rows, traffic = columns = programme.columns.of(
            np.argsort(programme.columns.pair, kind="stable")
        )
        first_route = np.searchsorted(pair, np.arange(len(programme.demand) + 1))
        routes = first_route, rows.indices.astype(np.int64), rows.indptr.astype(np.int64)
        state = traffic, traffic @ rows - limits, multipliers
        prices = sweeps(*routes, programme.demand, PENALTY / limits, *state)
        programme.columns = columns.of(traffic > 0)
        programme.raise_lower()
        yield


def _simplex(programme: _Programme) -> Iterator[None]:
    """Column generation on one HiGHS model, which starts each round from the last one's basis."""
    solver, pairs = highspy.Highs(), len(programme.demand)
    solver.silent()
    # New columns leave the basis feasible, which suits the primal method.
    solver.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
    solver.changeObjectiveSense(highspy.ObjSense.kMaximize)
    limits = np.append(programme.demand, programme.limits)
    solver.addRows(len(limits), np.full(len(limits), -np.inf), limits, 0, [], [], [])
    programme.add(programme.cheapest(np.zeros_like(programme.limits)))
    new = programme.columns
    while count := len(new.pair):
        of_pair = sparse.csr_array((np.ones(count), new.pair, np.arange(count + 1)), (count, pairs))
        entries = sparse.hstack([of_pair, new.rows], format="csr")
        gain_and_range = np.ones(count), np.zeros(count), np.full(count, np.inf)
        solver.addCols(
            count, *gain_and_range, entries.nnz, entries.indptr[:-1], entries.indices, entries.data
        )
        # The limit is on the sum of all runs.
        solver.setOptionValue("time_limit", solver.getRunTime() + max(programme.seconds_left(), 0))
        if solver.run() == highspy.HighsStatus.kError:
            status = solver.modelStatusToString(solver.getModelStatus())
            raise RunError(f"HiGHS could not solve the optimum: {status}")
        solution = solver.getSolution()
        if not (solution.value_valid and solution.dual_valid):
            return
        programme.columns.traffic[:] = np.maximum(solution.col_value, 0)
        programme.raise_lower()
        of_pairs, prices = np.split(np.maximum(solution.row_dual, 0), [pairs])
        new = programme.cheapest(prices)
        new = new.of(1 - of_pairs[new.pair] - new.rows @ prices > LEAST_GAIN)
        programme.add(new)
        yield
