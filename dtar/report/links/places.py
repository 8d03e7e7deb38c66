"""What `places.js` shows: each place and country under each router, and the bottlenecks."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dtar.arrays import IntArray
from dtar.evaluation.links.bottlenecks import Kind
from dtar.network.build import Network
from dtar.report.links.ground import limit_note, with_losses, worst_places_note
from dtar.report.packing import packed, rounded
from dtar.report.world_map import country_name, site
from dtar.results.wording import display_name

Shown = dict[str, Any]
COLUMNS = {
    "offered": "offered_gbps",
    "served": "served_gbps",
    "uncovered": "uncovered_gbps",
    "delay": "delay_ms",
    "p95": "delay_p95_ms",
}
MOST_PLACE_VALUES = 170_000
MOST_LISTED, MOST_MARKED = 30, 5
DELAY_CLASSES = 6
LISTS = (
    {
        "name": "countries",
        "title": "Countries, by what they lose",
        "headings": (
            *("Country", "Offered (Gbit/s)", "Uncovered (Gbit/s)", "Lost (Gbit/s)"),
            *("Served (%)", "Delay (ms)"),
        ),
    },
    {
        "name": "bottlenecks",
        "title": "The costliest bottlenecks",
        "headings": ("Rank", "Kind", "Name", "Near", "Full (% of samples)", "Lost (Gbit/s)"),
    },
)


class Ground(NamedTuple):
    """One scenario's rows of `places.parquet` and `bottlenecks.parquet`, or of their like."""

    name: str
    choice: str
    setting: str
    places: pd.DataFrame
    bottlenecks: pd.DataFrame
    surges: Sequence[Shown] = ()


def places_data(
    grounds: Sequence[Ground], network: Network, order: Sequence[str], mapped: IntArray
) -> Shown:
    """The routers get room in their `order`."""
    routers = order[: max(MOST_PLACE_VALUES // (len(COLUMNS) * len(mapped) * len(grounds)), 3)]
    countries = [country_name(network.cities, place) for place in range(len(network.cities))]

    def shown(ground: Ground, router: str) -> Shown | None:
        places, bottlenecks = (
            table[table["router"] == router].reset_index(drop=True)
            for table in (ground.places, ground.bottlenecks)
        )
        if places.empty:
            return None
        places, listed = with_losses(places.assign(country=countries)), bottlenecks[:MOST_LISTED]
        return {
            **{n: packed(places[c].to_numpy()[mapped], "<f4") for n, c in COLUMNS.items()},
            "about": f"{limit_note(bottlenecks, places)} {worst_places_note(places)}",
            "countries": country_rows(places),
            "bottlenecks": _bottleneck_rows(listed),
            "marks": _marks(listed, places, network),
        }

    scenarios = {
        ground.name: {
            "setting": ground.setting,
            "surges": ground.surges,
            "routers": [shown(ground, router) for router in routers],
        }
        for ground in grounds
        if ground.places["router"].isin(routers).any()
    }
    return {
        "routers": [display_name(name) for name in routers],
        "choices": {ground.name: ground.choice for ground in grounds if ground.name in scenarios},
        "scenarios": scenarios,
        "lists": LISTS,
        "delayEdges": _delay_edges(grounds[0].places["delay_ms"]),
    }


def country_rows(places: pd.DataFrame) -> list[list[Any]]:
    """Under the headings of the first of `LISTS`. None where the places have no country."""
    if not places["country"].any():
        return []
    places = places.assign(gbps_ms=places["served_gbps"] * places["delay_ms"])
    sums = places.groupby(places["country"].replace("", "Not given")).sum(numeric_only=True)
    sums = with_losses(sums[sums["offered_gbps"] > 0])
    sums = sums.sort_values(["lost_gbps", "uncovered_gbps", "offered_gbps"], ascending=False)
    figures = (
        *(rounded(sums[f"{part}_gbps"], 3) for part in ("offered", "uncovered", "lost")),
        # Rounded down, so that no loss is shown as none.
        rounded(np.floor((1000 * sums["served_share"]).round(6)) / 10),
        rounded(sums["gbps_ms"] / sums["served_gbps"].where(sums["served_gbps"] > 0), 3),
    )
    return [list(row) for row in zip(sums.index, *figures, strict=True)]


def _bottleneck_rows(listed: pd.DataFrame) -> list[list[Any]]:
    names = (listed[column] for column in ("kind", "name", "near"))
    figures = rounded(100 * listed["full_share"], 3), rounded(listed["lost_gbps"], 3)
    return [list(row) for row in zip(range(1, len(listed) + 1), *names, *figures, strict=True)]


def _marks(listed: pd.DataFrame, places: pd.DataFrame, network: Network) -> list[Shown]:
    marks = []
    for rank, row in enumerate(listed[:MOST_MARKED].query("lost_gbps > 0").to_dict("records"), 1):
        if row["kind"] == Kind.GATEWAY:
            where = site(network.gateways, network.gateways.names.index(row["name"]))
        else:
            # Of two places with one name, it is likelier to be near the one that loses more.
            namesakes = places.loc[places["place"] == row["near"], "lost_gbps"]
            where = site(network.cities, namesakes.idxmax())
        marks.append({"rank": rank, "at": where["at"]})
    return marks


def _delay_edges(delays_ms: pd.Series) -> list[float]:
    """Round steps that span most places. One scale serves all the views, so that they compare."""
    low, high = np.nan_to_num(delays_ms.quantile([0.05, 0.95]))
    steps = (step * 10**power for power in range(9) for step in (1, 2, 3, 5))
    step = next(step for step in steps if step * DELAY_CLASSES >= high - low)
    return [int((low // step + edge) * step) for edge in range(1, DELAY_CLASSES)]
