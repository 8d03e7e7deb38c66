"""How `run`, `partition` and `tune` begin: from what was asked for to a partitioned run."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path

from dtar.cluster.session.startup import ray_session
from dtar.cluster.training.worlds import check_routed
from dtar.config.loading import flat_values, load_config, with_values
from dtar.config.sections.training import TrainConfig
from dtar.config.sizing import sized_if_known
from dtar.envs.domains.world import World, build_world
from dtar.envs.links.snapshots import Snapshots
from dtar.errors import InputError
from dtar.network.build import Network, build_network
from dtar.network.inspection import coverage, notes
from dtar.partition.offspring import InProcess
from dtar.progress import say
from dtar.runs import requests
from dtar.runs.folder import RAY_LOG, RunFolder
from dtar.runs.lock import LOCK_FILE, busy, locked
from dtar.runs.requests import RESUME_KEYS, Request
from dtar.stages.checkpoints import load_generation, load_generations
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
        self.network = _network_for(source, earlier, request, changeable)
        self._request, self._changeable, self._folder = request, changeable, kept
        self._partitioning: Partitioning | FleetPartitioning | None = None
        if kept and kept.is_done("partition"):
            return
        if len(self.network.constellation.shells) > 1:
            lasts = load_generations(kept) if kept else None
            self._partitioning = FleetPartitioning(self.network, lasts)
        else:
            self._partitioning = Partitioning(self.network, load_generation(kept) if kept else None)

    def check_routable(self) -> None:
        """Where the partition is known already, refuses one that leaves nothing to route."""
        if self.network.config.train.level == "links":
            check_routed(Snapshots(self.network))
        if self.kept and self._partitioning is None:
            routable_world(self.kept, self.network)
        elif self._partitioning and not self._partitioning.searches:
            build_world(self.network, self._partitioning.reference).check_routable()

    def ray(
        self, needs: TrainConfig | None, learner_here: bool = True
    ) -> AbstractContextManager[object]:
        """Ray, if the partition or a training with these `needs` calls for it."""
        if needs is None and not (self._partitioning and self._partitioning.searches):
            return nullcontext()
        if self._folder is None and requests.existing_run(self.path) is None:
            # With nothing to replace, the record comes first: --resume can then follow any kill.
            self._folder = RunFolder.create(self.path, self.network.config)
        return ray_session(
            self._request.address, self.path / RAY_LOG, needs, learner_here=learner_here
        )

    def partitioned(self, reconfigure: bool = True) -> RunFolder:
        """The run, with its partition done. `reconfigure` stores the keys that a resume changed."""
        folder = self._folder or RunFolder.create(self.path, self.network.config)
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
        earlier, in_use = None, False
        if out and (in_use := bool(requests.existing_run(out)) or (out / LOCK_FILE).exists()):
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
    world = build_world(network, folder.labels())
    world.check_routable()
    return world


def _network_for(
    source: str | None, earlier: RunFolder | None, request: Request, changeable: tuple[str, ...]
) -> Network:
    """Without a config of its own, `--resume` starts from the one that the run stored."""
    if earlier and request.resume and source is None:
        config = requests.overridden(earlier, request.overrides)
    else:
        stored = earlier.config if earlier and request.resume else None
        config = sized_if_known(load_config(source, request.overrides, stored))
    if earlier and request.resume:
        network = earlier.network(config)
        requests.check_resumable(earlier, network.config, changeable)
        return network
    if earlier and not request.force:
        requests.check_untouched(earlier, "partition")
    return build_network(config)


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
