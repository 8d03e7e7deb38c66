"""The most that a snapshot's links can carry when flows may split, as a linear programme.

    maximise    Σ x(p), over the paths p of each pair of satellites
    subject to  Σ x(p) ≤ demand    for the paths of each pair,
                Σ x(p) ≤ capacity  for the paths over each arc.

The paths are too many to list, so it is solved by column generation. Any prices y ≥ 0 on the arcs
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
from dtar.compiled import compiled
from dtar.envs.links.outcome import Outcome
from dtar.envs.links.snapshots import Snapshot
from dtar.errors import RunError
from dtar.network.graph.satellite_paths import Paths, cheapest_satellite_paths

GAP = 5e-3
"""The upper bound is at most this share above the optimum, unless time runs out."""
WARM_UP_ROUNDS = 200
SWEEPS = 20
"""Over the known paths, in each round of the warm-up."""
PENALTY = 3.0
"""What an arc's price rises by when it is overloaded by one capacity."""
DUAL_STEP = 0.2
"""The share of the way that a multiplier moves to its price after a sweep."""
# Most arcs are free. A price this small only steers new paths to the short and empty ones.
TIE_BREAK = 1e-10
# HiGHS's own tolerance on reduced costs is 1e-7.
LEAST_GAIN = 1e-6
PRIMAL_SIMPLEX = 4


class Bounds(NamedTuple):
    """The optimum lies between these."""

    at_least_gbps: float
    at_most_gbps: float


class _Columns(NamedTuple):
    """Paths, with the traffic that each carries."""

    pair: IntArray
    arcs: sparse.csr_array
    """(paths, arcs), 1 where the path takes the arc."""
    traffic: FloatArray

    def of(self, rows: IntArray | BoolArray) -> "_Columns":
        return _Columns(self.pair[rows], self.arcs[rows], self.traffic[rows])


def optimum_bounds(
    snapshot: Snapshot,
    outcomes: Iterable[Outcome] = (),
    seconds: float = np.inf,
    gap: float = GAP,
    warm_up_rounds: int = WARM_UP_ROUNDS,
) -> Bounds:
    """Bounds on the most that can be carried of a snapshot's routed flows.

    Args:
        snapshot: Its routed flows and its links.
        outcomes: What routers made of it. The search starts from the best one's paths.
        seconds: After this time no new round begins, and HiGHS is stopped.
        gap: The search ends once the upper bound is at most this share above the lower.
        warm_up_rounds: The most rounds before HiGHS takes over.

    Returns:
        Two proved bounds. Neither is below what a router carried, or above the routed traffic.
    """
    best = max(outcomes, key=lambda outcome: outcome.carried.sum(), default=None)
    carried_gbps = 0.0 if best is None else int(best.carried.sum()) * snapshot.flow_gbps
    routed_gbps = snapshot.routed_gbps
    if routed_gbps <= carried_gbps * (1 + gap):
        return Bounds(carried_gbps, routed_gbps)
    programme = _Programme(snapshot, best, seconds)
    for _ in chain(_warm_up(programme, warm_up_rounds), _simplex(programme)):
        if programme.upper <= programme.lower * (1 + gap) or programme.seconds_left() <= 0:
            break
    found_gbps = np.array([programme.lower, programme.upper]) * snapshot.conditions.capacity_gbps
    return Bounds(*np.sort(found_gbps.clip(carried_gbps, routed_gbps)).tolist())


