"""What `dtar tune` ends with."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from dtar.cli.printing import show
from dtar.cluster.tuning.trials import Trial, ranked
from dtar.cluster.tuning.validation import NORMAL_STRETCH, figures_of
from dtar.config.schema import Config
from dtar.envs.links.snapshots import Snapshots
from dtar.results.metrics import GROUND_DELAY, METRICS, SERVED_SHARE, UNKNOWN
from dtar.results.statistics import Estimate
from dtar.results.table import Cells, Number, Table
from dtar.results.wording import gbps
from dtar.results.writers.terminal import as_lines, paragraph
from dtar.runs.folder import RunFolder
from dtar.runs.layout import BEST_CONFIG
from dtar.stages.tuning import stored_trials

TRIALS_SHOWN = 5


def print_ranking(folder: RunFolder) -> None:
    """The best trials, and the first as the yardstick."""
    trials, config = stored_trials(folder), folder.config
    shown = [
        trial
        for place, trial in enumerate(ranked(trials))
        if place < TRIALS_SHOWN or trial.number == 0
    ]
    statuses = Counter(trial.status for trial in trials)
    counts = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    note = f"Trials: {counts}. Trial 0 has the config's own values. Lower scores are better."
    tables = [*as_lines(_figures(shown, config)), "", *as_lines(_values(shown, config)), ""]
    lead = _answer(folder, shown)
    for line in (
        *paragraph(lead),
        *[""] * bool(lead),
        *tables,
        *paragraph(note),
        f"Best config: {folder.path / BEST_CONFIG}",
    ):
        show(line)


def _answer(folder: RunFolder, shown: Sequence[Trial]) -> str:
    """Empty for a search at the domain level or of an earlier release, which lacks the figures."""
    served = {t.number: t.rungs[-1] for t in shown if SERVED_SHARE.column in t.rungs[-1]}
    if not served or (best := shown[0].number) not in served:
        return ""
    load_gbps = Snapshots(folder.network()).offered_gbps
    told = (
        f"At a load of {gbps(load_gbps)} Gbit/s, the best trial ({best}) serves "
        f"{_served(served[best])}, as a mean of the scenarios."
    )
    if best and 0 in served:
        told += f" The config's own values serve {_served(served[0])}."
    return told


def _served(rung: Mapping[str, float]) -> str:
    share, delay_ms = rung[SERVED_SHARE.column], rung.get(GROUND_DELAY.column, math.nan)
    delay = f", at {delay_ms:.0f} ms from ground to ground" * (not math.isnan(delay_ms))
    return f"{SERVED_SHARE.fine.shown(share)}% of the demand within coverage{delay}"


def _figures(trials: Sequence[Trial], config: Config) -> Table:
    known = METRICS | {NORMAL_STRETCH.column: NORMAL_STRETCH}
    stored = {column for trial in trials for column in trial.rungs[-1]}
    metrics, rows = [known[column].fine for column in figures_of(config) if column in stored], []
    for trial in trials:
        last = trial.rungs[-1]
        row: Cells = {"trial": trial.number, "score": Number(Estimate(last["score"]), 4)}
        rows.append(row | {m: Number.of(m, last.get(m.column, math.nan)) for m in metrics})
    return Table(rows)


def _values(trials: Sequence[Trial], config: Config) -> Table:
    rows: list[Cells] = [
        {"key": key, **{f"trial {t.number}": _shown(t.values.get(key, UNKNOWN)) for t in trials}}
        for key in config.tune.space
    ]
    return Table(rows)


def _shown(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)
