"""The answer in plain words, computed from the results."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from dtar.catalogue.metrics import HOPS, PATH_DELAY, SUCCESS, UNKNOWN, Metric
from dtar.catalogue.routers import FLAT
from dtar.catalogue.scenarios import LINKS, SCENARIOS
from dtar.evaluation.statistics import Estimate
from dtar.report.comparison import ENOUGH_EPISODES, Contest, Duel, Outcome, subject_of
from dtar.report.glossary import counted

BADGES: dict[Outcome, str] = {
    "ahead": "Ahead",
    "behind": "Behind",
    "level": "Within the noise",
    "unsure": "Too few episodes",
}
VERBS: dict[Outcome, str] = {"ahead": "beats", "level": "is level with", "behind": "loses to"}
FAMILIAR = "dijkstra"


class Change(NamedTuple):
    """A paired difference, as text."""

    mean: str
    interval: str
    tone: str
    """`better`, `worse`, or nothing where it is within the noise or not comparable."""


class Card(NamedTuple):
    contest: Contest
    duel: Duel
    """Against the best other router."""
    sentence: str
    changes: dict[Metric, Change]
    aside: str


class Verdict(NamedTuple):
    headline: str
    details: list[str]
    cards: list[Card]


def verdict_of(contests: list[Contest]) -> Verdict:
    subject = subject_of(contests)
    duels = {contest.name: contest.duels(subject) for contest in contests}
    cards = [_card(contest, duels[contest.name]) for contest in contests if duels[contest.name]]
    details = [
        f"On satellite links, against {_introduced(card.duel.rival)}: {card.sentence}"
        for card in cards
        if card.contest.name == LINKS
    ]
    if subject != "dtar":
        details.insert(0, "DTAR's learned router was not evaluated in this run.")
    duels.pop(LINKS, None)
    return Verdict(_headline(subject, duels, contests[0].episodes), details, cards)


def spoken(router: str) -> str:
    return "DTAR" if router == "dtar" else router


def change(contest: Contest, duel: Duel, metric: Metric) -> Change:
    """Success changes in percentage points, the rest in per cent of the rival's mean."""
    difference = contest.difference(metric, duel.router, duel.rival)
    mean, low, high = _scaled(contest, duel, metric, difference)
    if math.isnan(mean):
        return Change(UNKNOWN, "", "")
    if not (mean or difference.low < difference.high):
        return Change("same", "", "")
    comparable = metric == SUCCESS or duel.metric != SUCCESS
    is_clear = comparable and duel.outcome != "unsure" and difference.excludes_zero
    tone = "better" if (mean > 0) == (metric == SUCCESS) else "worse"
    return Change(
        _signed(mean) + (" points" if metric == SUCCESS else "%"),
        "" if math.isnan(low) else f"{_signed(low)} to {_signed(high)}",
        tone if is_clear else "",
    )


def _headline(subject: str, duels: dict[str, list[Duel]], episodes: int) -> str:
    name, rivals = spoken(subject), len(duels["normal"])
    if not rivals:
        return f"Only {name} was evaluated between domains, so there is no ranking."
    if episodes < ENOUGH_EPISODES:
        return (
            f"With {counted(episodes, 'episode')} of each scenario, it is too early to say how "
            f"{name} compares. That takes {ENOUGH_EPISODES} or more."
        )
    beaten = set.intersection(
        *({duel.rival for duel in some if duel.outcome == "ahead"} for some in duels.values())
    )
    if len(beaten) == rivals > 1:
        return f"{name} beats all {rivals} other routers in every scenario."
    settings: dict[tuple[Outcome, str], list[str]] = {}
    for scenario, (best, *_) in duels.items():
        settings.setdefault((best.outcome, best.rival), []).append(SCENARIOS[scenario].setting)
    against_best = "; it ".join(
        f"{VERBS[outcome]} {rival} "
        + ("in every scenario" if len(where) == len(duels) else _listed(where))
        for (outcome, rival), where in settings.items()
    )
    if not beaten or rivals == 1:
        return f"{name} {against_best}."
    if len(beaten) == rivals - 1 > 1 and len(settings) == 1:
        return f"{name} {against_best}, and beats the other {len(beaten)} routers."
    return f"{name} {against_best}. It always beats {len(beaten)} of the {rivals} other routers."


def _introduced(router: str) -> str:
    return "flat routing, which has no domains" if router == FLAT else router


def _card(contest: Contest, duels: list[Duel]) -> Card:
    best = duels[0]
    changes = {metric: change(contest, best, metric) for metric in contest.metrics[:4]}
    asides = (
        f"Against {FAMILIAR}: {_sentence(contest, duel)}"
        for duel in duels[1:]
        if duel.rival == FAMILIAR
    )
    return Card(contest, best, _sentence(contest, best), changes, next(asides, ""))


def _sentence(contest: Contest, duel: Duel) -> str:
    name = spoken(duel.router)
    if duel.metric == SUCCESS:
        ours, theirs = (
            SUCCESS.shown(contest.estimates[SUCCESS.column, router].mean)
            for router in (duel.router, duel.rival)
        )
        return f"{name} delivers {ours}% of the flows against {theirs}%, so loads do not compare."
    length = PATH_DELAY if contest.name == LINKS else HOPS
    load = _in_words(contest, duel, contest.load, "higher", "lower")
    paths = _in_words(contest, duel, length, "longer", "shorter")
    return f"{name}'s {contest.load.label.lower()} is {load}, and its paths are {paths}."


def _in_words(contest: Contest, duel: Duel, metric: Metric, more: str, less: str) -> str:
    difference = contest.difference(metric, duel.router, duel.rival)
    percent = _scaled(contest, duel, metric, difference).mean
    if math.isnan(percent):
        return "not comparable"
    if percent == 0:
        return "the same"
    words = f"{_rounded(abs(percent))}% {more if percent > 0 else less}"
    is_noise = duel.outcome != "unsure" and not difference.excludes_zero
    return f"{words} (within the noise)" if is_noise else words


def _scaled(contest: Contest, duel: Duel, metric: Metric, difference: Estimate) -> Estimate:
    base = 1 if metric == SUCCESS else contest.estimates[metric.column, duel.rival].mean
    return Estimate(*(100 * value / (base or math.nan) for value in difference))


def _rounded(size: float) -> str:
    """A small difference keeps its first digit, so that none reads as zero."""
    if size >= 100:
        return f"{size:,.0f}"
    return f"{size:.1f}" if size >= 0.1 else f"{size:.1g}"


def _signed(value: float) -> str:
    return ("+" if value > 0 else "−" if value < 0 else "") + _rounded(abs(value))


def _listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last
