"""The stages of a run, on the one core of a job."""

from collections.abc import Callable

from dtar.cluster.training.worlds import training_world
from dtar.models.locations import SHIPPED
from dtar.network.build import Network
from dtar.partition.nsga2 import Generation
from dtar.partition.offspring import InProcess
from dtar.partition.side_by_side import ShellSearch, Step
from dtar.runs.folder import RunFolder
from dtar.stages import pipeline
from dtar.stages.fleet_partitioning import FleetPartitioning
from dtar.stages.partitioning import Partitioning
from dtar.stages.starting import routable_world
from dtar.stages.training import train_policy
from dtar.study.scheduler import Job

GIVEN_POLICY = "given-policy"
"""A run's copy of a policy that is neither shipped nor its own."""


def run_stage(policy: str | None, job: Job, folder: RunFolder) -> None:
    policy = policy_in(folder, policy)
    stages: dict[str, Callable[[], object]] = {
        "partition": lambda: partition(folder, folder.network()),
        "train": lambda: train(folder, folder.network()),
        "evaluate": lambda: pipeline.evaluate(folder.path, policy=policy),
        "capacity": lambda: pipeline.capacity(folder.path, policy=policy),
        "report": lambda: pipeline.report(folder.path),
    }
    stages[job.kind]()


def policy_in(folder: RunFolder, policy: str | None) -> str | None:
    """A design's `policy`, as a stage of this run takes it."""
    return policy if policy is None or policy in SHIPPED else str(folder.path / GIVEN_POLICY)


def partition(folder: RunFolder, network: Network) -> None:
    if len(network.constellation.shells) > 1:
        FleetPartitioning(network).run(folder, InProcess(), _InTurn())
    else:
        Partitioning(network).run(folder, InProcess())


def train(folder: RunFolder, network: Network) -> None:
    train_policy(folder, training_world(network, routable_world(folder, network)))


class _InTurn:
    """Searches a fleet's shells one after the other."""

    slots = 1

    def start(self, shell: int, task: Step, search: ShellSearch, last: Generation | None) -> None:
        self._ended = {shell: task(search, last)}

    def ended(self, seconds: float) -> dict[int, Generation]:
        return self._ended
