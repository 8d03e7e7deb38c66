"""The charts, as Plotly's JSON. `charts.js` gives them their common look.

A chart also has a `title`, and the `headings` of its table. A point's row, and its tooltip,
is its trace's `meta` and then its `customdata`, or else its x and y.
"""

import math
from collections.abc import Iterable
from html import escape
from itertools import cycle
from typing import Any

import pandas as pd

from dtar.catalogue.routers import AGENT, router_row
from dtar.catalogue.scenarios import SETTINGS
from dtar.report.comparison import Comparison
from dtar.report.domain_layout import PALETTE
from dtar.report.packing import rounded
from dtar.results.metrics import CV, HOPS, LINK_PEAK_LOAD, PATH_DELAY, PEAK_LOAD, Metric
from dtar.results.statistics import Estimate, estimate
from dtar.results.wording import counted, display_name

Figure = dict[str, Any]
INK, GREY = "#1c2430", "#8b96a5"
REFERENCES = {"uniform": ("Uniform blocks", "square-open"), "metis": ("METIS", "diamond-open")}
MOST_CURVE_POINTS = 2_000
LONGEST_LEGEND_ENTRY = 32
REPEATED = {"showlegend": False, "repeats": True}
"""For a trace whose entry in the legend and rows in the table are another's."""


def front_figure(front: pd.DataFrame, references: pd.DataFrame | None) -> Figure:
    traces = [_partitions(front, "Front", size=6, color=GREY)] if len(front) > 1 else []
    traces.append(
        _partitions(front[front["chosen"]], "Chosen", size=13, color=router_row(AGENT).colour)
    )
    for method, rows in [] if references is None else references.groupby("method"):
        name, symbol = REFERENCES.get(method, (method, "x-open"))
        traces.append(_partitions(rows, name, size=11, color=INK, symbol=symbol, line={"width": 2}))
    return _partition_figure(traces, has_cut="cut" in front)


def shell_front_figure(fronts: pd.DataFrame) -> Figure:
    """The front of each shell in a colour of its own, with a larger mark for the chosen."""
    traces = [
        _partitions(rows, f"Shell {shell}", size=(5 + 9 * rows["chosen"]).tolist(), color=colour)
        for (shell, rows), colour in zip(fronts.dropna().groupby("shell"), cycle(PALETTE))
    ]
    return _partition_figure(traces, has_cut="cut" in fronts)


def _partitions(rows: pd.DataFrame, name: str, **marker: Any) -> Figure:
    x, y = 100 * rows["idtr"], rows["imbalance"]
    columns = (x, y, rows["cut"]) if "cut" in rows else (x, y)
    return trace(name, x, y, columns, mode="markers", marker=marker)


def _partition_figure(traces: list[Figure], has_cut: bool) -> Figure:
    across, up = "Traffic kept inside a domain (IDTR, %)", "Load imbalance (std / mean)"
    headings = "Partition", across, up, *["Links cut"] * has_cut
    return chart("The partitions", headings, traces, xaxis=axis(across), yaxis=axis(up))


