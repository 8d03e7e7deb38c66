"""`dtar study`."""

from typing import Annotated

from typer import Argument

from dtar.cli import options

EXAMPLE = "Example: dtar study examples/hardware_study.yaml --out runs/hardware"


def study(
    config: Annotated[str, Argument(metavar="FILE", help="A config with the section `study`.")],
    overrides: options.Overrides = None,
    out: options.Out = None,
    address: options.Address = None,
    resume: options.Resume = False,
) -> None:
    """Compare designs on one demand, over several seeds."""
    from dtar.progress import escaped
    from dtar.runs.requests import Request
    from dtar.study.command import run_study

    request = Request(overrides or (), address, resume)
    run_study(config, out, request, lambda text: print(escaped(text)))
