"""What limits one router, and whom it serves worst, from its rows of places and bottlenecks."""

from typing import NamedTuple

import pandas as pd

from dtar.evaluation.links.bottlenecks import Kind
from dtar.report.links.answer import percent
from dtar.report.links.cautions import MAJORITY
from dtar.results.statistics import ROUNDING
from dtar.results.wording import gbps, listed

PLACES_NAMED = 3
# A place that loses less than this part of what the worst-hit place does may owe it to one flow.
NOTABLE_LOSS = 0.1


class KindWords(NamedTuple):
    short: str
    whole: str


KINDS: dict[str, KindWords] = {
    Kind.LINK: KindWords("links", "The links between satellites"),
    Kind.UPLINK: KindWords("uplinks", "The ground links from users up to satellites (uplinks)"),
    Kind.DOWNLINK: KindWords(
        "downlinks", "The ground links from satellites down to users (downlinks)"
    ),
    Kind.FEEDER: KindWords("feeders", "The links between satellites and gateways (feeders)"),
    Kind.GATEWAY: KindWords("gateways", "The gateways"),
}


def with_losses(places: pd.DataFrame) -> pd.DataFrame:
    """Rows like `places.parquet`'s, with `lost_gbps` and `served_share` of the covered demand."""
    covered = places["offered_gbps"] - places["uncovered_gbps"]
    lost = covered - places["served_gbps"]
    lost = lost.where(lost > ROUNDING * covered, 0)
    return places.assign(lost_gbps=lost, served_share=1 - lost / covered.where(covered > 0))


def limit_note(bottlenecks: pd.DataFrame, places: pd.DataFrame, when: str = "at this load") -> str:
    if not (lost := with_losses(places)["lost_gbps"].sum()):
        return f"Nothing is lost {when}." if places["served_gbps"].any() else ""
    by_kind = bottlenecks.groupby("kind")["lost_gbps"].sum()
    if by_kind.sum() < MAJORITY * lost:
        return (
            f"Most of what is lost {when} has room on its shortest path, or has no path at all, so "
            "the routing or the failures are the limit."
        )
    kind = by_kind.idxmax()
    own = bottlenecks[bottlenecks["kind"] == kind]
    if kind == Kind.GATEWAY:
        where = own.groupby("name")["lost_gbps"].sum().idxmax()
    else:
        where = f"near {own.groupby('near')['lost_gbps'].sum().idxmax()}"
    return f"{KINDS[kind].whole} are the limit, above all {where}."


def worst_places(places: pd.DataFrame) -> pd.DataFrame:
    """Those that lose a notable amount, the lowest served share first."""
    places = with_losses(places)
    lost = places["lost_gbps"]
    notable = places[(lost > 0) & (lost >= NOTABLE_LOSS * lost.max())]
    return notable.sort_values(["served_share", "lost_gbps"], ascending=[True, False])


def worst_places_note(places: pd.DataFrame, lead: str = "Served worst") -> str:
    named = [
        f"{row['place']} ({percent(row['served_share'])} of "
        f"{gbps(row['offered_gbps'] - row['uncovered_gbps'])} Gbit/s)"
        for row in worst_places(places).head(PLACES_NAMED).to_dict("records")
    ]
    return f"{lead}: {listed(named)}." if named else ""
