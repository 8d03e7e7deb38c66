"""The commands that write a run. Each checks all that it can before Ray starts."""

from collections.abc import Container, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from dtar.catalogue.routers import AGENT
from dtar.cluster.session.startup import ray_session
from dtar.cluster.training.worlds import training_world
from dtar.config.loading import flat_values, parse_overrides, with_values
from dtar.config.schema import Config
from dtar.errors import InputError
from dtar.models.locations import PRETRAINED, policy_location
from dtar.network.build import Network
from dtar.progress import say
from dtar.results.metrics import CAPACITY_LOSS
from dtar.runs import requests
from dtar.runs.folder import RunFolder
from dtar.runs.layout import RAY_LOG, REPORT, RESULTS, Stage
from dtar.runs.requests import Request
from dtar.stages.capacity import OUTAGE_KINDS, measure_capacity
from dtar.stages.checkpoints import load_training
from dtar.stages.copies import discard_forced, keep_until_replaced, what_if
from dtar.stages.evaluating import evaluate_run
from dtar.stages.precompile import compiling_ahead
from dtar.stages.starting import Start, routable_world, started
from dtar.stages.training import check_training, is_trained, train_policy


def run(source: str | None, out: Path | None, request: Request, whole: bool = True) -> RunFolder:
    """Every stage that is not done yet, or without `whole` the partition alone."""
    check = Start.check_routable if whole else None
    with compiling_ahead(), started(source, out, request, check=check) as start:
        network, training = start.network, start.network.config.train
        untrained = start.kept is None or not is_trained(start.kept, training.steps)
        if whole and untrained and start.kept:
            load_training(start.kept)  # Finds a checkpoint that is of no use.
        with start.ray(training if whole and untrained else None):
            folder = start.partitioned(reconfigure=untrained)
            if not whole:
                if request.force:
                    discard_forced(folder)
                return folder
            world = routable_world(folder, network)
            if untrained:
                train_policy(folder, training_world(network, world))
        if not folder.is_done("evaluate"):
            evaluate_run(folder, network, world, address=request.address)
        _check_results(folder)
        if not folder.is_whole("report"):
            _report(folder)
    return folder


def train(path: Path, request: Request) -> RunFolder:
    with requests.claimed(path) as folder:
        config = requests.overridden(folder, request.overrides)
        requests.check_changes(folder, config, "train")
        if request.resume:
            requests.check_resumable(folder, config)
            if is_trained(folder, config.train.steps):
                steps = folder.record["stages"]["train"]["steps"]
                say(f"{path} is already trained for {steps:,} steps. Raise train.steps.")
                return folder
            load_training(folder)  # Finds a checkpoint that is of no use.
        elif not request.force:
            check_training(folder)
            requests.check_untouched(folder, "train")
        network = _stored_network(folder, config)
        world = training_world(network, routable_world(folder, network))
        with ray_session(request.address, path / RAY_LOG, config.train):
            if request.resume:
                folder.reconfigure(network.config)
            else:
                if folder.has_work("train"):
                    keep_until_replaced(folder)
                folder.reset("train", network.config)
            train_policy(folder, world)
    return folder


def evaluate(
    path: Path,
    overrides: Sequence[str] = (),
    policy: str | None = None,
    address: str | None = None,
    out: Path | None = None,
) -> RunFolder:
    """With `out` the results go to a copy of the run there, and the run itself is only read."""
    with ExitStack() as locks:
        folder = RunFolder.open(path) if out else locks.enter_context(requests.claimed(path))
        folder.require("partition")
        network, changed = _to_measure(folder, "evaluate", overrides, policy)
        world = routable_world(folder, network)
        if out:
            folder = locks.enter_context(what_if(folder, out))
        evaluate_run(folder, network, world, changed, policy, address)
    return folder


def capacity(
    path: Path,
    overrides: Sequence[str] = (),
    policy: str | None = None,
    loss: float = CAPACITY_LOSS,
    outages: Sequence[str] = (),
) -> RunFolder:
    if unknown := [kind for kind in outages if kind not in OUTAGE_KINDS]:
        raise InputError(
            f"--outages takes gateways, planes or gateways,planes, not {unknown[0]!r}."
        )
    if not 0 < loss < 1:
        raise InputError(
            f"--loss is {loss:g}, but it must be a share above 0 and below 1. For 1%, give 0.01."
        )
    with requests.claimed(path) as folder:
        network, changed = _to_measure(folder, "capacity", overrides, policy)
        world = routable_world(folder, network)
        measure_capacity(folder, network, world, changed, policy, loss, outages)
    return folder


def report(path: Path) -> RunFolder:
    with requests.claimed(path) as folder:
        _check_results(folder)
        _report(folder)
    return folder


def _to_measure(
    folder: RunFolder, stage: Stage, overrides: Sequence[str], policy: str | None
) -> tuple[Network, dict[str, Any]]:
    """The network that the routers meet, and the keys in which it is not the run's own."""
    config, named = requests.overridden(folder, overrides, trains=False), parse_overrides(overrides)
    requests.check_changes(folder, config, stage)
    fewer: dict[str, list[str]] = {}
    if AGENT not in config.evaluate.all_routers:
        if policy is not None:
            raise InputError("--policy is for the router dtar. Add that to evaluate.routers.")
    elif policy is None and not folder.is_done("train"):
        fewer = _without_agent(folder, config, named)
    else:
        policy_location(folder, policy)
    network = _stored_network(folder, with_values(config, fewer))
    if fewer:
        say(
            f"The router dtar is left out, since this run has no policy. `dtar train {folder.path}`"
            f" trains one, and --policy {PRETRAINED} uses the shipped one."
        )
    values = flat_values(network.config)
    return network, {key: values[key] for key in named | fewer if key in values}


def _stored_network(folder: RunFolder, config: Config) -> Network:
    network = folder.network(config)
    if network.outdated:
        say(network.outdated)
    return network


def _without_agent(
    folder: RunFolder, config: Config, named: Container[str]
) -> dict[str, list[str]]:
    """The lists of routers that held `dtar`, without it. Refuses where the user expects it."""
    values = flat_values(config)
    keys = [key for key in ("evaluate.routers", "evaluate.link_routers") if AGENT in values[key]]
    if (
        config.train.level != "links"
        or folder.has_work("train")
        or any(key in named for key in keys)
        or config.evaluate.domain_routers == [AGENT]
    ):
        folder.require(
            "train",
            f", use the shipped policy with --policy {PRETRAINED}, or name other routers than "
            f"dtar in {keys[0]}",
        )
    return {key: [name for name in values[key] if name != AGENT] for key in keys}


def _check_results(folder: RunFolder) -> None:
    folder.check_files(*(name for names in RESULTS.values() for name in names if name != REPORT))
    check_training(folder)


def _report(folder: RunFolder) -> None:
    # The page needs Plotly, which a command that writes none should not wait for.
    from dtar.report.page import render_page

    # A folder's name may hold bytes that are no text.
    folder.finish("report", {REPORT: render_page(folder).encode(errors="replace")})
