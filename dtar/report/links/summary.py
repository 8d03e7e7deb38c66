"""The first screen's key figures, and what its terms mean."""

import math
from typing import NamedTuple

from dtar.catalogue.scenarios import SCENARIOS
from dtar.envs.links.scenarios import SURGE_RADIUS_KM
from dtar.report.links.answer import coverage_note
from dtar.report.links.evaluation import StoredEvaluation
from dtar.report.links.ground import KINDS, binding_kind, with_losses
from dtar.results.metrics import SERVED, SERVED_SHARE
from dtar.results.standings import Standings
from dtar.results.wording import capitalised, counted, gbps


class KeyFigure(NamedTuple):
    name: str
    title: str
    figure: str
    unit: str
    words: str


def key_figures(evaluation: StoredEvaluation) -> list[KeyFigure]:
    """Those that the run has, of its subject on a normal day."""
    found = (make(evaluation) for make in (_served, _sellable, _delay, _limit))
    return [figure for figure in found if figure]


def scenario_note(evaluation: StoredEvaluation, standings: Standings) -> str:
    meaning = SCENARIOS[standings.name].link_meaning.format(**dict(evaluation.config))
    if standings.name == "normal" and evaluation.down:
        return f"Demand follows the day. Down in every scenario: {evaluation.down}."
    if standings.name != "surge":
        return meaning
    reached = f"{gbps(standings.mean_gbps('offered_gbps'))} Gbit/s"
    if evaluation.noun == "snapshot":
        return f"{meaning} That brings the demand to {reached}."
    return (
        f"One place is drawn by its demand, and the demand within {SURGE_RADIUS_KM:,} km of it "
        f"builds up from the start of the window. The whole demand reaches {reached} on average."
    )


def sample_note(evaluation: StoredEvaluation) -> str:
    links = evaluation.config.links
    if evaluation.noun == "window":
        what = (
            f"A window is {links.window_seconds:g} s in which flows come and go and the satellites "
            "move, and its figures are means over its samples."
        )
    else:
        what = "A snapshot is all the demand of one moment."
    count = counted(len(evaluation.normal.demand), evaluation.noun)
    return (
        f"{what} Every router met the same {count} of each scenario, on links of "
        f"{gbps(links.capacity_gbps)} Gbit/s."
    )


def _served(evaluation: StoredEvaluation) -> KeyFigure:
    normal, subject = evaluation.normal, evaluation.subject
    words = coverage_note(normal)
    if covered := normal.mean_gbps("covered_gbps"):
        share = normal.shown(SERVED_SHARE, subject)
        words = f"What arrives: {share}% of the {gbps(covered)} Gbit/s asked for. {words}"
    served = gbps(normal.estimate(SERVED, subject).mean)
    return KeyFigure("served", "Served", served, "Gbit/s", words)


def _sellable(evaluation: StoredEvaluation) -> KeyFigure | None:
    if not (own := evaluation.sellable.get(evaluation.subject)):
        return None
    words = f"The highest load, as the day's mean, with at most {evaluation.loss} lost."
    if own.is_rough:
        words += " It is an estimate from a few loads."
    if (stored := evaluation.capacities) and stored.subject == evaluation.subject:
        words += f" {stored.worst_loss}"
    return KeyFigure("sellable", "Can be sold", str(own), "Gbit/s", words)


def _delay(evaluation: StoredEvaluation) -> KeyFigure | None:
    metric = evaluation.normal.delay
    if math.isnan(delay_ms := evaluation.normal.estimate(metric, evaluation.subject).mean):
        return None
    words = f"{metric.meaning} A router that loses its long flows looks fast."
    return KeyFigure("delay", metric.label, f"{delay_ms:.0f}", "ms", words)


def _limit(evaluation: StoredEvaluation) -> KeyFigure | None:
    normal = evaluation.normal
    bottlenecks, places = (
        evaluation.rows(name, normal.name, evaluation.subject) for name in ("bottlenecks", "places")
    )
    if bottlenecks is None or places is None or not (words := evaluation.limit(normal)):
        return None
    if kind := binding_kind(bottlenecks, places):
        short = capitalised(KINDS[kind].short)
    else:
        short = "No one kind" if with_losses(places)["lost_gbps"].any() else "Not reached"
    return KeyFigure("limit", "The limit", short, "", f"{words} {evaluation.worst_places(normal)}")
