"""The link level's charts, as Plotly's JSON."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dtar.catalogue.routers import OPTIMUM, router_row
from dtar.report.figures import GREY, Figure, axis, label
from dtar.results.standings import Standings
from dtar.results.wording import display_name

MOST_DELAY_POINTS = 300
# The delay axis ends where each of the leading routers has delivered this much of what it carries.
DELAYS_SHOWN = 0.995
# A log axis with a wider ratio between its ends has room for powers of ten alone.
MOST_FINE_SPAN = 300
SHARE_RANGE = (0, 102)


def load_figures(
    curve: pd.DataFrame, leading: Sequence[str], own_gbps: float
) -> tuple[Figure, Figure]:
    """Carried traffic, and the carried share, against the load that those snapshots offered.

    `own_gbps` is the run's own load, as the day's mean.
    """
    columns = ["offered_gbps", "routed_gbps", "carried_gbps"]
    means = curve.groupby(["router", "load_gbps"])[columns].mean()
    totals, shares = [], []
    for name in _leaders_last(curve["router"].unique(), leading):
        own = means.loc[name].query("routed_gbps > 0")
        offered, carried = own["offered_gbps"], own["carried_gbps"]
        totals.append(_line(name, leading, offered, carried, "%{y:,.4~r} of %{x:,.4~r} Gbit/s"))
        share = 100 * carried / own["routed_gbps"]
        shares.append(_line(name, leading, offered, share, "%{y:.1f}% at %{x:,.4~r} Gbit/s"))
    demand = means.groupby("load_gbps").mean()
    routed = {
        "x": [0, *demand["offered_gbps"]],
        "y": [0, *demand["routed_gbps"]],
        "mode": "none",
        "fill": "tozeroy",
        "fillcolor": "#eef1f5aa",
        "hoverinfo": "skip",
    }
    shapes = []
    if demand.index.min() <= own_gbps <= demand.index.max():
        shapes = [_upright(float(np.interp(own_gbps, demand.index, demand["offered_gbps"])))]
    offered_axis = "Offered load (Gbit/s)"
    # The optimum may go on to loads that would squeeze every router against the linear axis.
    reach = [0, 1.03 * means.loc[leading[0], "offered_gbps"].max()]
    ticks = "D2" if demand.index.max() / demand.index.min() <= MOST_FINE_SPAN else 1
    total_layout = {
        "xaxis": axis(offered_axis, range=reach, tickformat=",~r"),
        "yaxis": axis("Carried on links (Gbit/s)", rangemode="tozero", tickformat=",~r"),
    }
    share_layout = {
        "xaxis": axis(f"{offered_axis}, log scale", type="log", dtick=ticks, tickformat=",~r"),
        "yaxis": axis("Carried share of the routed (%)"),
    }
    return (
        {"data": [routed, *totals], "layout": total_layout | {"shapes": shapes}},
        {"data": shares, "layout": share_layout | {"shapes": shapes}},
    )


def delay_figure(delays: pd.DataFrame, standings: Standings, leading: Sequence[str]) -> Figure:
    """The share of the routed traffic that arrives within each delay. It ends at the carried."""
    by_router = dict(iter(delays[delays["scenario"] == standings.name].groupby("router")))
    routed_gbps, lines = standings.demand["routed_gbps"].sum(), []
    reach_ms = _reach_ms(delays, leading)
    delay_ms = np.unique(np.linspace(0, reach_ms, MOST_DELAY_POINTS).round())
    for name in _leaders_last(list(by_router), leading):
        own = by_router[name].sort_values("delay_ms")
        within = np.append(0, own["carried_gbps"].cumsum())
        share = 100 * within[np.searchsorted(own["delay_ms"], delay_ms, "right")] / routed_gbps
        line = _line(name, leading, delay_ms, share, "%{y:.1f}% within %{x} ms")
        lines.append(line | {"mode": "lines"})
    layout = {
        "xaxis": axis("Path delay (ms)", range=[0, reach_ms]),
        "yaxis": axis("Routed traffic that has arrived (%)", range=SHARE_RANGE),
    }
    return {"data": lines, "layout": layout}


def _reach_ms(delays: pd.DataFrame, leading: Sequence[str]) -> float:
    ends = [1.0]
    for _, own in delays[delays["router"].isin(leading)].groupby(["router", "scenario"]):
        ordered = own.sort_values("delay_ms")
        within = ordered["carried_gbps"].cumsum()
        ends.append(float(ordered["delay_ms"][within >= DELAYS_SHOWN * within.max()].iloc[0]))
    return max(ends)


def _leaders_last(names: Sequence[str], leading: Sequence[str]) -> list[str]:
    """The order of drawing, with the subject on top."""
    return [n for n in names if n not in leading] + [n for n in reversed(leading) if n in names]


def _line(name: str, leading: Sequence[str], x: Any, y: Any, hover: str) -> Figure:
    leads, colour = name in leading, router_row(name).colour
    dash = "dot" if name == OPTIMUM else "solid"
    return {
        "x": _rounded(x),
        "y": _rounded(y),
        "name": label(display_name(name)),
        "mode": "lines+markers" if leads else "lines",
        "marker": {"size": 5},
        "line": {"color": colour, "width": 2.5 if leads else 1, "dash": dash},
        "opacity": 1 if leads else 0.5,
        "hovertemplate": hover,
        "hoverlabel": {"namelength": -1},
    }


def _upright(offered_gbps: float) -> Figure:
    ends = {"x0": offered_gbps, "x1": offered_gbps, "yref": "paper", "y0": 0, "y1": 1}
    text = {"text": " this run", "textposition": "start", "textangle": 0, "xanchor": "left"}
    return ends | {
        "type": "line",
        "line": {"dash": "dash", "width": 1, "color": GREY},
        "label": text | {"yanchor": "bottom"},
    }


def _rounded(values: Any) -> list[float]:
    return [float(f"{value:.5g}") for value in values]
