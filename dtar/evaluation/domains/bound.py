"""The lowest `peak_load` that hindsight and split flows allow, as a linear programme.

    minimise    the mean of z(t)
    subject to  z(t) ≥ W(t, e) = decay × W(t − 1, e) + the traffic of step t on edge e,

where each deliverable flow is shared out among its paths over working edges within the hop
budget. It is a path-based LP, solved by column generation.

Any weights y(t, e) ≥ 0 that sum to 1 in each step prove a bound: a peak is at least the weighted
mean of the loads, and that is least when every flow takes its cheapest path. The value returned
is such a proof, made from the solver's duals, so it holds whatever the solver's tolerances.
"""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog
from scipy.signal import lfilter
from scipy.special import softmax

from dtar.arrays import FloatArray, IntArray
from dtar.catalogue.scenarios import SCENARIOS
from dtar.envs.domains.episodes import DomainEpisode, numbered_episode
from dtar.envs.domains.world import World
from dtar.errors import RunError
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.paths import cheapest_paths, hop_distances
from dtar.results.statistics import above_bound
from dtar.seeds import Stream

# The bound is at most this share below the programme's optimum.
GAP = 5e-3
# The path search needs costs above 0.
LEAST_PRICE = 1e-12
WARM_UP_ROUNDS = 300
# The routes of the first rounds are far from any good answer.
DISCARDED_ROUNDS = 30


def peak_load_bound(world: World, episode: DomainEpisode, gap: float = GAP) -> float:
    """No router that delivers every deliverable flow of `episode` has a lower `peak_load`."""
    day = _Day(world, episode)
    if not len(day.size):
        return 0.0
    routes, bound = _warm_up(day)
    while True:
        reached, weights = _solve(day, routes)
        cheapest, proven = day.cheapest_routes(weights)
        bound = max(bound, proven)
        more = np.unique(np.concatenate([routes, cheapest]), axis=0)
        if bound >= reached * (1 - gap) or len(more) == len(routes):
            return bound
        routes = more


def bound_table(
    world: World,
    episodes: int,
    advance: Callable[[int], None] = lambda solved: None,
    scenarios: Iterable[str] = SCENARIOS,
) -> pd.DataFrame:
    """The rows of `bounds.parquet`, for the first evaluation episodes of each scenario."""
    rows = []
    for scenario in scenarios:
        for number in range(episodes):
            episode = numbered_episode(world, Stream.EVALUATION, scenario, number)
            deliverable = _needed_hops(world, episode) <= world.max_hops
            rows.append((scenario, number, peak_load_bound(world, episode), deliverable.mean()))
            advance(1)
    return pd.DataFrame(rows, columns=["scenario", "episode", "peak_load", "deliverable_rate"])


def with_distances(episodes: pd.DataFrame, bounds: pd.DataFrame) -> pd.DataFrame:
    """`episodes` with the column `above_bound`."""
    rows = episodes.merge(bounds.rename(columns={"peak_load": "bound"}), how="left")
    distances = [
        above_bound(own["peak_load"], own["bound"], own["success_rate"], own["deliverable_rate"])
        for _, own in rows.groupby(["router", "scenario"])
    ]
    return rows.assign(above_bound=pd.concat(distances))


def decayed(world: World, added: FloatArray) -> FloatArray:
    """The loads after each step, from what each step adds to the edges, (steps, edges)."""
    return lfilter([1.0], [1.0, -world.rules.load_decay], added, axis=0)


def _needed_hops(world: World, episode: DomainEpisode) -> IntArray:
    working = ~episode.failed[episode.step]
    distance = hop_distances(world.graph.adjacency, working, episode.destination)
    return distance[np.arange(len(distance)), episode.source]


