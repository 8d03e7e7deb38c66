"""The domain level's tables."""

import pandas as pd

from dtar.catalogue.scenarios import WITHOUT_CAPACITY
from dtar.evaluation.domains.bound import with_distances
from dtar.results.metrics import metrics_of
from dtar.results.statistics import ONE_SEED, estimate
from dtar.results.table import Cells, Number, Table
from dtar.results.writers.terminal import as_lines, paragraph
from dtar.runs.folder import RunFolder


def domain_level(folder: RunFolder) -> list[str]:
    if not folder.has_table("episodes"):
        return ["The domain level has no results: each place is in its nearest gateway's domain."]
    episodes = folder.table("episodes")
    bounds = folder.table("bounds") if folder.has_table("bounds") else None
    if bounds is not None:
        episodes = with_distances(episodes, bounds)
    by_shell = folder.table("shell_episodes") if folder.has_table("shell_episodes") else None
    lines = ["The domain level, as in the paper: a few flows a step, on edges with no capacity."]
    for scenario, rows in episodes.groupby("scenario", sort=False):
        lines += ["", f"Scenario {scenario}", *_table(rows, "episodes")]
        if by_shell is not None:
            for shell, own in by_shell[by_shell["scenario"] == scenario].groupby("shell"):
                title = f"Scenario {scenario}, shell {shell}: {own['flows'].mean():.0f} flows a day"
                lines += ["", title, *_table(own, "episodes")]
    lines += [
        "",
        WITHOUT_CAPACITY.title,
        *_table(folder.table("link_episodes"), "link_episodes"),
        "",
    ]
    count = folder.evaluated_config.evaluate.episodes
    lines += paragraph(
        f"Means of {count} episodes, each with its 95% interval under it. Compare loads at equal "
        f"success. {ONE_SEED}"
    )
    if bounds is not None:
        lines += paragraph(
            f"Above bound: peak load over its lower bound in the first "
            f"{bounds['episode'].nunique()} episodes, for routers that deliver every deliverable "
            "flow."
        )
    return lines


def _table(rows: pd.DataFrame, stored_as: str) -> list[str]:
    metrics = metrics_of(stored_as, rows.columns)
    cells: list[Cells] = [
        {"router": router, **{m: Number.of(m, estimate(own[m.column])) for m in metrics}}
        for router, own in rows.groupby("router", sort=False)
    ]
    return as_lines(Table(cells))
