"""The link level's charts, as Plotly's JSON."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from dtar.catalogue.routers import OPTIMUM, router_row
from dtar.report.figures import GREY, INK, REPEATED, Figure, axis, chart, trace
from dtar.report.links.answer import setting_of
from dtar.report.links.sellable import Sellable
from dtar.results.metrics import LIVE_READS, SERVED_SHARE
from dtar.results.onset import lost_shares
from dtar.results.standings import Standings
from dtar.results.wording import display_name, gbps

MOST_DELAY_POINTS = 120
# The delay axis ends where each of the leading routers has delivered this much of what it carries.
DELAYS_SHOWN = 0.995
# A log axis with a wider ratio between its ends has room for powers of ten alone.
MOST_FINE_SPAN = 100
SERVED_AXIS = "Served (%)"
# By preference. Each is kept unless it is nearer to an earlier one than this part of the axis.
SHARE_TICKS, LEAST_TICK_GAP = (100, 99, 90, 50, 0, 95, 75, 99.9, 97, 99.5, 85, 60, 25), 0.06


def load_figure(
    curve: pd.DataFrame,
    sellable: Mapping[str, Sellable],
    loss: float,
    leading: Sequence[str],
    own: tuple[float, Standings] | None,
) -> Figure:
    """`own` is the run's load, as the day's mean, and what its evaluation found there."""
    curves, traces = lost_shares(curve), []
    for name in _leaders_last(curves, leading):
        traces.append(_shares(name, curves[name].index, curves[name], _line(name, leading)))
        if name in sellable and sellable[name].is_found:
            onset = _shares(name, [sellable[name].gbps], [loss], _marks(name, "circle", 10))
            traces.append(onset | {"meta": f"{display_name(name)}, onset", "showlegend": False})
    traces.append(_key(f"Onset of {100 * loss:.6g}% lost", "circle"))
    shapes = [_level(-(loss**0.5), f"{100 * loss:.6g}% lost", "dash")]
    if own:
        own_gbps, normal = own
        for name in reversed(normal.headline_routers):
            lost = 1 - normal.estimate(SERVED_SHARE, name).mean
            mark = _shares(name, [own_gbps], [lost], _marks(name, "diamond-open", 10))
            traces.append(mark | {"meta": f"{display_name(name)}, this run", "showlegend": False})
        traces.append(_key(f"This run, at {gbps(own_gbps)}", "diamond-open"))
        ends = {"x0": own_gbps, "x1": own_gbps, "yref": "paper", "y0": 0, "y1": 1}
        shapes.append(ends | {"type": "line", "line": {"dash": "dot", "width": 1, "color": GREY}})
    across, loads = "Load (Gbit/s)", curve["load_gbps"]
    ticks = "D2" if loads.max() / loads.min() <= MOST_FINE_SPAN else 1
    return chart(
        "Served share against load",
        ("Router", across, SERVED_AXIS),
        traces,
        xaxis=axis(f"{across}, log scale", type="log", dtick=ticks, tickformat=",~r"),
        yaxis=_share_axis(traces, 1.5 * loss),
        shapes=shapes,
        height=380,
    )


def knowledge_figure(standings: Standings) -> Figure:
    """On a log scale of one more than the reads, so that a router that reads none has a place."""
    traces, shapes, leading = [], [], standings.headline_routers
    for name in _leaders_last(standings.ranking, leading):
        lost = 1 - standings.estimate(SERVED_SHARE, name).mean
        if name != OPTIMUM:
            reads = standings.estimate(LIVE_READS, name).mean
            look = _marks(name, "circle", 13 if name in leading else 9) | _rank(name, leading)
            traces.append(_shares(name, [reads], [lost], look) | {"x": [_log_of_one_more(reads)]})
        elif not np.isnan(lost):
            shapes.append(_level(-(max(lost, 0) ** 0.5), "the proved bound (optimum)", "dot"))
    ticks = [0, *(10**power for power in range(7))]
    places = {"tickvals": [*map(_log_of_one_more, ticks)], "ticktext": [f"{n:,}" for n in ticks]}
    return chart(
        setting_of(standings),
        ("Router", LIVE_READS.label, SERVED_AXIS),
        traces,
        xaxis=axis("Live reads for one flow, log scale", **places),
        yaxis=_share_axis(traces, 0.001),
        shapes=shapes,
    )


def delay_figure(delays: pd.DataFrame, standings: Standings, leading: Sequence[str]) -> Figure:
    """The share of the routed traffic that arrives within each delay. It ends at the carried."""
    by_router = dict(iter(delays[delays["scenario"] == standings.name].groupby("router")))
    reach_ms, lines = _reach_ms(delays, leading), []
    delay_ms = np.unique(np.linspace(0, reach_ms, MOST_DELAY_POINTS).round())
    for name in _leaders_last(by_router, leading):
        own, routed = by_router[name].sort_values("delay_ms"), standings.rows[name]["routed_gbps"]
        within = np.append(0, own["carried_gbps"].cumsum())
        share = 100 * within[np.searchsorted(own["delay_ms"], delay_ms, "right")] / routed.sum()
        look: Figure = _line(name, leading) | {"mode": "lines"}
        lines.append(trace(display_name(name), delay_ms, share.round(2), **look))
    across, up = "Path delay (ms)", "Has arrived (%)"
    axes = {"xaxis": axis(across, range=[0, reach_ms]), "yaxis": axis(up, range=(0, 102))}
    return chart(setting_of(standings), ("Router", across, up), lines, **axes)


def course_figure(course: pd.DataFrame, title: str, leading: Sequence[str]) -> Figure:
    """Of one scenario's rows of `course.parquet`."""
    by_router = dict(iter(course.sort_values("time_s").groupby("router")))
    first = next(iter(by_router.values()))
    covered = first["offered_gbps"] - first["uncovered_gbps"]
    offered: Figure = {"mode": "lines", "line": {"color": GREY, "dash": "dash"}, "legendrank": -1}
    traces = [trace("Offered within coverage", first["time_s"], covered, **offered)]
    for name in _leaders_last(by_router, leading):
        own = by_router[name]
        traces.append(
            trace(display_name(name), own["time_s"], own["served_gbps"], **_line(name, leading))
        )
    across, up = "Time (s)", "Served (Gbit/s)"
    axes = {"xaxis": axis(across), "yaxis": axis(up, tickformat=",~r")}
    return chart(title, ("Router", across, up), traces, height=280, **axes)


