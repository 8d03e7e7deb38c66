"""The commands that write a run. Each checks all that it can before Ray starts."""

from collections.abc import Container, Sequence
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
from dtar.report import write_report
from dtar.results.metrics import CAPACITY_LOSS
from dtar.runs import requests
from dtar.runs.folder import RAY_LOG, RunFolder, Stage
from dtar.runs.requests import Request
from dtar.stages.capacity import measure_capacity
from dtar.stages.evaluating import evaluate_run
from dtar.stages.precompile import compiling_ahead
from dtar.stages.starting import Start, routable_world, started
from dtar.stages.training import needs_training, train_policy


def run(source: str | None, out: Path | None, request: Request, whole: bool = True) -> RunFolder:
    """Every stage that is not done yet, or without `whole` the partition alone."""
    check = Start.check_routable if whole else None
    with compiling_ahead(), started(source, out, request, check=check) as start:
        network, training = start.network, start.network.config.train
        untrained = start.kept is None or needs_training(start.kept, training.steps)
        with start.ray(training if whole and untrained else None):
            folder = start.partitioned(reconfigure=untrained)
            if not whole:
                return folder
            world = routable_world(folder, network)
            if untrained:
                train_policy(folder, training_world(network, world))
        if not folder.is_done("evaluate"):
            evaluate_run(folder, network, world, address=request.address)
        if not folder.is_done("report"):
            _report(folder)
    return folder


def train(path: Path, request: Request) -> RunFolder:
    with requests.claimed(path) as folder:
        config = requests.overridden(folder, request.overrides)
        requests.check_changes(folder, config, "train")
        if request.resume:
            requests.check_resumable(folder, config)
            if not needs_training(folder, config.train.steps):
                steps = folder.record["stages"]["train"]["steps"]
                say(f"{path} is already trained for {steps:,} steps. Raise train.steps.")
                return folder
        elif not request.force:
            requests.check_untouched(folder, "train")
        network = folder.network(config)
        world = training_world(network, routable_world(folder, network))
        with ray_session(request.address, path / RAY_LOG, config.train):
            if not request.resume:
                folder.reset("train")
            folder.reconfigure(network.config)
            train_policy(folder, world)
    return folder


def evaluate(
    path: Path, overrides: Sequence[str] = (), policy: str | None = None, address: str | None = None
) -> RunFolder:
    with requests.claimed(path) as folder:
        network, changed = _to_measure(folder, "evaluate", overrides, policy)
        evaluate_run(folder, network, routable_world(folder, network), changed, policy, address)
    return folder


def capacity(
    path: Path,
    overrides: Sequence[str] = (),
    policy: str | None = None,
    loss: float = CAPACITY_LOSS,
) -> RunFolder:
    if not 0 < loss < 1:
        raise InputError(
            f"--loss is {loss:g}, but it must be a share above 0 and below 1. For 1%, give 0.01."
        )
    with requests.claimed(path) as folder:
        network, changed = _to_measure(folder, "capacity", overrides, policy)
        measure_capacity(folder, network, routable_world(folder, network), changed, policy, loss)
    return folder


def report(path: Path) -> RunFolder:
    with requests.claimed(path) as folder:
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
    network = folder.network(with_values(config, fewer))
    if fewer:
        say(
            f"The router dtar is left out, since this run has no policy. `dtar train {folder.path}`"
            f" trains one, and --policy {PRETRAINED} uses the shipped one."
        )
    values = flat_values(network.config)
    return network, {key: values[key] for key in named | fewer if key in values}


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


def _report(folder: RunFolder) -> None:
    write_report(folder)
    folder.finish("report")
