"""The commands. Each imports its work when called, so that `--help` answers at once."""

import json
import sys
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from dtar import __version__
from dtar.cli import options, reproduce, study, tune
from dtar.cli.plugin_option import CommandsWithPlugins
from dtar.results.metrics import CAPACITY_LOSS

END = "A city, latitude,longitude, `gateway` for any, or `gateway NAME`."

app = typer.Typer(
    cls=CommandsWithPlugins,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"dtar {__version__}")
        raise typer.Exit


@app.callback()
def dtar(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Split a satellite network into domains, and learn to route between them."""


@app.command(epilog="Example: dtar run iridium --set seed=1 --out runs/iridium")
def run(
    config: options.ConfigSource = None,
    overrides: options.Overrides = None,
    out: options.Out = None,
    address: options.Address = None,
    resume: options.Resume = False,
    force: options.Force = False,
    details: options.Details = False,
) -> None:
    """Partition, train, evaluate and report."""
    from dtar.cli import results
    from dtar.stages import pipeline

    folder = pipeline.run(config, out, pipeline.Request(overrides or (), address, resume, force))
    results.print_results(folder, details)


@app.command(epilog="Example: dtar partition --set partition.domains=12 --out runs/twelve")
def partition(
    config: options.ConfigSource = None,
    overrides: options.Overrides = None,
    out: options.Out = None,
    address: options.Address = None,
    resume: options.Resume = False,
    force: options.Force = False,
) -> None:
    """Start a run, and find its domains."""
    from dtar.cli import printing
    from dtar.stages import pipeline

    request = pipeline.Request(overrides or (), address, resume, force)
    folder = pipeline.run(config, out, request, whole=False)
    printing.print_partition(folder)
    printing.show(f"Run: {folder.path}")


@app.command(epilog="Example: dtar train runs/default --set train.steps=4000000 --resume")
def train(
    run: options.RunPath,
    overrides: options.Overrides = None,
    address: options.Address = None,
    resume: options.Resume = False,
    force: options.Force = False,
) -> None:
    """Train the policy on a run's partition."""
    from dtar.cli import printing
    from dtar.stages import pipeline

    folder = pipeline.train(run, pipeline.Request(overrides or (), address, resume, force))
    printing.show(f"Policy: {folder.path / 'policy'}")


@app.command(epilog="Example: dtar evaluate runs/default --set evaluate.trace=true")
def evaluate(
    run: options.RunPath,
    overrides: options.Overrides = None,
    policy: options.PolicySource = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Evaluate in a new copy, and leave RUN as it is."),
    ] = None,
    address: options.Address = None,
    details: options.Details = False,
) -> None:
    """Compare what the routers serve of the same traffic."""
    from dtar.cli import results
    from dtar.stages import pipeline

    results.print_results(pipeline.evaluate(run, overrides or (), policy, address, out), details)


@app.command(epilog="Example: dtar capacity runs/broadband --outages gateways,planes")
def capacity(
    run: options.RunPath,
    overrides: options.Overrides = None,
    policy: options.PolicySource = None,
    loss: Annotated[
        float, typer.Option(metavar="SHARE", help="The share of the demand that may be lost.")
    ] = CAPACITY_LOSS,
    outages: Annotated[
        str | None,
        typer.Option(metavar="KINDS", help="Rank the loss of each of: gateways, planes, or both."),
    ] = None,
    as_json: options.AsJson = False,
) -> None:
    """Find how much each router can sell, and what limits it."""
    from dtar.cli import results
    from dtar.stages import pipeline

    kinds = [] if outages is None else sorted({kind.strip() for kind in outages.split(",")})
    results.print_capacity(pipeline.capacity(run, overrides or (), policy, loss, kinds), as_json)


@app.command(epilog="Example: dtar report runs/default")
def report(run: options.RunPath) -> None:
    """Write report.html from the stages that are done."""
    from dtar.cli import printing
    from dtar.stages import pipeline

    printing.show(f"Report: {pipeline.report(run).path / 'report.html'}")


@app.command(epilog="Example: dtar config paper --set seed=1")
def config(config: options.ConfigSource = None, overrides: options.Overrides = None) -> None:
    """Print the resolved config as YAML."""
    from dtar.config.loading import as_yaml, load_config
    from dtar.config.sizing import sized_if_known

    # YAML's own escapes read back as the same path, whatever the output's encoding.
    ascii_only = "utf" not in (sys.stdout.encoding or "utf").lower()
    print(as_yaml(sized_if_known(load_config(config, overrides or ())), ascii_only), end="")


@app.command(epilog="Example: dtar inspect oneweb --set ground.min_elevation_deg=55")
def inspect(
    config: options.ConfigSource = None,
    overrides: options.Overrides = None,
    as_json: options.AsJson = False,
) -> None:
    """Show what was read, and what was left out and why."""
    from dtar.cli import printing
    from dtar.config.loading import load_config
    from dtar.network.build import build_network
    from dtar.network.inspection import inspect_network
    from dtar.report.links.offered import offered_facts

    network = build_network(load_config(config, overrides or ()))
    facts = inspect_network(network) | offered_facts(network)
    if as_json:
        print(json.dumps(facts))
    else:
        printing.print_inspection(facts)


@app.command(epilog="Example: dtar route runs/default --from Manila --to Dalian --at 20")
def route(
    run: options.RunPath,
    source: Annotated[str, typer.Option("--from", metavar="PLACE", help=END)],
    destination: Annotated[str, typer.Option("--to", metavar="PLACE", help=END)],
    times: Annotated[
        list[float] | None,
        typer.Option("--at", metavar="SECONDS", help="Time after the epoch. May repeat."),
    ] = None,
    duration: Annotated[
        float | None,
        typer.Option("--for", metavar="SECONDS", help="Follow the route this long from --at."),
    ] = None,
    every: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="With --for. Default: 1.")
    ] = None,
    router: Annotated[
        str | None, typer.Option(metavar="NAME", help="Default: dtar, or flat without a policy.")
    ] = None,
    policy: options.PolicySource = None,
    as_json: options.AsJson = False,
) -> None:
    """Show the satellites and the delay between two places."""
    from dtar.cli.routes import in_summary, open_for_routes, print_routes, times_of
    from dtar.progress import say

    times = times_of(times or [0.0], duration, every)
    journey = open_for_routes(run, len(times)).follow(source, destination, times, router, policy)
    if as_json:
        print(json.dumps([asdict(found) for found in journey.routes]))
    elif duration is None:
        print_routes(journey.routes)
    else:
        shown = {times[0], *journey.changes}
        print_routes([found for found in journey.routes if found.at in shown])
    if duration is not None:
        (say if as_json else print)(in_summary(journey))


app.command(epilog=tune.EXAMPLE)(tune.tune)
app.command(epilog=study.EXAMPLE)(study.study)
app.command(epilog=reproduce.EXAMPLE)(reproduce.reproduce)
