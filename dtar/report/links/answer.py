"""The link level's answer in plain words, and what a reader must know to trust it."""

import math
from typing import NamedTuple

import pandas as pd

from dtar.catalogue.routers import AGENT, FLAT, FLAT_LIVE, OPTIMUM
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.schema import Config
from dtar.evaluation.links.optimum import GAP
from dtar.models.locations import evaluated_policy
from dtar.report.domain_answer import signed
from dtar.results.metrics import CARRIED_SHARE, OF_OPTIMUM, PATH_DELAY
from dtar.results.standings import Standings
from dtar.results.statistics import ENOUGH_EPISODES, ROUNDING, Estimate, Relation
from dtar.results.wording import counted, display_name, gbps, listed
from dtar.runs.folder import RunFolder

RELATIONS: dict[Relation, str] = {
    "ahead": "more than",
    "slightly ahead": "slightly more than",
    "level": "level with",
    "slightly behind": "slightly less than",
    "behind": "less than",
    "unsure": "beside",
}
LEVELS = {"links": "the link level", "domains": "the domain level, not for these links"}
MAJORITY = 0.5
# A few satellites that failures cut off explain nothing.
MANY_CUT_OFF = 0.1


class Answer(NamedTuple):
    """The two parts make one sentence."""

    claim: str
    comparison: str = ""
    aside: str = ""
    """On a router outside that sentence that carries more, if there is one."""

    def __str__(self) -> str:
        return " ".join(filter(None, self))


def answer(standings: Standings, subject: str) -> Answer:
    setting = SCENARIOS[standings.name].link_setting.capitalize()
    if standings.is_idle:
        return Answer(f"{setting}, no traffic reaches a link, so no router has any to carry.")
    if not any(rows["carried_gbps"].any() for n, rows in standings.rows.items() if n != OPTIMUM):
        return Answer(f"{setting}, no router carries any of the routed traffic.")
    share, delay = _figures(standings, subject)
    claim = f"{setting}, {display_name(subject)} carries {share} of the routed traffic{delay}:"
    rival = standings.rival_of(subject)
    parts = [_against(standings, subject, FLAT)] if FLAT in standings.rows else []
    if rival is not None:
        role = "this run's best hand-written rival"
        role += f" apart from {FLAT_LIVE}" * (FLAT_LIVE in standings.rows)
        parts.append(f"{_against(standings, subject, rival)}, {role}")
    if OPTIMUM in standings.rows:
        parts.append(_from_optimum(standings, subject))
    comparison = "; ".join(parts[:-1]) + "; and " * (len(parts) > 1) + parts[-1] + "."
    return Answer(claim, comparison, _aside(standings, subject, rival))


def policy_note(folder: RunFolder, standings: Standings) -> str:
    if AGENT not in standings.rows:
        return "DTAR's learned router, dtar, was not evaluated."
    level = LEVELS[folder.record["stages"]["evaluate"].get("policy_level") or "domains"]
    if policy := evaluated_policy(folder):
        return f"dtar's policy is not this run's own, but {policy}. It was trained for {level}."
    return f"dtar's policy was trained for {level}."


def demand_note(standings: Standings) -> str:
    blocked, local, routed = (
        standings.share_of_offered(f"{part}_gbps") for part in ("ground_blocked", "local", "routed")
    )
    return (
        f"Of {gbps(standings.demand['offered_gbps'].mean())} Gbit/s offered, {routed:.1%} is routed"
        f" over links, {local:.1%} is local to one satellite and {blocked:.1%} is ground-blocked."
    )


def points(gap: Estimate) -> str:
    """A difference of two shares, with its interval."""
    mean, low, high = (signed(round(value, 6)) for value in gap.scaled(100))
    return f"{mean} points" + f" ({low} to {high})" * (gap.low < gap.high)


def cautions(scenarios: list[Standings], states: pd.DataFrame | None, config: Config) -> list[str]:
    """Why figures may be odd, and the keys to change. `states` is `snapshots.parquet`."""
    found = _unrouted(scenarios, config)
    if states is not None:
        found += _flow_size(states, config) + _damage(states)
    if OPTIMUM in scenarios[0].rows:
        rows = pd.concat([standings.rows[OPTIMUM] for standings in scenarios])
        found += loose_bound(rows, "scenario")
    if (snapshots := len(scenarios[0].demand)) < ENOUGH_EPISODES:
        found.append(
            f"With {counted(snapshots, 'snapshot')} it is too early to rank the routers. That "
            f"takes evaluate.snapshots={ENOUGH_EPISODES} or more."
        )
    return found


