"""The charts, as Plotly's JSON. `charts.js` gives them their common look."""

import math
from html import escape
from itertools import cycle
from typing import Any

import pandas as pd

from dtar.catalogue.routers import AGENT, router_row
from dtar.report.comparison import Comparison
from dtar.report.domain_layout import PALETTE
from dtar.results.metrics import CV, HOPS, LINK_PEAK_LOAD, PATH_DELAY, PEAK_LOAD, Metric
from dtar.results.statistics import Estimate, estimate
from dtar.results.wording import counted

Figure = dict[str, Any]
INK, GREY = "#1c2430", "#8b96a5"
REFERENCES = {"uniform": ("Uniform blocks", "square-open"), "metis": ("METIS", "diamond-open")}
MOST_CURVE_POINTS = 2_000


def front_figure(front: pd.DataFrame, references: pd.DataFrame | None) -> Figure:
    traces = [_partitions(front, "Front", size=6, color=GREY)] if len(front) > 1 else []
    traces.append(
        _partitions(front[front["chosen"]], "Chosen", size=13, color=router_row(AGENT).colour)
    )
    for method, rows in [] if references is None else references.groupby("method"):
        name, symbol = REFERENCES.get(method, (method, "x-open"))
        traces.append(_partitions(rows, name, size=11, color=INK, symbol=symbol, line={"width": 2}))
    return _partition_figure(traces)


def shell_front_figure(fronts: pd.DataFrame) -> Figure:
    """The front of each shell in a colour of its own, with a larger mark for the chosen."""
    traces = [
        _partitions(rows, f"Shell {shell}", size=(5 + 9 * rows["chosen"]).tolist(), color=colour)
        for (shell, rows), colour in zip(fronts.dropna().groupby("shell"), cycle(PALETTE))
    ]
    return _partition_figure(traces)


def _partitions(rows: pd.DataFrame, name: str, **marker: Any) -> Figure:
    cuts = [f", {counted(cut, 'link')} cut" for cut in rows.get("cut", ())]
    return {
        "x": (100 * rows["idtr"]).tolist(),
        "y": rows["imbalance"].tolist(),
        "text": cuts or [""] * len(rows),
        "name": label(name),
        "mode": "markers",
        "marker": marker,
        "hovertemplate": "%{x:.1f}% inside, imbalance %{y:.2f}%{text}",
    }


def _partition_figure(traces: list[Figure]) -> Figure:
    layout = {
        "xaxis": axis("Traffic kept inside a domain (IDTR, %)"),
        "yaxis": axis("Load imbalance (std / mean)"),
        "showlegend": True,
    }
    return {"data": traces, "layout": layout}


def training_figure(training: pd.DataFrame) -> Figure:
    known = training.dropna(subset="reward")
    known = known.iloc[:: len(known) // MOST_CURVE_POINTS + 1]
    curve = {
        "x": known["steps"].tolist(),
        "y": known["reward"].tolist(),
        "customdata": known["seconds"].tolist(),
        "mode": "lines+markers" if len(known) < 40 else "lines",
        "line": {"color": router_row(AGENT).colour, "width": 2},
        "hovertemplate": "%{y:.3f} after %{x:,} steps, %{customdata:,.0f} s<extra></extra>",
    }
    layout = {
        "xaxis": axis("Training steps (hop decisions)", rangemode="tozero"),
        "yaxis": axis("Mean reward of a flow"),
    }
    return {"data": [curve], "layout": layout}


def detour_figure(comparison: Comparison) -> Figure:
    """CV above and peak load below, both against hops."""
    traces = [
        _router_point(comparison, router, HOPS, metric) | {"yaxis": side}
        for metric, side in ((CV, "y2"), (PEAK_LOAD, "y"))
        for router in reversed(comparison.ranking)
    ]
    layout: Figure = {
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
    return {"data": traces, "layout": layout}


def link_figure(comparison: Comparison) -> Figure:
    traces = [
        _router_point(comparison, router, PATH_DELAY, LINK_PEAK_LOAD)
        for router in reversed(comparison.ranking)
    ]
    layout = {
        "xaxis": axis("Path delay (ms)"),
        "yaxis": axis("Peak link load (flows)", rangemode="tozero"),
    }
    return {"data": traces, "layout": layout}


def _router_point(comparison: Comparison, router: str, across: Metric, up: Metric) -> Figure:
    x, y = (comparison.estimates[metric.column, router] for metric in (across, up))
    colour = router_row(router).colour
    shape = "diamond" if router == AGENT else "circle"
    facts = (
        f"{metric.label}: {metric.shown(comparison.estimates[metric.column, router].mean)} "
        + metric.unit
        for metric in comparison.metrics[:4]
    )
    if math.isnan(x.mean):  # Nothing was delivered.
        return {"x": [], "y": []}
    return {
        "x": [x.mean],
        "y": [y.mean],
        "error_x": _error_bar(x, colour),
        "error_y": _error_bar(y, colour),
        "mode": "markers",
        "marker": {
            "color": colour,
            "size": 11,
            "symbol": shape if router in comparison.tiers[0] else f"{shape}-open",
        },
        "hovertext": "<br>".join(map(label, [router, *facts])),
        "hoverinfo": "text",
    }


def _error_bar(value: Estimate, colour: str) -> Figure:
    if math.isnan(value.low):
        return {"visible": False}
    reach = {"array": [value.high - value.mean], "arrayminus": [value.mean - value.low]}
    return reach | {"color": colour, "thickness": 1.5, "width": 0}


def axis(title: str, **settings: Any) -> Figure:
    return {"title": {"text": title}} | settings


def label(text: str) -> str:
    """Plotly reads tags and links in its labels."""
    return escape(text, quote=False)
