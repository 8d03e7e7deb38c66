"""What each scenario does to the conditions of a normal snapshot."""

from dataclasses import replace

import numpy as np

from dtar.envs.links.conditions import Conditions
from dtar.envs.links.snapshots import Snapshots
from dtar.network.earth import RADIUS_KM

SURGE_RADIUS_KM = 2_000


def normal(conditions: Conditions, snapshots: Snapshots, rng: np.random.Generator) -> Conditions:
    return conditions


def surge(conditions: Conditions, snapshots: Snapshots, rng: np.random.Generator) -> Conditions:
    """The places around one, which is drawn by its demand, send and receive far more."""
    model, up = snapshots.network.demand_model, snapshots.zenith
    pair, total = model.sample(conditions.step, conditions.surge, rng.random(1))
    if not total:
        return conditions
    site = pair[rng.integers(2), 0]
    centre = int(site if site < len(up) else pair.min())
    near = up @ up[centre] >= np.cos(SURGE_RADIUS_KM / RADIUS_KM)
    factor = np.where(near, snapshots.config.routing.surge_factor, 1.0)
    return replace(conditions, surge=factor, surge_place=centre)


def fault(conditions: Conditions, snapshots: Snapshots, rng: np.random.Generator) -> Conditions:
    """Each link and each satellite is down with its own chance."""
    rules = snapshots.config.links
    link_up = rng.random(len(conditions.working)) >= rules.failed_links
    satellite_up = rng.random(len(conditions.satellite_up)) >= rules.failed_satellites
    satellite_up &= conditions.satellite_up
    working = conditions.working & link_up & satellite_up[snapshots.links].all(axis=1)
    return replace(conditions, working=working, satellite_up=satellite_up)