class _Day:
    """An episode's deliverable flows. A route is a flow's number and then its padded path."""

    def __init__(self, world: World, episode: DomainEpisode) -> None:
        needed = _needed_hops(world, episode)
        kept = (needed > 0) & (needed <= world.max_hops)
        self.world, self.shape = world, episode.failed.shape
        self.working = ~episode.failed[episode.step[kept]]
        self.step, self.size = episode.step[kept], episode.size[kept]
        self.source, self.destination = episode.source[kept], episode.destination[kept]

    def traffic(self, routes: IntArray) -> sparse.coo_array:
        """What each route adds when it carries its whole flow, (steps × edges, routes)."""
        route, hop = np.nonzero(routes[:, 2:] != NONE)
        edge = self.world.graph.edge_between[routes[route, hop + 1], routes[route, hop + 2]]
        flow, (steps, edges) = routes[route, 0], self.shape
        where = self.step[flow] * edges + edge, route
        return sparse.coo_array((self.size[flow], where), shape=(steps * edges, len(routes)))

    def added(self, routes: IntArray) -> FloatArray:
        return self.traffic(routes).sum(axis=1).reshape(self.shape)

    def cheapest_routes(self, weights: FloatArray) -> tuple[IntArray, float]:
        """Each flow's cheapest route under `weights`, and the bound that they prove."""
        world = self.world
        weights = weights / weights.sum(axis=1, keepdims=True)
        # Traffic pays for its own step and, fading, for all later ones.
        prices = decayed(world, weights[::-1])[::-1]
        cost = np.where(self.working, prices[self.step] + LEAST_PRICE, np.inf)
        paths = cheapest_paths(
            world.graph.adjacency, cost, self.source, self.destination, world.max_hops
        )
        routes = np.column_stack([np.arange(len(paths)), paths])
        slack = LEAST_PRICE * world.max_hops * self.size.sum()
        return routes, float((prices * self.added(routes)).sum() - slack) / len(prices)


def _warm_up(day: _Day) -> tuple[IntArray, float]:
    """Likely routes, by Frank–Wolfe steps on a soft maximum. They save most of the solves."""
    routes, bound = day.cheapest_routes(np.ones(day.shape))
    loads, tried = decayed(day.world, day.added(routes)), [routes]
    for done in range(1, WARM_UP_ROUNDS):
        peaks = loads.max(axis=1, keepdims=True)
        weights = softmax(2 * done**0.5 * loads / np.where(peaks > 0, peaks, 1), axis=1)
        routes, proven = day.cheapest_routes(weights)
        loads += 2 / (done + 2) * (decayed(day.world, day.added(routes)) - loads)
        bound = max(bound, proven)
        tried.append(routes)
    return np.unique(np.concatenate(tried[DISCARDED_ROUNDS:]), axis=0), bound


def _solve(day: _Day, routes: IntArray) -> tuple[float, FloatArray]:
    """The least `peak_load` on `routes` alone, and the weights y that its duals give.

    The variables are each route's share of its flow, the headroom z(t) − W(t, e), and z(t).
    """
    (steps, edges), flows, count = day.shape, len(day.size), len(routes)
    fading = sparse.eye_array(steps) - day.world.rules.load_decay * sparse.eye_array(steps, k=-1)
    headroom = sparse.kron(fading, sparse.eye_array(edges), format="csr")
    peaks = sparse.kron(fading, -np.ones((edges, 1)), format="csr")
    shares = sparse.coo_array((np.ones(count), (routes[:, 0], np.arange(count))))
    solved = linprog(
        np.concatenate([np.zeros(count + steps * edges), np.ones(steps)]),
        A_eq=sparse.block_array([[day.traffic(routes), headroom, peaks], [shares, None, None]]),
        b_eq=np.concatenate([np.zeros(steps * edges), np.ones(flows)]),
        method="highs-ipm",
    )
    if not solved.success:
        raise RunError(f"HiGHS could not solve the bound: {solved.message}")
    weights = solved.lower.marginals[count:-steps].reshape(day.shape)
    # The floor leaves a step without load, whose duals may all be 0, with weights too.
    return solved.fun / steps, np.maximum(weights, LEAST_PRICE)
