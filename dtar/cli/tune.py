"""`dtar tune`."""

from typing import Annotated

from typer import Option

from dtar.cli import options

EXAMPLE = "Example: dtar tune --trials 12 --set tune.space.train.clip=0.1,0.2,0.3 --out runs/search"


def tune(
    config: options.ConfigSource = None,
    overrides: options.Overrides = None,
    out: options.Out = None,
    address: options.Address = None,
    router: Annotated[
        str | None,
        Option(metavar="NAME", help="Tune this hand-written router, in place of the training."),
    ] = None,
    trials: Annotated[
        int | None, Option(metavar="N", help="Trials in all. The same as --set tune.trials=N.")
    ] = None,
    resume: options.Resume = False,
    force: options.Force = False,
) -> None:
    """Search for the training's keys, or a router's settings, that route best."""
    from dtar.cli.trial_ranking import print_ranking
    from dtar.runs.requests import Request
    from dtar.stages import tuning

    settings = [*(overrides or ()), *([] if trials is None else [f"tune.trials={trials}"])]
    print_ranking(tuning.tune(config, out, Request(settings, address, resume, force), router))
