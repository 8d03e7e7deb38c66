"""What each placement is charged in training, once its episode is over."""

import numpy as np

from dtar.arrays import FloatArray, IntArray
from dtar.config.sections.training import RewardConfig
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.course import Course
from dtar.envs.links.live import LegCosts, leg_ranges
from dtar.envs.links.outcome import Fate
from dtar.envs.links.prices import FULL_MS
from dtar.envs.links.routes import cheapest_routes, rows_taken
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.satellite_paths import cheapest_satellite_paths


def placement_rewards(course: Course, reward: RewardConfig) -> FloatArray:
    """The cheapest route's price less that of the route tried, in ms, and the constant charges.

    The prices are those of the loads that follow the placement: in a snapshot the final ones, and
    in a window their mean over the time that a route lasts. Lost flows count in these loads, and
    a price goes on along its tangent past a full row. A dropped flow is charged as for a full link.
    """
    rows, episode = course.placements, course.episode
    tick = np.searchsorted(episode.tick_s, rows.at_s, "right") - 1
    ends = rows.satellites if episode.is_joint else np.full_like(rows.satellites, NONE)
    gateways = np.where(ends == NONE, NONE, rows.gateways)
    taker, row = rows_taken(episode.conditions, course.paths, ends, gateways)
    capacities = np.stack([conditions.capacities_gbps for conditions in episode.ticks])
    asked = _coming_gbps(course, tick, taker, row) / np.where(capacities > 0, capacities, np.inf)
    fullness = np.minimum(asked, 1) ** reward.exponent + reward.exponent * np.maximum(asked - 1, 0)
    surcharge_ms = reward.congestion_ms * fullness
    regret_ms = rows.delay_ms + np.bincount(taker, surcharge_ms[tick[taker], row], len(tick))
    has_tried = rows.is_open & (rows.satellites[:, 0] != NONE)
    for number, conditions in enumerate(episode.ticks):
        own = np.flatnonzero(has_tried & (tick == number))
        regret_ms[own] -= _cheapest_ms(course, own, conditions, surcharge_ms[number])
    regret_ms += reward.widening_ms * rows.widenings + reward.read_ms * rows.reads
    regret_ms += reward.loss_ms * (rows.fate == Fate.LOST)
    # No choice of domains helps a flow that is blocked on the ground.
    return -np.where(has_tried, regret_ms, FULL_MS * (rows.fate == Fate.LOST))


def _coming_gbps(course: Course, tick: IntArray, taker: IntArray, row: IntArray) -> FloatArray:
    """(ticks, rows): a mean of what is asked of each row from the tick's end on."""
    episode, count = course.episode, len(course.episode.conditions.capacities_gbps)
    ends_s = np.append(episode.tick_s[1:], episode.length_s)
    # A route that is handed over at a tick has lasted to the end of the one before.
    over = np.searchsorted(ends_s, course.until_s, "right")
    size = (len(ends_s) + 1) * count
    begun, gone = (np.bincount(at[taker] * count + row, minlength=size) for at in (tick, over))
    asked_gbps = episode.flows.size_gbps * (begun - gone).reshape(-1, count).cumsum(axis=0)[:-1]
    if not episode.length_s:
        return asked_gbps
    lasting_s = (course.until_s - course.placements.at_s).mean()
    later_s = ends_s - ends_s[:, None]
    weights = (later_s >= 0) * np.exp(-np.abs(later_s) / lasting_s)
    return weights @ asked_gbps / weights.sum(axis=1, keepdims=True)


def _cheapest_ms(
    course: Course, own: IntArray, conditions: Conditions, surcharge_ms: FloatArray
) -> FloatArray:
    rows, flows = course.placements, course.episode.flows
    arcs_ms = conditions.arc_delay_ms + surcharge_ms[: conditions.arcs]
    if not course.episode.is_joint:
        source, destination = rows.satellites[own].T.copy()
        paths = cheapest_satellite_paths(conditions.graph, arcs_ms, source, destination)
        return paths.totals(arcs_ms)
    sites = flows.source[rows.flow[own]], flows.destination[rows.flow[own]]
    ends = leg_ranges(conditions.geometry.legs, *sites)
    routes = cheapest_routes(conditions, ends, arcs_ms, LegCosts(1.0, surcharge_ms))
    return routes.delay_ms(conditions) + routes.rows(conditions) @ surcharge_ms
