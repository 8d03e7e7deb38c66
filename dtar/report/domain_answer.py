"""The domain level's answer in plain words, computed from the results."""

import math
from typing import NamedTuple

from dtar.catalogue.routers import AGENT, FLAT
from dtar.catalogue.scenarios import LINK_EPISODES, SCENARIOS
from dtar.report.comparison import Comparison, PairedTest, subject_of
from dtar.results.metrics import HOPS, PATH_DELAY, SUCCESS, UNKNOWN, Metric
from dtar.results.statistics import ENOUGH_EPISODES, Relation
from dtar.results.wording import counted, display_name, listed

BADGES: dict[Relation, str] = {
    "ahead": "Ahead",
    "slightly ahead": "Ahead by under 1%",
    "slightly behind": "Behind by under 1%",
    "behind": "Behind",
    "level": "Within the noise",
    "unsure": "Too few episodes",
}
VERBS: dict[Relation, str] = {
    "ahead": "beats",
    "slightly ahead": "is significantly, but under 1%, ahead of",
    "level": "is level with",
    "slightly behind": "is significantly, but under 1%, behind",
    "behind": "loses to",
}
TONES = {"ahead": "better", "behind": "worse"}
REFERENCE_ROUTER = "dijkstra"


class Change(NamedTuple):
    """A paired difference, as text."""

    mean: str
    interval: str
    tone: str
    """`better`, `worse`, or nothing where it is within the noise, under 1% or not comparable."""


class Card(NamedTuple):
    comparison: Comparison
    test: PairedTest
    """Against the best other router."""
    sentence: str
    changes: dict[Metric, Change]
    aside: str


class DomainAnswer(NamedTuple):
    headline: str
    details: list[str]
    cards: list[Card]


def domain_answer(comparisons: list[Comparison]) -> DomainAnswer:
    subject = subject_of(comparisons)
    tests = {comparison.name: comparison.tests(subject) for comparison in comparisons}
    cards = [
        _card(comparison, tests[comparison.name])
        for comparison in comparisons
        if tests[comparison.name]
    ]
    details = [
        f"On links without a capacity, against {_introduced(card.test.rival)}: {card.sentence}"
        for card in cards
        if card.comparison.name == LINK_EPISODES
    ]
    if subject != AGENT:
        details.insert(0, "DTAR's learned router was not evaluated in this run.")
    tests.pop(LINK_EPISODES, None)
    return DomainAnswer(_headline(subject, tests, comparisons[0].episodes), details, cards)


def change(comparison: Comparison, test: PairedTest, metric: Metric) -> Change:
    """Success changes in percentage points, the rest in per cent of the rival's mean."""
    own = comparison.test(metric, test.router, test.rival)
    mean, low, high = own.gap.scaled(100)
    if math.isnan(mean):
        return Change(UNKNOWN, "", "")
    if not (mean or low < high):
        return Change("same", "", "")
    comparable = metric == SUCCESS or test.metric != SUCCESS
    return Change(
        signed(mean) + (" points" if metric == SUCCESS else "%"),
        "" if math.isnan(low) else f"{signed(low)} to {signed(high)}",
        TONES.get(own.relation, "") if comparable else "",
    )


def _headline(subject: str, tests: dict[str, list[PairedTest]], episodes: int) -> str:
    name, rivals = display_name(subject), len(tests["normal"])
    if not rivals:
        return f"Only {name} was evaluated between domains, so there is no ranking."
    if episodes < ENOUGH_EPISODES:
        return (
            f"With {counted(episodes, 'episode')} of each scenario, it is too early to say how "
            f"{name} compares. That takes {ENOUGH_EPISODES} or more."
        )
    beaten = set.intersection(
        *({test.rival for test in some if test.relation == "ahead"} for some in tests.values())
    )
    if len(beaten) == rivals > 1:
        return f"{name} beats all {rivals} other routers in every scenario."
    settings: dict[tuple[Relation, str], list[str]] = {}
    for scenario, (best, *_) in tests.items():
        settings.setdefault((best.relation, best.rival), []).append(SCENARIOS[scenario].setting)
    against_best = "; it ".join(
        f"{VERBS[relation]} {rival} "
        + ("in every scenario" if len(where) == len(tests) else listed(where))
        for (relation, rival), where in settings.items()
    )
    if not beaten or rivals == 1:
        return f"{name} {against_best}."
    if len(beaten) == rivals - 1 > 1 and len(settings) == 1:
        return f"{name} {against_best}, and beats the other {len(beaten)} routers."
    return f"{name} {against_best}. It always beats {len(beaten)} of the {rivals} other routers."


def _introduced(router: str) -> str:
    return "flat routing, which has no domains" if router == FLAT else router


def _card(comparison: Comparison, tests: list[PairedTest]) -> Card:
    best = tests[0]
    changes = {metric: change(comparison, best, metric) for metric in comparison.metrics[:4]}
    asides = (
        f"Against {REFERENCE_ROUTER}: {_sentence(comparison, test)}"
        for test in tests[1:]
        if test.rival == REFERENCE_ROUTER
    )
    return Card(comparison, best, _sentence(comparison, best), changes, next(asides, ""))


def _sentence(comparison: Comparison, test: PairedTest) -> str:
    name = display_name(test.router)
    if test.metric == SUCCESS:
        ours, theirs = (
            SUCCESS.shown(comparison.estimates[SUCCESS.column, router].mean)
            for router in (test.router, test.rival)
        )
        return f"{name} delivers {ours}% of the flows against {theirs}%, so loads do not compare."
    length = PATH_DELAY if comparison.name == LINK_EPISODES else HOPS
    load = _in_words(comparison, test, comparison.load, "higher", "lower")
    paths = _in_words(comparison, test, length, "longer", "shorter")
    return f"{name}'s {comparison.load.label.lower()} is {load}, and its paths are {paths}."


def _in_words(
    comparison: Comparison, test: PairedTest, metric: Metric, more: str, less: str
) -> str:
    own = comparison.test(metric, test.router, test.rival)
    percent = 100 * own.gap.mean
    if math.isnan(percent):
        return "not comparable"
    if percent == 0:
        return "the same"
    words = f"{_rounded(abs(percent))}% {more if percent > 0 else less}"
    return f"{words} (within the noise)" if own.relation == "level" else words


def _rounded(size: float) -> str:
    """A small difference keeps its first digit, so that none reads as zero."""
    if size >= 100:
        return f"{size:,.0f}"
    return f"{size:.1f}" if size >= 0.1 else f"{size:.1g}"


def signed(value: float) -> str:
    return ("+" if value > 0 else "−" if value < 0 else "") + _rounded(abs(value))