def _shares(name: str, x: Iterable[float], lost: Iterable[float], look: Figure) -> Figure:
    """Drawn by the root of the loss, which grows about evenly past its onset."""
    shares = np.clip(np.fromiter(lost, float), 0, 1)
    return trace(display_name(name), x, -np.sqrt(shares), (x, 100 * (1 - shares)), **look)


def _share_axis(traces: list[Figure], least_lost: float) -> Figure:
    reach = max([least_lost**0.5, *(-y for one in traces for y in one["y"] if y)])
    ticks: dict[float, str] = {}
    for share in SHARE_TICKS:
        at = -((1 - share / 100) ** 0.5)
        if all(abs(at - other) >= LEAST_TICK_GAP * reach for other in ticks):
            ticks[at] = f"{share:g}"
    places = {"tickvals": list(ticks), "ticktext": list(ticks.values())}
    return axis(SERVED_AXIS, range=[-1.06 * reach, 0.07 * reach], **places)


def _log_of_one_more(count: float) -> float:
    return round(float(np.log10(1 + np.nan_to_num(count))), 4)


def _reach_ms(delays: pd.DataFrame, leading: Sequence[str]) -> float:
    ends = [1.0]
    for _, own in delays[delays["router"].isin(leading)].groupby(["router", "scenario"]):
        ordered = own.sort_values("delay_ms")
        within = ordered["carried_gbps"].cumsum()
        ends.append(float(ordered["delay_ms"][within >= DELAYS_SHOWN * within.max()].iloc[0]))
    return max(ends)


def _leaders_last(names: Iterable[str], leading: Sequence[str]) -> list[str]:
    """The order of drawing, with the subject on top."""
    names = list(names)
    return [n for n in names if n not in leading] + [n for n in reversed(leading) if n in names]


def _rank(name: str, leading: Sequence[str]) -> Figure:
    return {"legendrank": leading.index(name) if name in leading else len(leading)}


def _line(name: str, leading: Sequence[str]) -> Figure:
    leads, dash = name in leading, "dot" if name == OPTIMUM else "solid"
    line = {"color": router_row(name).colour, "width": 2.5 if leads else 1, "dash": dash}
    marker = {"size": 5 if leads else 3}
    return {"mode": "lines+markers", "marker": marker, "line": line} | _rank(name, leading)


def _marks(name: str, symbol: str, size: int) -> Figure:
    rim = {"width": 2} if symbol.endswith("open") else {"width": 1, "color": "#fff"}
    marker = {"color": router_row(name).colour, "symbol": symbol, "size": size, "line": rim}
    return {"mode": "markers", "marker": marker}


def _key(words: str, symbol: str) -> Figure:
    """An entry of the legend that explains a mark."""
    look: Figure = {"mode": "markers", "marker": {"color": GREY, "symbol": symbol, "size": 9}}
    return trace(words, [np.nan], [np.nan], **look) | REPEATED | {"showlegend": True}


def _level(y: float, words: str, dash: str) -> dict[str, Any]:
    text = {"text": words, "textposition": "start", "yanchor": "bottom", "font": {"size": 11}}
    line = {"line": {"dash": dash, "width": 1, "color": INK}, "label": text, "layer": "below"}
    return {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": y, "y1": y} | line
