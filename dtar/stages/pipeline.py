"""The commands that write a run. Each checks all that it can before Ray starts."""

from collections.abc import Sequence
from pathlib import Path

from dtar.cluster.session.startup import ray_session
from dtar.cluster.training.worlds import training_world
from dtar.config.loading import flat_values, parse_overrides
from dtar.errors import InputError
from dtar.models.locations import policy_location
from dtar.progress import say
from dtar.report import write_report
from dtar.runs import requests
from dtar.runs.folder import RAY_LOG, RunFolder
from dtar.runs.requests import Request
from dtar.stages.evaluating import evaluate_run
from dtar.stages.starting import Start, routable_world, started
from dtar.stages.training import needs_training, train_policy


def run(source: str | None, out: Path | None, request: Request, whole: bool = True) -> RunFolder:
    """Every stage that is not done yet, or without `whole` the partition alone."""
    with started(source, out, request, check=Start.check_routable if whole else None) as start:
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
        config = requests.overridden(folder, overrides, trains=False)
        requests.check_changes(folder, config, "evaluate")
        if "dtar" in config.evaluate.routers:
            policy_location(folder, policy)
        elif policy is not None:
            raise InputError("--policy is for the router dtar. Add that to evaluate.routers.")
        network = folder.network(config)
        values = flat_values(network.config)
        changed = {key: values[key] for key in parse_overrides(overrides) if key in values}
        evaluate_run(folder, network, routable_world(folder, network), changed, policy, address)
    say(f"`dtar report {path}` writes the report of these results.")
    return folder


def report(path: Path) -> RunFolder:
    with requests.claimed(path) as folder:
        _report(folder)
    return folder


def _report(folder: RunFolder) -> None:
    write_report(folder)
    folder.finish("report")