class _Programme:
    """The flows of each pair of satellites as one demand, the paths so far, and the best bounds."""

    def __init__(self, snapshot: Snapshot, start: Outcome | None, seconds: float) -> None:
        conditions, satellites = snapshot.conditions, snapshot.satellites
        self._graph, self._working = conditions.graph, conditions.working.repeat(2)
        pairs, pair, flows = np.unique(
            snapshot.source * satellites + snapshot.destination,
            return_inverse=True,
            return_counts=True,
        )
        self._source, self._destination = np.divmod(pairs, satellites)
        size = snapshot.flow_gbps / conditions.capacity_gbps
        # No satellite sends more than its links hold, and the numbers stay near 1.
        self.demand = np.minimum(flows * size, float(self._graph.neighbour.shape[1]))
        self.arcs = len(self._working)
        if start is None:
            self.columns = self._columns(snapshot.shortest_paths, pair, 0.0)
        else:
            self.columns = self._columns(start.paths, pair, size).of(
                start.carried[start.paths.stop > start.paths.start]
            )
        self.lower, self.upper = float(self.columns.traffic.sum()), float(self.demand.sum())
        self._seconds, self._deadline = seconds, np.nan

    def seconds_left(self) -> float:
        """The clock starts at the first call, so that compiling does not count."""
        if np.isnan(self._deadline):
            self._deadline = time.monotonic() + self._seconds
        return self._deadline - time.monotonic()

    def raise_lower(self) -> None:
        """Cuts each path's traffic by the worst excess that it has a part in."""
        pair, arcs, traffic = self.columns
        excess = np.maximum.reduceat((traffic @ arcs)[arcs.indices], arcs.indptr[:-1])
        fitting = np.bincount(pair, traffic / np.maximum(excess, 1), len(self.demand))
        self.lower = max(self.lower, float(np.minimum(fitting, self.demand).sum()))

    def cheapest(self, prices: FloatArray) -> _Columns:
        """Each pair's cheapest path. Lowers the upper bound to what the `prices` prove."""
        loads = self.columns.traffic @ self.columns.arcs
        prices = prices + TIE_BREAK * (1 + 10 * np.minimum(loads, 1) ** 4)
        cost = np.where(self._working, prices, np.inf)
        paths = cheapest_satellite_paths(self._graph, cost, self._source, self._destination)
        found = self._columns(paths, np.arange(len(self.demand)), 0.0)
        proved = _best_multiple(prices.sum(), found.arcs @ prices, self.demand[found.pair])
        self.upper = min(self.upper, proved)
        return found

    def add(self, more: _Columns) -> None:
        pair, arcs, traffic = zip(self.columns, more, strict=True)
        self.columns = _Columns(
            np.concatenate(pair), sparse.vstack(arcs, format="csr"), np.concatenate(traffic)
        )

    def _columns(self, paths: Paths, pair: IntArray, traffic: float) -> _Columns:
        """Leaves out the empty paths."""
        exists = paths.stop > paths.start
        taken, start, _ = paths.of(np.flatnonzero(exists))
        entries = np.ones(len(taken)), taken, np.append(start, len(taken))
        arcs = sparse.csr_array(entries, (len(start), self.arcs))
        return _Columns(pair[exists], arcs, np.full(len(start), traffic))


def _best_multiple(total_price: float, distance: FloatArray, demand: FloatArray) -> float:
    """The least bound that any multiple of the prices proves.

    It is at a multiple that makes some pair's distance 1. Only the nearer pairs count there.
    """
    order = np.argsort(distance)
    distance, demand = distance[order], demand[order]
    bounds = demand.cumsum() + (total_price - (demand * distance).cumsum()) / distance
    return float(bounds.min(initial=demand.sum()))


def _warm_up(programme: _Programme, rounds: int) -> Iterator[None]:
    """Each round adds the cheapest paths, shifts traffic among all, and drops the unused."""
    multipliers = np.zeros(programme.arcs)
    prices: FloatArray = np.zeros(programme.arcs)
    for _ in range(rounds):
        programme.add(programme.cheapest(prices))
        pair, arcs, traffic = columns = programme.columns.of(
            np.argsort(programme.columns.pair, kind="stable")
        )
        first_path = np.searchsorted(pair, np.arange(len(programme.demand) + 1))
        paths = arcs.indices.astype(np.int64), arcs.indptr.astype(np.int64)
        prices = _sweeps(first_path, *paths, programme.demand, traffic, traffic @ arcs, multipliers)
        programme.columns = columns.of(traffic > 0)
        programme.raise_lower()
        yield


