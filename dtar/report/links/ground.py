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


def binding_kind(bottlenecks: pd.DataFrame, places: pd.DataFrame) -> str | None:
    """The kind of capacity that costs the most. None unless capacity explains most of a loss."""
    lost = with_losses(places)["lost_gbps"].sum()
    by_kind = bottlenecks.groupby("kind")["lost_gbps"].sum()
    return by_kind.idxmax() if lost and by_kind.sum() >= MAJORITY * lost else None


def limit_note(bottlenecks: pd.DataFrame, places: pd.DataFrame, when: str = "at this load") -> str:
    if not with_losses(places)["lost_gbps"].any():
        return f"Nothing is lost {when}." if places["served_gbps"].any() else ""
    if (kind := binding_kind(bottlenecks, places)) is None:
        by_kind = bottlenecks.groupby("kind")["lost_gbps"].sum()
        rest = f" Of the rest, {KINDS[by_kind.idxmax()].short} cost most." if by_kind.any() else ""
        return (
            f"Most of what is lost {when} has nothing full on its shortest path: it has no path, "
            f"was given another, or was refused earlier in a window.{rest}"
        )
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