def training_figure(training: pd.DataFrame) -> Figure:
    known = training.dropna(subset="reward")
    known = known.iloc[:: len(known) // MOST_CURVE_POINTS + 1]
    steps, reward, seconds = (known[name] for name in ("steps", "reward", "seconds"))
    curve = trace(
        display_name(AGENT),
        steps,
        reward,
        (steps, reward, seconds),
        mode="lines+markers" if len(known) < 40 else "lines",
        line={"color": router_row(AGENT).colour, "width": 2},
    )
    across, up = "Training steps (hop decisions)", "Mean reward of a flow"
    axes = {"xaxis": axis(across, rangemode="tozero"), "yaxis": axis(up)}
    return chart("The reward in training", ("Router", across, up, "Time (s)"), [curve], **axes)


def detour_figure(comparison: Comparison) -> Figure:
    """CV above and peak load below, both against hops."""
    traces = [
        _router_point(comparison, router, HOPS, metric) | more
        for metric, more in ((CV, {"yaxis": "y2"} | REPEATED), (PEAK_LOAD, {}))
        for router in reversed(comparison.ranking)
    ]
    layout: Figure = {
        "height": 420,
        "xaxis": axis("Hops of a delivered flow"),
        "yaxis": axis("Peak load (flows)", domain=[0, 0.47], rangemode="tozero"),
        "yaxis2": axis("CV (std / mean)", domain=[0.53, 1], rangemode="tozero"),
    }
    if comparison.bound is not None:
        level = estimate(comparison.bound).mean
        line = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level}
        text = f"lower bound, first {counted(len(comparison.bound), 'episode')}"
        caption = {"text": text, "textposition": "start", "yanchor": "top"}
        layout["shapes"] = [line | {"line": {"dash": "dot", "width": 1.5}, "label": caption}]
    return chart(SETTINGS[comparison.name].title, _headings(comparison), traces, **layout)


def link_figure(comparison: Comparison) -> Figure:
    traces = [
        _router_point(comparison, router, PATH_DELAY, LINK_PEAK_LOAD)
        for router in reversed(comparison.ranking)
    ]
    layout = {
        "xaxis": axis("Path delay (ms)"),
        "yaxis": axis("Peak link load (flows)", rangemode="tozero"),
    }
    return chart("Load against delay", _headings(comparison), traces, **layout)


def _headings(comparison: Comparison) -> list[str]:
    return ["Router", *map(with_unit, comparison.metrics)]


def _router_point(comparison: Comparison, router: str, across: Metric, up: Metric) -> Figure:
    x, y = (comparison.estimates[metric.column, router] for metric in (across, up))
    colour = router_row(router).colour
    shape = "diamond" if router == AGENT else "circle"
    if math.isnan(x.mean):  # Nothing was delivered.
        return {"x": [], "y": [], "showlegend": False}
    facts = [[m.scale * comparison.estimates[m.column, router].mean] for m in comparison.metrics]
    symbol = shape if router in comparison.tiers[0] else f"{shape}-open"
    return trace(
        display_name(router),
        [x.mean],
        [y.mean],
        facts,
        error_x=_error_bar(x, colour),
        error_y=_error_bar(y, colour),
        mode="markers",
        marker={"color": colour, "size": 11, "symbol": symbol},
        legendrank=comparison.ranking.index(router),
    )


def _error_bar(value: Estimate, colour: str) -> Figure:
    if math.isnan(value.low):
        return {"visible": False}
    reach = {"array": [value.high - value.mean], "arrayminus": [value.mean - value.low]}
    return reach | {"color": colour, "thickness": 1.5, "width": 0}


def chart(title: str, headings: Iterable[str], traces: list[Figure], **layout: Any) -> Figure:
    return {"title": title, "headings": list(headings), "data": traces, "layout": layout}


def trace(
    name: str,
    x: Iterable[float],
    y: Iterable[float],
    columns: Iterable[Iterable[float]] = (),
    **look: Any,
) -> Figure:
    """`columns` are those of the table, where that is to show other values than x and y."""
    short = name if len(name) <= LONGEST_LEGEND_ENTRY else f"{name[: LONGEST_LEGEND_ENTRY - 1]}…"
    values = {"x": rounded(x, 5), "y": rounded(y, 5)}
    if rows := [list(row) for row in zip(*map(rounded, columns), strict=True)]:
        values |= {"customdata": rows}
    # Plotly reads tags and links in its labels.
    names = {"meta": name, "name": escape(short, quote=False), "legendgroup": name}
    return values | names | {"showlegend": True, "hoverinfo": "none"} | look


def axis(title: str, **settings: Any) -> Figure:
    return {"title": {"text": title}} | settings


def with_unit(metric: Metric) -> str:
    return metric.label + f" ({metric.unit})" * bool(metric.unit)
