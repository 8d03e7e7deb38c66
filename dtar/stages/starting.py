"""How `run`, `partition` and `tune` begin: from what was asked for to a partitioned run."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path

from dtar.arrays import IntArray
from dtar.cluster.session.startup import ray_session
from dtar.cluster.training.worlds import check_routed
from dtar.config.loading import flat_values, input_files, load_config, with_values
from dtar.config.schema import Config
from dtar.config.sections.training import TrainConfig
from dtar.config.sizing import sized_if_known
from dtar.envs.domains.world import World, build_world
from dtar.envs.links.snapshots import Snapshots
from dtar.errors import InputError
from dtar.network.build import Network
from dtar.network.inspection import coverage, notes
from dtar.partition.offspring import InProcess
from dtar.progress import say
from dtar.routers.registry import check_plugins
from dtar.runs import requests
from dtar.runs.folder import RunFolder
from dtar.runs.inputs import Inputs, read_network
from dtar.runs.integrity import Damaged
from dtar.runs.layout import RAY_LOG, RESULTS
from dtar.runs.lock import LOCK_FILE, busy, locked
from dtar.runs.record import is_run
from dtar.runs.requests import RESUME_KEYS, Request
from dtar.runs.transaction import STAGING
from dtar.stages.checkpoints import load_generation, load_generations
from dtar.stages.copies import keep_until_replaced
from dtar.stages.fleet_partitioning import FleetPartitioning
from dtar.stages.partitioning import Partitioning


class Start:
    """Making one finds every mistake in the input, and writes nothing."""

    path: Path

    def __init__(
        self,
        source: str | None,
        earlier: RunFolder | None,
        request: Request,
        changeable: tuple[str, ...],
    ) -> None:
        self.kept = kept = earlier if request.resume else None
        """The run to go on with."""
        config = _config_for(source, kept, request)
        self._inputs: Inputs = {}
        if kept:
            self.network, is_partitioned = _resumed_network(kept, config, changeable)
        else:
            if earlier and not request.force:
                requests.check_untouched(earlier, "partition")
            (self.network, self._inputs), is_partitioned = read_network(config), False
        self._request, self._changeable, self._folder = request, changeable, kept
        self._partitioning: Partitioning | FleetPartitioning | None = None
        if is_partitioned:
            return
        if len(self.network.constellation.shells) > 1:
            lasts = load_generations(kept) if kept else None
            self._partitioning = FleetPartitioning(self.network, lasts)
        else:
            self._partitioning = Partitioning(self.network, load_generation(kept) if kept else None)

    def check_routable(self) -> None:
        """Refuses a broken plug-in, and a known partition that leaves nothing to route."""
        check_plugins(self.network.config)
        if self.network.config.train.level == "links":
            check_routed(Snapshots(self.network))
        if self.kept and self._partitioning is None:
            routable_world(self.kept, self.network)
        elif self._partitioning and not self._partitioning.searches:
            _checked_world(self.network, self._partitioning.reference)

    def ray(
        self, needs: TrainConfig | None, learner_here: bool = True
    ) -> AbstractContextManager[object]:
        """Ray, if the partition or a training with these `needs` calls for it."""
        if needs is None and not (self._partitioning and self._partitioning.searches):
            return nullcontext()
        if self._folder is None and not is_run(self.path):
            # With nothing to replace, the record comes first: --resume can then follow any kill.
            self._folder = self._created()
        return ray_session(
            self._request.address, self.path / RAY_LOG, needs, learner_here=learner_here
        )

    def partitioned(self, reconfigure: bool = True) -> RunFolder:
        """The run, with its partition done. `reconfigure` stores the keys that a resume changed."""
        folder = self._folder or self._created()
        if self.kept and reconfigure:
            asked = flat_values(self.network.config)
            changes = {key: asked[key] for key in asked if key.startswith(self._changeable)}
            folder.reconfigure(with_values(folder.config, changes))
        if self._partitioning and self._partitioning.searches:
            from dtar.cluster.fitness import RayMapper, RayPool

            if isinstance(self._partitioning, FleetPartitioning):
                self._partitioning.run(folder, RayMapper(), RayPool())
            else:
                self._partitioning.run(folder, RayMapper())
        elif self._partitioning:
            self._partitioning.run(folder, InProcess())
        return folder

    def _created(self) -> RunFolder:
        if is_run(self.path) and (earlier := RunFolder.open(self.path)).has_work("partition"):
            keep_until_replaced(earlier)
        return RunFolder.create(
            self.path, self.network.config, self._inputs, self.network.load_scale
        )


@contextmanager
def started(
    source: str | None,
    out: Path | None,
    request: Request,
    changeable: tuple[str, ...] = RESUME_KEYS,
    check: Callable[[Start], None] | None = None,
) -> Iterator[Start]:
    """Holds the folder's lock. A mistake in the input, as `check` may find too, changes nothing."""
    if request.resume and out is None:
        raise InputError("--resume needs the run to go on with: add --out RUN.")
    with ExitStack() as lock:
        earlier, in_use = None, out is not None and _is_in_use(out)
        if out and in_use:
            lock.enter_context(locked(out))
            earlier = requests.existing_run(out)
        start = Start(source, earlier, request, changeable)
        if check:
            check(start)
        start.path = out or requests.new_folder()
        if not in_use:
            lock.enter_context(locked(start.path))
            if requests.existing_run(start.path):
                raise busy(start.path)
        _describe(start.network)
        if request.resume and earlier is None:
            say(f"{start.path} holds no run to resume, so a new one starts.")
        say(f"Run folder: {start.path}")
        yield start


def routable_world(folder: RunFolder, network: Network) -> World:
    return _checked_world(network, folder.labels())


def _checked_world(network: Network, labels: IntArray) -> World:
    """The domain level ties each place to one gateway, and may be idle where the links are not."""
    world = build_world(network, labels)
    if not (world.is_idle and network.gateways and network.config.train.level == "links"):
        world.check_routable()
    return world


def _is_in_use(out: Path) -> bool:
    return (
        (out / STAGING).exists() or bool(requests.existing_run(out)) or (out / LOCK_FILE).exists()
    )


def _config_for(source: str | None, kept: RunFolder | None, request: Request) -> Config:
    """Without a config of its own, `--resume` starts from the one that the run stored."""
    if kept and source is None:
        return requests.overridden(kept, request.overrides)
    return sized_if_known(load_config(source, request.overrides, kept.config if kept else None))


def _resumed_network(
    kept: RunFolder, config: Config, changeable: tuple[str, ...]
) -> tuple[Network, bool]:
    """Also whether the partition is done and whole. A damaged one is made again."""
    try:
        kept.check_files(*RESULTS["partition"])
        if is_partitioned := kept.is_done("partition"):
            kept.labels()
        network = kept.network(config)
    except Damaged:
        network, is_partitioned = kept.network(config, as_partitioned=False), False
    # The network is built from the run's copies, which the files that were named must equal.
    named = {key: str(file) for key, file in input_files(config).items()}
    requests.check_resumable(kept, with_values(network.config, named), changeable)
    return network, is_partitioned


def _describe(network: Network) -> None:
    constellation, covered = network.constellation, coverage(network)
    shells = constellation.shells
    if len(shells) > 1:
        layout = f"{len(shells)} shells"
    else:
        layout = f"{len(constellation.plane_sizes)} planes" if shells[0].has_grid else "one shell"
    say(
        f"{constellation.satellites:,} satellites in {layout}, "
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
