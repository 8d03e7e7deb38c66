"""The figure of the link level."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dtar.catalogue.routers import router_row
from dtar.catalogue.scenarios import SCENARIOS
from dtar.reproduce.analysis.cells import number
from dtar.reproduce.analysis.link_results import LinkResults
from dtar.reproduce.analysis.results import Results
from dtar.reproduce.link_variants import LINKS
from dtar.results.metrics import CAPACITY_LOSS
from dtar.results.statistics import error_bars, estimate
from dtar.results.wording import legend_label


def draw_link_level(results: Results) -> Figure | None:
    found = LinkResults(results)
    wanted = (_carried, found.routers(LINKS)), (_capacity, found.capacities())
    panels = [draw for draw, rows in (*wanted, (_reports, found.by_reports())) if rows]
    if not panels:
        return None
    figure = Figure(figsize=(4 * len(panels), 4.2))
    for axes, draw in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        draw(axes, found)
    return figure


def _carried(axes: Axes, found: LinkResults) -> None:
    routers = found.routers(LINKS)
    for place, row in enumerate(SCENARIOS.values()):
        shares = [found.carried((LINKS, router), row.name).scaled(100) for router in routers]
        means, errors = error_bars(shares)
        y = np.arange(len(routers)) + 0.22 * (place - (len(SCENARIOS) - 1) / 2)
        axes.errorbar(means, y, xerr=errors, fmt=row.marker, c=row.colour, ms=3.5, label=row.name)
    _name_rows(axes, routers, "carried, % of the routed traffic")
    axes.legend(loc="upper left")


def _capacity(axes: Axes, found: LinkResults) -> None:
    capacities = found.capacities()
    means, errors = error_bars(
        [number("offered_gbps", estimate(own["offered_gbps"])).value for own in capacities.values()]
    )
    colours = [router_row(router).colour for router in capacities]
    axes.barh(range(len(capacities)), means, 0.6, xerr=errors, color=colours)
    _name_rows(axes, list(capacities), f"offered Gbit/s at {CAPACITY_LOSS:.0%} loss")


def _reports(axes: Axes, found: LinkResults) -> None:
    variants = found.by_reports()
    for router in found.on_reports():
        shares = [found.carried((name, router), "normal").scaled(100) for name in variants.values()]
        means, errors = error_bars(shares)
        colour, label = router_row(router).colour, legend_label(router)
        axes.errorbar(range(len(variants)), means, errors, fmt="o-", c=colour, ms=3.5, label=label)
    axes.set_xticks(range(len(variants)), list(map(str, variants)))
    axes.set(xlabel="reports in a snapshot", ylabel="carried in normal, %")
    axes.grid(axis="y")
    axes.legend(loc="lower right")


def _name_rows(axes: Axes, routers: list[str], label: str) -> None:
    axes.set_yticks(range(len(routers)), routers)
    axes.set(xlabel=label, ylim=(len(routers) - 0.5, -0.5))
    axes.grid(axis="x")
