"""Why the link level's figures may be odd, and the keys to change."""

import math

import pandas as pd

from dtar.catalogue.routers import OPTIMUM
from dtar.config.schema import Config
from dtar.evaluation.links.optimum import GAP
from dtar.report.links.answer import sample_noun, setting_of, what_is_down
from dtar.results.standings import Standings
from dtar.results.statistics import ENOUGH_EPISODES, ROUNDING
from dtar.results.wording import counted, display_name, gbps, listed

MAJORITY = 0.5
# A few satellites that failures cut off explain nothing.
MANY_CUT_OFF = 0.1


def cautions(scenarios: list[Standings], states: pd.DataFrame | None, config: Config) -> list[str]:
    """`states` is `snapshots.parquet`."""
    found, noun = _unrouted(scenarios, config), sample_noun(config)
    if states is not None:
        found += _flow_size(states, config) + _damage(states, config)
    if OPTIMUM in scenarios[0].rows:
        rows = pd.concat([standings.rows[OPTIMUM] for standings in scenarios])
        found += loose_bound(rows, "scenario", noun)
    if (count := len(scenarios[0].demand)) < ENOUGH_EPISODES:
        found.append(
            f"With {counted(count, noun)} it is too early to rank the routers. That takes "
            f"evaluate.snapshots={ENOUGH_EPISODES} or more."
        )
    return found


def loose_bound(rows: pd.DataFrame, summed_by: str, noun: str) -> list[str]:
    """On the `rows` of `optimum`, whose figures are shown as sums by the column `summed_by`."""
    at_most, at_least = rows["carried_gbps"], rows["carried_at_least_gbps"]
    if not (stopped := int((at_most > at_least * (1 + GAP + ROUNDING)).sum())):
        return []
    sums = rows.groupby(summed_by)[["carried_gbps", "carried_at_least_gbps"]].sum()
    widest = (1 - sums["carried_at_least_gbps"] / sums["carried_gbps"]).max()
    return [
        f"optimum stopped at its time limit in {stopped} of {counted(len(rows), noun)}. Its "
        f"figures are still upper bounds, but the true optimum may be up to "
        f"{math.ceil(1000 * widest) / 10:g}% lower. Raise evaluate.optimum_seconds to narrow that."
    ]


def _unrouted(scenarios: list[Standings], config: Config) -> list[str]:
    """What holds on a normal day is not repeated for the other scenarios."""
    found, subject = [], scenarios[0].subject
    for standings in scenarios:
        blocked, local = (
            standings.share_of_offered(f"{part}_gbps", subject)
            for part in ("ground_blocked", "local")
        )
        if config.ground.access == "joint":
            # There it is a router's merit to make a flow local.
            local, most = 0, f"{blocked:.0%} of the demand is ground-blocked"
            most += f" under {display_name(subject)}"
        else:
            most = f"most of the demand reaches no link: {blocked:.0%} is ground-blocked and "
            most += f"{local:.0%} is local"
        if blocked + local <= MAJORITY:
            continue
        # Failures also make flows local, since one satellite is then all that joins two places.
        is_blocked = blocked >= local or standings.name == "fault"
        remedy = _for_blocked(standings, config) if is_blocked else _for_local(config)
        found.append(f"{setting_of(standings)}, {most}. {remedy}")
        if standings is scenarios[0]:
            break
    return found


def _for_blocked(standings: Standings, config: Config) -> str:
    if standings.name == "fault":
        return "Lower links.failed_satellites or links.failed_links."
    blocked, uncovered = (
        standings.mean_gbps(f"{part}_gbps", standings.subject)
        for part in ("ground_blocked", "uncovered")
    )
    unseen = "Where places see no satellite, lower ground.min_elevation_deg."
    if uncovered > MAJORITY * blocked:
        return unseen
    keys = "ground.capacity_gbps"
    keys += ", ground.feeder_gbps or the gateways' capacities," * bool(config.ground.gateways)
    remedy = f"Raise {keys} or lower traffic.offered_gbps."
    return remedy if standings.tells_uncovered else f"{remedy} {unseen}"


def _for_local(config: Config) -> str:
    if config.ground.access == "shortest":
        return "With ground.access=nearest, more of it crosses links."
    if config.traffic.demand is not None:
        return "Flows cross links if their places in traffic.demand are farther apart."
    return "Raise traffic.distance_scale_km, or give traffic.cities that are farther apart."


def _flow_size(states: pd.DataFrame, config: Config) -> list[str]:
    limits = {"links": config.links.capacity_gbps, "ground": config.ground.capacity_gbps}
    section = min(limits, key=limits.__getitem__)
    too_large = states["flow_gbps"] > limits[section] * (1 + ROUNDING)
    if not too_large.any():
        return []
    what = "a link" if section == "links" else "a satellite's ground link"
    return [
        f"In {too_large.sum()} of {counted(len(states), sample_noun(config))} a flow, of up to "
        f"{gbps(states['flow_gbps'].max())} Gbit/s, is larger than {what}, so it cannot be "
        f"carried whole. Raise links.flows or {section}.capacity_gbps."
    ]


def _damage(states: pd.DataFrame, config: Config) -> list[str]:
    cut_off = states["cut_off_satellites"] / states["working_satellites"].clip(lower=1)
    found, noun, is_out = [], sample_noun(config), bool(what_is_down(config.outage))
    if (pieces := cut_off > MANY_CUT_OFF).any():
        # Outside `fault`, only geometry and an outage take links down.
        by_geometry = (states["scenario"][pieces] != "fault").any()
        see = "links.polar_cutoff_deg and `dtar inspect`" if by_geometry else "links.failed_links"
        found.append(
            f"The network is in pieces in {_among(states, pieces, noun)}, with up to "
            f"{cut_off.max():.0%} of the working satellites cut off. No flow can pass between "
            f"pieces. See {'the outage keys, and ' * is_out}{see}."
        )
    if (dead := states["dead_domains"] > 0).any():
        found.append(
            f"A domain has every satellite down in {_among(states, dead, noun)}. See "
            f"{'the outage keys, and ' * is_out}links.failed_satellites."
        )
    return found


def _among(states: pd.DataFrame, chosen: pd.Series, noun: str) -> str:
    scenarios = listed(states["scenario"][chosen].unique())
    return f"{counted(int(chosen.sum()), noun)} of {scenarios}"
