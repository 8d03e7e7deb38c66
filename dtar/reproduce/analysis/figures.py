"""The figures: one of the link level, and the paper's three."""

import io
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import EngFormatter, LogLocator, NullLocator

from dtar.catalogue.routers import AGENT, LEARNED_BASELINES, is_masked, router_row
from dtar.catalogue.scenarios import LINK_EPISODES, SCENARIOS, SETTINGS
from dtar.reproduce.analysis.cells import number
from dtar.reproduce.analysis.convergence import windows
from dtar.reproduce.analysis.link_figure import draw_link_level
from dtar.reproduce.analysis.results import Results
from dtar.reproduce.analysis.tables import BALANCE, ablated_pairs, budget
from dtar.reproduce.variants import partition_of
from dtar.results.metrics import METRICS
from dtar.results.statistics import (
    error_bars,
    estimate,
)
from dtar.results.table import Number
from dtar.results.wording import legend_label

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "text.parse_math": False,
    "figure.constrained_layout.use": True,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    # With no dates either, the same results give the same files.
    "svg.hashsalt": "dtar",
}
NO_DATE = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}
# The paper's four, and the peak load, without which a CV can mislead.
COMPARED = ("cv", "peak_load", "delay_ms", "loss_rate", "success_rate")
CURVE_POINTS = 50
WIDE_RANGE = 6
LINEAR_PERCENT = 10


class Drawing(NamedTuple):
    name: str
    caption: str
    files: dict[str, bytes]
    """By suffix."""


def draw_figures(results: Results) -> list[Drawing]:
    """Those that there are results for."""
    drawings = []
    with matplotlib.rc_context(STYLE):
        for name, (draw, caption) in FIGURES.items():
            if figure := draw(results):
                files = {suffix: _saved(figure, suffix) for suffix in NO_DATE}
                drawings.append(Drawing(name, caption, files))
    return drawings


def _comparison(results: Results) -> Figure | None:
    if not (variants := results.judged):
        return None
    figure = Figure(figsize=(max(8.5, 3.6 * len(variants)), 10))
    grid = figure.subplots(len(COMPARED), len(variants), sharey="row", squeeze=False)
    for column, variant in zip(grid.T, variants, strict=True):
        column[0].set_title(f"{variant}: {budget(results, variant)}")
        routers = results.routers(variant)
        width = 0.86 / len(routers)
        for axes, metric in zip(column, COMPARED, strict=True):
            for place, router in enumerate(routers):
                values = (results.values(variant, router, name, metric) for name in SCENARIOS)
                means, errors = error_bars([number(metric, estimate(v)).value for v in values])
                x = np.arange(len(SCENARIOS)) + (place - (len(routers) - 1) / 2) * width
                style = {"color": router_row(router).colour, "error_kw": {"elinewidth": 0.6}}
                axes.bar(x, means, width, yerr=errors, label=legend_label(router), **style)
            axes.set_xticks(range(len(SCENARIOS)), list(SCENARIOS))
            axes.grid(axis="y")
    for axes, metric in zip(grid[:, 0], COMPARED, strict=True):
        axes.set_ylabel(METRICS[metric].heading)
    _log_scale_if_wide(grid[COMPARED.index("peak_load")])
    _legend(figure, 5 if len(variants) < 3 else 7)
    return figure


def _log_scale_if_wide(panels: Sequence[Axes]) -> None:
    """One router that wanders would flatten the bars of all the others."""
    heights = [
        bar.get_height() for axes in panels for bar in axes.patches if isinstance(bar, Rectangle)
    ]
    if np.nanmax(heights) > WIDE_RANGE * np.nanmedian(heights):
        panels[0].set_yscale("log")
        panels[0].yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panels[0].yaxis.set_major_formatter("{x:g}")
        panels[0].yaxis.set_minor_locator(NullLocator())
        panels[0].set_ylabel(f"{panels[0].get_ylabel()} (log scale)")


