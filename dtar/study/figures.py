"""Figures: a table's numbers with their intervals, and the curves of trainings."""

import io
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from dtar.catalogue.scenarios import SETTINGS
from dtar.results.statistics import Estimate, error_bars
from dtar.results.table import Number, Table
from dtar.results.wording import legend_label

STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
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
CURVE_POINTS = 50
# One row that lies this many times farther out than most would flatten all the others.
WIDE_RANGE = 6


class Drawing(NamedTuple):
    name: str
    caption: str
    files: dict[str, bytes]
    """By suffix."""


class Plot(NamedTuple):
    """A panel for each of the `columns`, with a line for each row and a mark for each scenario."""

    table: Table
    labels: Sequence[str]
    columns: Sequence[str]

    @property
    def names(self) -> list[str]:
        return [", ".join(str(row[label]) for label in self.labels) for row in self.table.rows]


def dots(name: str, caption: str, *asked: Plot) -> list[Drawing]:
    """The plots that have rows, one below the other."""
    plots = [plot for plot in asked if plot.table.rows]
    heights = [1 + 0.3 * len(set(plot.names)) for plot in plots]

    def draw(figure: Figure) -> None:
        parts = figure.subfigures(len(plots), height_ratios=heights, squeeze=False)[:, 0]
        for part, plot in zip(parts, plots, strict=True):
            part.suptitle(plot.table.title, size=10)
            panels = part.subplots(1, len(plot.columns), sharey=True, squeeze=False)[0]
            for axes, column in zip(panels, plot.columns, strict=True):
                _draw_column(axes, plot, column)
            if "scenario" in plot.table.headings:
                panels[-1].legend(loc="upper left", bbox_to_anchor=(1, 1))

    return _drawn(name, caption, draw, sum(heights))


def _draw_column(axes: Any, plot: Plot, column: str) -> None:
    cells, names = plot.table.column(column), list(dict.fromkeys(plot.names))
    values = [cell.value if isinstance(cell, Number) else Estimate(np.nan) for cell in cells]
    (means, errors), places = error_bars(values), np.array([names.index(n) for n in plot.names])
    scenarios = np.array([row.get("scenario", "normal") for row in plot.table.rows])
    for offset, name in enumerate(drawn := list(dict.fromkeys(scenarios))):
        own, row = scenarios == name, SETTINGS[name]
        y = places[own] + 0.24 * (offset - (len(drawn) - 1) / 2)
        style = {"fmt": row.marker, "c": row.colour, "label": name, "ms": 3.5, "lw": 0.9}
        axes.errorbar(means[own], y, xerr=errors[:, own], **style)
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.ticklabel_format(axis="x", useOffset=False)
    if any(isinstance(cell, Number) and cell.signed for cell in cells):
        axes.axvline(0, color="#555555", lw=0.8)
    sizes = pd.Series(np.abs(means))
    if sizes.max() > WIDE_RANGE * (usual := max(sizes.quantile(0.75), 1)):
        axes.set_xscale("symlog", linthresh=10 ** np.floor(np.log10(usual)))
        axes.xaxis.set_major_formatter("{x:g}")
        column += " (log scale)"
    axes.set_yticks(range(len(names)), names)
    axes.set(xlabel=column, ylim=(len(names) - 0.5, -0.5))


def curves(name: str, panels: Mapping[str, Mapping[str, pd.Series]]) -> list[Drawing]:
    """By the title of a panel and the label of a curve, each what `reward_windows` gives."""

    def draw(figure: Figure) -> None:
        for place, (title, rewards) in enumerate(panels.items(), 1):
            axes = figure.add_subplot(-(-len(panels) // 2), min(2, len(panels)), place)
            for label, reward in rewards.items():
                curve = reward.groupby(level="steps").agg(["mean", "min", "max"])
                axes.plot(curve.index, curve["mean"], ".-", ms=3, label=legend_label(label))
                axes.fill_between(curve.index, curve["min"], curve["max"], alpha=0.15, lw=0)
            axes.set(title=title, xlabel="training steps", ylabel="reward of a flow")
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))
            axes.legend()

    caption = "The reward in training, exploration included. A band is the range over the seeds."
    return _drawn(name, caption, draw, 3.2 * -(-len(panels) // 2))


def _drawn(name: str, caption: str, draw: Callable[[Figure], None], inches: float) -> list[Drawing]:
    if not inches:
        return []
    files = {suffix: io.BytesIO() for suffix in NO_DATE}
    with matplotlib.rc_context(STYLE):
        draw(figure := Figure(figsize=(10, inches)))
        for suffix, file in files.items():
            figure.savefig(file, format=suffix, metadata=NO_DATE[suffix])
    return [Drawing(name, caption, {suffix: file.getvalue() for suffix, file in files.items()})]