@compiled
def _sweeps(
    first_path: IntArray,
    arcs: IntArray,
    first_arc: IntArray,
    demand: FloatArray,
    traffic: FloatArray,
    loads: FloatArray,
    multipliers: FloatArray,
) -> FloatArray:
    """Gradient projection on the augmented Lagrangian. Returns the mean of the prices.

    An arc's price is max(0, its multiplier + PENALTY × its overload). Traffic moves to its pair's
    cheapest path by a Newton step, and to be lost counts as a path that costs 1.
    """
    mean_prices = np.zeros(len(loads))
    # What moving one unit does to each arc's load. It is 0 between moves.
    change = np.zeros(len(loads))
    for _ in range(SWEEPS):
        for pair in range(len(demand)):
            # The index after a pair's paths stands for its lost traffic.
            lost = best = first_path[pair + 1]
            least, unsent = 1.0, demand[pair]
            for path in range(first_path[pair], lost):
                cost, unsent = 0.0, unsent - traffic[path]
                for index in range(first_arc[path], first_arc[path + 1]):
                    cost += max(multipliers[arcs[index]] + PENALTY * (loads[arcs[index]] - 1), 0.0)
                if cost < least:
                    least, best = cost, path
            for path in range(first_path[pair], lost + 1):
                movable = unsent if path == lost else traffic[path]
                if path == best or movable <= 0:
                    continue
                ways = (path, -1.0), (best, 1.0)
                saving, curvature = 0.0, 0.0
                for way, sign in ways:
                    if way == lost:
                        saving -= sign
                        continue
                    for index in range(first_arc[way], first_arc[way + 1]):
                        change[arcs[index]] += sign
                for way, sign in ways:
                    for index in range(first_arc[way], first_arc[way + (way != lost)]):
                        arc = arcs[index]
                        if change[arc]:
                            price = multipliers[arc] + PENALTY * (loads[arc] - 1)
                            saving -= sign * max(price, 0.0)
                            curvature += PENALTY * (price + PENALTY * max(sign, 0.0) * movable > 0)
                        change[arc] = 0
                if saving <= 0:
                    continue
                moved = min(movable, saving / curvature)
                for way, sign in ways:
                    if way != lost:
                        traffic[way] += sign * moved
                        for index in range(first_arc[way], first_arc[way + 1]):
                            loads[arcs[index]] += sign * moved
                    else:
                        unsent += sign * moved
        for arc in range(len(loads)):
            price = max(multipliers[arc] + PENALTY * (loads[arc] - 1), 0.0)
            multipliers[arc] += DUAL_STEP * (price - multipliers[arc])
            mean_prices[arc] += price / SWEEPS
    return mean_prices


def _simplex(programme: _Programme) -> Iterator[None]:
    """Column generation on one HiGHS model, which starts each round from the last one's basis."""
    solver, pairs = highspy.Highs(), len(programme.demand)
    solver.silent()
    # New columns leave the basis feasible, which suits the primal method.
    solver.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
    solver.changeObjectiveSense(highspy.ObjSense.kMaximize)
    limits = np.append(programme.demand, np.ones(programme.arcs))
    solver.addRows(len(limits), np.full(len(limits), -np.inf), limits, 0, [], [], [])
    programme.add(programme.cheapest(np.zeros(programme.arcs)))
    new = programme.columns
    while count := len(new.pair):
        of_pair = sparse.csr_array((np.ones(count), new.pair, np.arange(count + 1)), (count, pairs))
        entries = sparse.hstack([of_pair, new.arcs], format="csr")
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
        new = new.of(1 - of_pairs[new.pair] - new.arcs @ prices > LEAST_GAIN)
        programme.add(new)
        yield