def _ablation(results: Results) -> Figure | None:
    if not (pairs := list(ablated_pairs(results))):
        return None
    figure = Figure(figsize=(10, 1.6 + 0.38 * len(pairs)))
    panels = figure.subplots(1, len(BALANCE) + 1, sharey=True)
    for axes, metric in zip(panels, (*BALANCE, "link_peak_load"), strict=True):
        scenarios = SCENARIOS if metric in BALANCE else (LINK_EPISODES,)
        for place, scenario in enumerate(scenarios):
            means, errors = error_bars(
                [Number.change(results.change(*pair, scenario, metric)).value for pair in pairs]
            )
            y = np.arange(len(pairs)) + 0.24 * (place - (len(scenarios) - 1) / 2)
            row = SETTINGS[scenario]
            style: dict[str, Any] = {"fmt": row.marker, "c": row.colour, "label": row.name}
            axes.errorbar(means, y, xerr=errors, ms=3.5, lw=0.9, **style)
        if np.abs(axes.get_xlim()).max() > WIDE_RANGE * LINEAR_PERCENT:
            axes.set_xscale("symlog", linthresh=LINEAR_PERCENT)
            axes.autoscale_view()
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
            axes.xaxis.set_minor_locator(NullLocator())
            axes.set_title(f"log scale beyond ±{LINEAR_PERCENT}")
        axes.axvline(0, color=router_row(AGENT).colour, lw=1)
        axes.set_xlabel(f"{METRICS[metric].heading}, % change")
        axes.grid(axis="x")
        for band in range(0, len(pairs), 2):
            axes.axhspan(band - 0.5, band + 0.5, color="#f4f4f4", lw=0, zorder=0)
    labels = [
        f"{variant}{'' if partition_of(variant) == partition_of(parent) else ' †'} vs {parent}"
        for variant, parent in pairs
    ]
    panels[0].set_yticks(range(len(pairs)), labels)
    panels[0].set_ylim(len(pairs) - 0.5, -0.5)
    figure.suptitle("† has another domain graph, so judge it by the link peak load", size=9)
    _legend(figure, len(SCENARIOS))
    return figure


def _convergence(results: Results) -> Figure | None:
    if not (variants := results.judged):
        return None
    columns = min(2, len(variants))
    rows = -(-len(variants) // columns)
    figure = Figure(figsize=(8, 0.6 + 2.8 * rows))
    for place, variant in enumerate(variants, 1):
        axes = figure.add_subplot(rows, columns, place)
        # Only curves of one reward on one partition share a panel.
        alone = results.has_load_term(variant)
        for router in (AGENT,) if alone else (AGENT, *LEARNED_BASELINES):
            _curve(axes, results, variant, router)
        axes.set_title(f"{variant}: {budget(results, variant)}")
        axes.set_xlabel("training steps")
        axes.set_xlim(0, 1.02 * results.steps(variant))
        axes.set_ylabel("reward of a flow" + (", with the load term" if alone else ""))
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.grid()
    _legend(figure, 5)
    return figure


def _curve(axes: Axes, results: Results, variant: str, router: str) -> None:
    rewards = windows(results, variant, router, CURVE_POINTS)
    if rewards.empty:
        return
    curve = rewards.groupby(level="steps").agg(["mean", "min", "max"])
    colour, line = router_row(router).colour, "--" if is_masked(router) else "-"
    marker = "o" if len(curve) == 1 else ""
    axes.plot(curve.index, curve["mean"], line + marker, color=colour, lw=1.3, label=router)
    axes.fill_between(curve.index, curve["min"], curve["max"], color=colour, alpha=0.15, lw=0)


def _legend(figure: Figure, columns: int) -> None:
    entries = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)


def _saved(figure: Figure, suffix: str) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format=suffix, metadata=NO_DATE[suffix])
    return content.getvalue()


FIGURES: dict[str, tuple[Callable[[Results], Figure | None], str]] = {
    "link-level": (
        draw_link_level,
        "What each router carries on satellite links, the load that it takes, and how that follows "
        "the number of reports. The lines are 95% intervals.",
    ),
    "comparison": (
        _comparison,
        "The routers in each scenario, with 95% intervals. The paper's agent and the default one "
        "have different partitions, so compare within a column.",
    ),
    "ablation": (
        _ablation,
        "Each ablation against its parent, with paired 95% intervals. To the right of the line "
        "the ablation is worse.",
    ),
    "convergence": (
        _convergence,
        "The reward in training, exploration included. A band is the range over the seeds.",
    ),
}
