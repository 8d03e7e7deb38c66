"""The network and the partition behind an environment's `run`."""

from pathlib import Path

from dtar.arrays import IntArray
from dtar.config.schema import Config
from dtar.network.build import Network, build_network


def network_and_labels(run: str | Path | None) -> tuple[Network, IntArray]:
    """Without a run, the defaults with the uniform partition."""
    # Rollout workers are handed their world, and start faster without these imports.
    from dtar.partition.problem import problem_of
    from dtar.partition.references import uniform_partition
    from dtar.runs.folder import RunFolder

    if run is None:
        network = build_network(Config())
        return network, uniform_partition(network.constellation, problem_of(network))
    folder = RunFolder.open(run)
    labels = folder.labels()
    return folder.network(), labels
