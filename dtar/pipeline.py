"""The commands that write a run. Each checks all that it can before Ray starts."""

from collections.abc import Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path

from dtar.cluster.startup import ray_session
from dtar.config.loading import flat_values, load_config, parse_overrides, with_values
from dtar.config.router_names import check_router_names
from dtar.config.schema import Config, TrainConfig
from dtar.config.sizing import sized_if_known
from dtar.envs.world import World, build_world
from dtar.errors import InputError
from dtar.network.build import Network, build_network
from dtar.network.inspection import coverage, notes
from dtar.partition.brood import InProcess
from dtar.progress import say
from dtar.report import write_report
from dtar.routers.registry import policy_location
from dtar.runs import requests
from dtar.runs.folder import RunFolder
from dtar.runs.lock import locked
from dtar.stages.evaluating import evaluate_run
from dtar.stages.partitioning import Partitioning

RAY_LOG = "ray.log"


@dataclass(frozen=True)
class Request:
    """What was asked for on the command line."""

    overrides: Sequence[str] = ()
    address: str | None = None
    resume: bool = False
    force: bool = False

    def __post_init__(self) -> None:
        if self.resume and self.force:
            raise InputError("--resume keeps what is there and --force replaces it. Give one.")


def run(source: str | None, out: Path | None, request: Request, whole: bool = True) -> RunFolder:
    """Every stage that is not done yet, or without `whole` the partition alone."""
    if request.resume and out is None:
        raise InputError("--resume needs the run to go on with: add --out RUN.")
    earlier = requests.existing_run(out) if out else None
    network = _network_for(source, earlier, request)
    kept = earlier if request.resume else None
    partitioning = None if kept and kept.is_done("partition") else Partitioning(network)
    trains = whole and (kept is None or _needs_training(kept, network.config))
    searches = partitioning is not None and partitioning.method == "nsga2"
    _describe(network)
    path = out or requests.new_folder()
    with locked(path), ExitStack() as ray:
        if trains or searches:
            ray.enter_context(_ray(path, request, network.config.train if trains else None))
        folder = kept or RunFolder.create(path, network.config)
        folder.reconfigure(_with_resumed_keys(folder.config, network.config))
        say(f"Run folder: {path}")
        if partitioning is not None:
            _partition(folder, partitioning, searches)
        if whole:
            world = _world(folder, network)
            if trains:
                _train(folder, world)
            ray.close()
            if not folder.is_done("evaluate"):
                evaluate_run(folder, network, world)
            if not folder.is_done("report"):
                _report(folder)
    return folder


def train(path: Path, request: Request) -> RunFolder:
    RunFolder.open(path).require("partition")
    with locked(path):
        folder = RunFolder.open(path)
        config = _overridden(folder, request.overrides)
        requests.check_changes(folder, config, "train")
        if request.resume:
            requests.check_resumable(folder, config)
        elif not request.force:
            requests.check_untouched(folder, "train", "checkpoints/training.pt")
        if request.resume and not _needs_training(folder, config):
            say(f"{path} is already trained for {config.train.steps:,} steps. Raise train.steps.")
            return folder
        network = folder.network(config)
        world = _world(folder, network)
        with _ray(path, request, config.train):
            if not request.resume:
                folder.reset("train")
            folder.reconfigure(network.config)
            _train(folder, world)
    return folder


def evaluate(path: Path, overrides: Sequence[str] = (), policy: str | None = None) -> RunFolder:
    RunFolder.open(path).require("partition")
    with locked(path):
        folder = RunFolder.open(path)
        config = _overridden(folder, overrides)
        requests.check_changes(folder, config, "evaluate")
        if "dtar" in config.evaluate.routers:
            policy_location(folder, policy)
        elif policy is not None:
            raise InputError("--policy is for the router dtar. Add that to evaluate.routers.")
        network = folder.network(config)
        values = flat_values(network.config)
        changed = {key: values[key] for key in parse_overrides(overrides)}
        evaluate_run(folder, network, _world(folder, network), changed, policy)
    return folder


def report(path: Path) -> RunFolder:
    RunFolder.open(path).require("partition")
    with locked(path):
        folder = RunFolder.open(path)
        _report(folder)
    return folder


def _network_for(source: str | None, earlier: RunFolder | None, request: Request) -> Network:
    """Without a config of its own, `--resume` starts from the one that the run stored."""
    if earlier and request.resume and source is None:
        config = _overridden(earlier, request.overrides)
    else:
        config = sized_if_known(load_config(source, request.overrides))
    if earlier and not request.resume and not request.force:
        requests.check_untouched(earlier, "partition", "checkpoints/partition.npz")
    network = earlier.network(config) if earlier and request.resume else build_network(config)
    if earlier and request.resume:
        requests.check_resumable(earlier, network.config)
    return network


def _overridden(folder: RunFolder, overrides: Sequence[str]) -> Config:
    config = with_values(folder.config, parse_overrides(overrides))
    check_router_names(config.evaluate.routers)
    return config


def _with_resumed_keys(stored: Config, asked: Config) -> Config:
    values = flat_values(asked)
    return with_values(stored, {key: values[key] for key in requests.RESUME_KEYS})


def _needs_training(folder: RunFolder, config: Config) -> bool:
    return folder.record["stages"].get("train", {}).get("steps", 0) < config.train.steps


def _describe(network: Network) -> None:
    constellation, covered = network.constellation, coverage(network)
    say(
        f"{constellation.satellites:,} satellites in {len(constellation.plane_sizes)} planes, "
        f"{network.config.partition.domains} domains, {len(network.cities):,} cities."
    )
    for note in notes(network):
        say(note)
    if constellation.left_out:
        say(f"{len(constellation.left_out):,} objects are left out. `dtar inspect` says why.")
    if uncovered := covered["uncovered_cities"]:
        say(
            f"Uncovered: {len(uncovered):,} of the cities see no satellite in some steps, with "
            f"{covered['uncovered_share']:.2%} of the demand. `dtar inspect` lists them."
        )


def _ray(path: Path, request: Request, needs: TrainConfig | None) -> AbstractContextManager[None]:
    return ray_session(request.address, path / RAY_LOG, needs)


def _partition(folder: RunFolder, partitioning: Partitioning, on_ray: bool) -> None:
    if on_ray:
        from dtar.cluster.fitness import RayMapper

    partitioning.run(folder, RayMapper() if on_ray else InProcess())


def _world(folder: RunFolder, network: Network) -> World:
    world = build_world(network, folder.labels())
    world.check_routable()
    return world


def _train(folder: RunFolder, world: World) -> None:
    from dtar.stages.training import train_policy

    train_policy(folder, world)


def _report(folder: RunFolder) -> None:
    write_report(folder)
    folder.finish("report")
