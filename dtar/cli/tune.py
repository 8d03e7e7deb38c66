"""`dtar tune`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from dtar.cli import options

if TYPE_CHECKING:
    from dtar.runs.folder import RunFolder

EXAMPLE = "Example: dtar tune --trials 12 --set tune.space.train.clip=0.1,0.2,0.3 --out runs/search"
TRIALS_SHOWN = 10


def tune(
    config: options.ConfigSource = None,
    overrides: options.Overrides = None,
    out: options.Out = None,
    address: options.Address = None,
    trials: Annotated[
        int | None, Option(metavar="N", help="Trials in all. The same as --set tune.trials=N.")
    ] = None,
    resume: options.Resume = False,
    force: options.Force = False,
) -> None:
    """Search for the training and reward keys that route best."""
    from dtar.runs.requests import Request
    from dtar.stages import tuning

    settings = [*(overrides or ()), *([] if trials is None else [f"tune.trials={trials}"])]
    _print_ranking(tuning.tune(config, out, Request(settings, address, resume, force)))


def _print_ranking(folder: "RunFolder") -> None:
    from dtar.cli.printing import show
    from dtar.cluster.tuning.validation import FIGURES
    from dtar.runs.layout import BEST_CONFIG

    trials = folder.table("trials")
    completed = trials[trials["status"] == "completed"].sort_values("score", kind="stable")
    columns = ["trial", "score", *FIGURES[folder.config.train.level], *folder.config.tune.space]
    show(completed[columns].head(TRIALS_SHOWN).to_string(index=False, float_format="{:.4g}".format))
    counts = ", ".join(f"{n} {status}" for status, n in trials["status"].value_counts().items())
    show(f"\nTrials: {counts}. Trial 0 has the config's own values. Lower scores are better.")
    show(f"Best config: {folder.path / BEST_CONFIG}")
