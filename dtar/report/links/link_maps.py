"""What `link_map.js` draws: how full each link is, and what is lost, at one time or by tick."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dtar.arrays import IntArray
from dtar.catalogue.routers import FLAT, OPTIMUM
from dtar.catalogue.scenarios import SCENARIOS
from dtar.network.build import Network
from dtar.report.links.evaluation import StoredEvaluation
from dtar.report.packing import MOST_VALUES, packed, rounded, shown_steps
from dtar.report.world_map import packed_positions
from dtar.results.metrics import GROUND_DELAY, SERVED_SHARE
from dtar.results.standings import Standings
from dtar.results.wording import capitalised, display_name, gbps

Shown = dict[str, Any]
DOWN = 255
"""In place of a link's utilisation, which is in per cent."""
MOST_LOST_PAIRS, MOST_LOSING_PLACES = 1_000, 200
# A window's values are single bytes, so it may have this many times the usual number.
WINDOW_ALLOWANCE = 4


def mapped_routers(normal: Standings) -> list[str]:
    """In the order in which they get room on a map."""
    wanted = dict.fromkeys([normal.subject, FLAT, *normal.headline_routers, *normal.ranking])
    return [name for name in wanted if name != OPTIMUM and name in normal.rows]


def surges_of(states: pd.DataFrame | None, scenario: str, number: int | None = None) -> list[Shown]:
    """The centres of a scenario's surges, or of one snapshot's. Earlier releases stored none."""
    if states is None or "surge_place" not in states:
        return []
    own = states[states["scenario"] == scenario].dropna(subset="surge_place")
    own = own if number is None else own[own["snapshot"] == number]
    centres = own[["surge_place", "surge_longitude_deg", "surge_latitude_deg"]].drop_duplicates()
    return [{"name": name, "at": rounded(at, 5)} for name, *at in centres.itertuples(index=False)]


def busiest_data(evaluation: StoredEvaluation, network: Network) -> Shown | None:
    loads, lost, states = map(evaluation.table, ("link_loads", "lost_flows", "snapshots"))
    if loads is None or lost is None or states is None:
        return None
    room = MOST_VALUES // (len(network.constellation.links) * len(evaluation.scenarios))
    routers = mapped_routers(evaluation.normal)[: max(room, 3)]
    mapped = loads.groupby("scenario")["snapshot"].first()
    by_view = loads.groupby(["scenario", "router"])["utilisation"]

    def shown(standings: Standings) -> Shown:
        scenario, number = standings.name, mapped[standings.name]
        state = states.set_index(["scenario", "snapshot"]).loc[scenario, number]
        seconds = state.get("seconds", network.step_times[standings.demand.loc[number, "step"]])
        own = lost[lost["scenario"] == scenario]
        return {
            "setting": SCENARIOS[scenario].link_setting,
            "centidegrees": packed_positions(network, [float(seconds)]),
            "surges": surges_of(states, scenario, number),
            "routers": [
                _view(by_view.get_group((scenario, name)), own[own["router"] == name])
                | _readings(standings, name, number, by_view.get_group((scenario, name)))
                for name in routers
            ],
        }

    return {
        "routers": [display_name(name) for name in routers],
        "scenarios": {standings.name: shown(standings) for standings in evaluation.scenarios},
    }