def loose_bound(rows: pd.DataFrame, summed_by: str) -> list[str]:
    """On the `rows` of `optimum`, whose figures are shown as sums by the column `summed_by`."""
    at_most, at_least = rows["carried_gbps"], rows["carried_at_least_gbps"]
    if not (stopped := int((at_most > at_least * (1 + GAP + ROUNDING)).sum())):
        return []
    sums = rows.groupby(summed_by)[["carried_gbps", "carried_at_least_gbps"]].sum()
    widest = (1 - sums["carried_at_least_gbps"] / sums["carried_gbps"]).max()
    return [
        f"optimum stopped at its time limit in {stopped} of {counted(len(rows), 'snapshot')}. Its "
        f"figures are still upper bounds, but the true optimum may be up to "
        f"{math.ceil(1000 * widest) / 10:g}% lower. Raise evaluate.optimum_seconds to narrow that."
    ]


def _figures(standings: Standings, router: str) -> tuple[str, str]:
    delay_ms = standings.estimate(PATH_DELAY, router).mean
    delay = "" if math.isnan(delay_ms) else f" at {delay_ms:.0f} ms"
    return f"{standings.shown(CARRIED_SHARE, router)}%", delay


def _against(standings: Standings, subject: str, other: str) -> str:
    relation = RELATIONS[standings.relation(subject, other)]
    return f"{relation} {other} ({''.join(_figures(standings, other))})"


def _from_optimum(standings: Standings, subject: str) -> str:
    short = 1 - standings.estimate(OF_OPTIMUM, subject).mean
    if short < ROUNDING:
        return "as much as the optimum"
    # The bound may lie above the optimum, so the distance from it is the most that can be missing.
    return f"up to {math.ceil(1000 * (short - ROUNDING)) / 10:g}% short of the optimum"


def _aside(standings: Standings, subject: str, rival: str | None) -> str:
    best = next(name for name in standings.ranking if name != OPTIMUM)
    if best in (subject, rival, FLAT) or standings.gap(best, subject).mean < ROUNDING:
        return ""
    knowing = ", which knows every link's current load," * (best == FLAT_LIVE)
    return f"{display_name(best)}{knowing} carries {''.join(_figures(standings, best))}."


def _unrouted(scenarios: list[Standings], config: Config) -> list[str]:
    """What holds on a normal day is not repeated for the other scenarios."""
    found = []
    for standings in scenarios:
        blocked, local = map(standings.share_of_offered, ("ground_blocked_gbps", "local_gbps"))
        if blocked + local <= MAJORITY:
            continue
        # Failures also make flows local, since one satellite is then all that joins two places.
        is_blocked = blocked >= local or standings.name == "fault"
        remedy = _for_blocked(standings.name) if is_blocked else _for_local(config)
        found.append(
            f"{SCENARIOS[standings.name].link_setting.capitalize()}, most of the demand reaches "
            f"no link: {blocked:.0%} is ground-blocked and {local:.0%} is local. {remedy}"
        )
        if standings is scenarios[0]:
            break
    return found


def _for_blocked(scenario: str) -> str:
    if scenario == "fault":
        return "Lower links.failed_satellites or links.failed_links."
    return (
        "Raise ground.capacity_gbps or lower traffic.offered_gbps. Where places see no satellite, "
        "lower ground.min_elevation_deg."
    )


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
        f"In {too_large.sum()} of {counted(len(states), 'snapshot')} a flow, of up to "
        f"{gbps(states['flow_gbps'].max())} Gbit/s, is larger than {what}, so it cannot be "
        f"carried whole. Raise links.flows or {section}.capacity_gbps."
    ]


def _damage(states: pd.DataFrame) -> list[str]:
    cut_off = states["cut_off_satellites"] / states["working_satellites"].clip(lower=1)
    found = []
    if (pieces := cut_off > MANY_CUT_OFF).any():
        # Outside `fault`, only geometry takes links down.
        by_geometry = (states["scenario"][pieces] != "fault").any()
        see = "links.polar_cutoff_deg and `dtar inspect`" if by_geometry else "links.failed_links"
        found.append(
            f"The network is in pieces in {_among(states, pieces)}, with up to {cut_off.max():.0%} "
            f"of the working satellites cut off. Demand between pieces is ground-blocked. "
            f"See {see}."
        )
    if (dead := states["dead_domains"] > 0).any():
        found.append(
            f"A domain has every satellite down in {_among(states, dead)}. See "
            "links.failed_satellites."
        )
    return found


def _among(states: pd.DataFrame, chosen: pd.Series) -> str:
    scenarios = listed(states["scenario"][chosen].unique())
    return f"{counted(int(chosen.sum()), 'snapshot')} of {scenarios}"
