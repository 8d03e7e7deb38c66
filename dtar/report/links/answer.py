"""The link level's answer in plain words."""

import math
from typing import NamedTuple

from dtar.catalogue.routers import AGENT, FLAT, FLAT_LIVE, OPTIMUM
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.schema import Config
from dtar.config.sections.outage import OutageConfig
from dtar.models.locations import evaluated_policy
from dtar.report.domain_answer import signed
from dtar.results.metrics import GROUND_DELAY, SERVED, SERVED_SHARE, in_digits
from dtar.results.standings import Standings
from dtar.results.statistics import ROUNDING, Estimate
from dtar.results.wording import capitalised, counted, display_name, gbps, introduced, listed
from dtar.runs.folder import RunFolder

LEVELS = {"links": "the link level", "domains": "the domain level, not for these links"}
MOST_NAMED = 3


class Answer(NamedTuple):
    """Each part is whole sentences, or empty."""

    claim: str
    coverage: str = ""
    comparison: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, self))


def sample_noun(config: Config) -> str:
    """What a row of `throughput.parquet` is of."""
    return "window" if config.links.window_seconds else "snapshot"


def setting_of(standings: Standings) -> str:
    return capitalised(SCENARIOS[standings.name].link_setting)


def what_is_down(outage: OutageConfig) -> str:
    """Such as "gateway Manaus and 40 links", or empty."""
    parts = []
    for kinds, given in outage.model_dump().items():
        kind, names = kinds.removesuffix("s"), list(dict.fromkeys(map(str, given)))
        if len(names) > MOST_NAMED:
            parts.append(counted(len(names), kind))
        elif names:
            parts.append(f"{kind if len(names) == 1 else kinds} {listed(names)}")
    return listed(parts) if parts else ""


def answer(standings: Standings, subject: str, down: str = "") -> Answer:
    """`down` is `what_is_down`."""
    setting = setting_of(standings) + f", without {down}" * bool(down)
    covered = standings.mean_gbps("covered_gbps")
    if not covered:
        return Answer(f"{setting}, no demand has a satellite in view, so none can be served.")
    where = " within coverage" * bool(standings.mean_gbps("uncovered_gbps"))
    offered = f"the {gbps(covered)} Gbit/s offered{where}"
    if not any(rows["served_gbps"].any() for n, rows in standings.rows.items() if n != OPTIMUM):
        return Answer(f"{setting}, no router serves any of {offered}.", coverage_note(standings))
    claim = (
        f"{setting}, the network serves {_served(standings, subject)} of {offered} "
        f"({standings.shown(SERVED_SHARE, subject)}%){_delay(standings, subject)}, with "
        f"{introduced(subject)}."
    )
    return Answer(claim, coverage_note(standings), _comparison(standings, subject))


def coverage_note(standings: Standings) -> str:
    if not standings.tells_uncovered:
        return ""
    if not (uncovered := standings.mean_gbps("uncovered_gbps")):
        return "All the demand has a satellite in view."
    return (
        f"Another {gbps(uncovered)} Gbit/s, {percent(standings.share_of_offered('uncovered_gbps'))}"
        " of the demand, has no satellite in view (uncovered)."
    )


def policy_note(folder: RunFolder, standings: Standings) -> str:
    if AGENT not in standings.rows:
        return "DTAR's learned router, dtar, was not evaluated."
    level = LEVELS[folder.record["stages"]["evaluate"].get("policy_level") or "domains"]
    if policy := evaluated_policy(folder):
        return f"dtar's policy is not this run's own, but {policy}. It was trained for {level}."
    return f"dtar's policy was trained for {level}."


def demand_note(standings: Standings, router: str) -> str:
    blocked, local, routed = (
        percent(standings.share_of_offered(f"{part}_gbps", router))
        for part in ("ground_blocked", "local", "routed")
    )
    whose = "Of" if standings.has_common_ends else f"Under {display_name(router)}, of"
    return (
        f"{whose} all {gbps(standings.mean_gbps('offered_gbps'))} Gbit/s, {routed} must cross "
        f"links (routed), {local} has both ends under one satellite (local), and {blocked} gets no "
        "link to the ground (ground-blocked)."
    )


def percent(share: float) -> str:
    """Neither a little nor nearly all is rounded to nothing or all."""
    return "<0.1%" if ROUNDING < share < 0.0005 else f"{in_digits(100 * share, 1, 100)}%"


def points(gap: Estimate) -> str:
    """A difference of two shares, with its interval."""
    mean, low, high = (signed(round(value, 6)) for value in gap.scaled(100))
    return f"{mean} points" + f" ({low} to {high})" * (gap.low < gap.high)


def _served(standings: Standings, router: str) -> str:
    return gbps(standings.estimate(SERVED, router).mean)


def _delay(standings: Standings, router: str) -> str:
    if math.isnan(delay_ms := standings.estimate(standings.delay, router).mean):
        return ""
    way = "from ground to ground" if standings.delay == GROUND_DELAY else "between satellites"
    return f", at {delay_ms:.0f} ms {way}"


def _comparison(standings: Standings, subject: str) -> str:
    best, rival = next(n for n in standings.ranking if n != OPTIMUM), standings.rival_of(subject)
    leader = best if standings.gap(best, subject).mean > ROUNDING else None
    wanted = dict.fromkeys([FLAT, FLAT_LIVE, rival, leader])
    others = [name for name in wanted if name and name in standings.rows and name != subject]
    sentences: list[str] = []
    parts: list[str] = []
    for name in others:
        who = f"the best other hand-written router ({name})" if name == rival else introduced(name)
        served = _served(standings, name)
        parts.append(f"{who} {served}" if parts else f"{who} would serve {served} Gbit/s")
    if parts:
        sentences.append(f"{capitalised(listed(parts, ', and '))}.")
    if level := [
        display_name(name)
        for name in others
        if standings.relation(subject, name) == "level"
        and _served(standings, name) != _served(standings, subject)
    ]:
        sentences.append(f"The difference from {listed(level)} is within the noise.")
    if OPTIMUM in standings.rows:
        sentences.append(
            f"No router could serve more than {_served(standings, OPTIMUM)}, a proved bound "
            f"({OPTIMUM})."
        )
    return " ".join(sentences)