def course_data(
    tables: Mapping[str, pd.DataFrame | None],
    network: Network,
    order: Sequence[str],
    places: IntArray,
) -> Shown | None:
    """`tables` has `course`, `course_links`, `course_places` and `snapshots`."""
    if (course := tables["course"]) is None or course.empty:
        return None
    links, scenarios = network.constellation.links, course["scenario"].unique()
    times = np.unique(course["time_s"])
    room = WINDOW_ALLOWANCE * MOST_VALUES // (len(links) * len(scenarios) * len(times))
    routers = [name for name in order if name in set(course["router"])][: max(room, 2)]
    values = len(scenarios) * (4 * network.constellation.satellites + len(routers) * len(links))
    times = times[shown_steps(len(times), max(values // WINDOW_ALLOWANCE, 1))]

    def rows_of(name: str, scenario: str, router: str) -> pd.DataFrame | None:
        if (table := tables[name]) is None or table.empty:
            return None
        is_own = (table["scenario"] == scenario) & (table["router"] == router)
        return table[is_own & table["time_s"].isin(times)]

    def shown(scenario: str) -> Shown:
        ticks = course[course["scenario"] == scenario].set_index(["router", "time_s"]).sort_index()
        views = [
            {
                "percent": _link_course(rows_of("course_links", scenario, name), times, links),
                "lost": _place_course(rows_of("course_places", scenario, name), times, places),
                "readings": [_tick_readings(ticks.loc[name, time]) for time in times],
            }
            for name in routers
        ]
        lost = [rate for view in views for tick in view["lost"] for _, rate in tick]
        return {
            "setting": SCENARIOS[scenario].link_setting,
            "centidegrees": packed_positions(network, ticks.loc[routers[0]].loc[times, "seconds"]),
            "surges": surges_of(tables["snapshots"], scenario, ticks["snapshot"].iloc[0]),
            "mostGbps": max(lost, default=0),
            "routers": views,
        }

    return {
        "routers": [display_name(name) for name in routers],
        "choices": {name: capitalised(name) for name in scenarios},
        "seconds": times.tolist(),
        "scenarios": {name: shown(name) for name in scenarios},
    }


def _percent(utilisation: pd.Series) -> np.ndarray:
    # Rounded up, so that a link in use never looks idle.
    return np.ceil((100 * utilisation.clip(0, 1)).round(4)).fillna(DOWN).to_numpy()


def _view(utilisation: pd.Series, lost: pd.DataFrame) -> Shown:
    """Every satellite that loses traffic is marked. Lines show the pairs that lose the most."""
    sources = lost.groupby("source")["lost_gbps"].sum()
    pairs = lost.nlargest(MOST_LOST_PAIRS, "lost_gbps")[["source", "destination"]]
    return {
        "percent": packed(_percent(utilisation), "u1"),
        "losers": packed(sources.index.to_numpy(), "<u4"),
        "lostGbps": rounded(sources, 3),
        "lostPairs": packed(pairs.to_numpy(), "<u4"),
    }


def _readings(standings: Standings, router: str, number: int, utilisation: pd.Series) -> Shown:
    row = standings.rows[router].loc[number]
    served, covered = row["served_gbps"], row["covered_gbps"]
    delay_ms = row["delay_ms" if standings.delay == GROUND_DELAY else "path_delay_ms"]
    readings = {
        "served": SERVED_SHARE.shown(served / (covered or np.nan)),
        "delay": GROUND_DELAY.shown(delay_ms),
        "lost": gbps(max(0, round(covered - served, 6))),
        "full": f"{(utilisation > 0.9).sum():,}",
    }
    return {"readings": readings}


def _link_course(rows: pd.DataFrame | None, times: np.ndarray, links: IntArray) -> str:
    percent = np.zeros((len(times), len(links)))
    if rows is not None:
        known = pd.MultiIndex.from_arrays(list(np.sort(links).T))
        link = known.get_indexer(pd.MultiIndex.from_arrays(list(np.sort(rows[["a", "b"]]).T)))
        percent[np.searchsorted(times, rows["time_s"]), link] = _percent(rows["utilisation"])
    return packed(percent, "u1")


def _place_course(rows: pd.DataFrame | None, times: np.ndarray, places: IntArray) -> list[list]:
    """For each tick, the places that lose the most, by their position among the mapped ones."""
    if rows is None:
        return [[] for _ in times]
    rows = rows[rows["place"].isin(places)]
    ticks = (rows[rows["time_s"] == t].nlargest(MOST_LOSING_PLACES, "lost_gbps") for t in times)
    return [
        [
            *zip(
                places.searchsorted(own["place"]).tolist(),
                rounded(own["lost_gbps"], 3),
                strict=True,
            )
        ]
        for own in ticks
    ]


def _tick_readings(row: pd.Series) -> dict[str, str]:
    return {
        "offered": gbps(row["offered_gbps"] - row["uncovered_gbps"]),
        "served": gbps(row["served_gbps"]),
        "delay": GROUND_DELAY.shown(row["delay_ms"]),
        "handovers": f"{row['handovers']:,.0f}",
    }
