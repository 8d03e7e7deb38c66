"""Counts what Ray has or may get, and refuses a request that it would wait on for ever."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from dtar.cluster.session.ray_names import LAUNCHER_FILE
from dtar.config.sections.training import TrainConfig
from dtar.errors import InputError

Launcher = Mapping[str, Any]


def own_cpus() -> int:
    """Ray heeds a container's limit, but not the affinity that `taskset` and Slurm set."""
    from ray._private.utils import get_num_cpus

    cpus = max(1, int(get_num_cpus()))
    return min(cpus, len(os.sched_getaffinity(0))) if hasattr(os, "sched_getaffinity") else cpus


def task_slots() -> int:
    """How many tasks of one CPU to submit at a time. Needs a running Ray.

    The autoscaler adds nodes only for tasks that wait, so half of them do while it may add one.
    """
    import ray

    cpus = max(1, int(ray.cluster_resources().get("CPU", 1)))
    workers = sum(node["Alive"] for node in ray.nodes()) - 1
    return 2 * cpus if workers < _launcher().get("max_workers", 0) else cpus


def check_cpus(needs: TrainConfig | None, cpus: int, owner: str, remedy: str = "") -> None:
    """Each rollout worker holds one CPU. The learner runs in DTAR's own process and holds none."""
    if cpus < 1:
        raise InputError(f"There is no CPU for tasks in {owner}. Add a node that has one.")
    if needs and needs.workers > cpus:
        raise InputError(
            f"train.workers is {needs.workers:,} and each needs a CPU, but {owner} has "
            f"{cpus:,}. Lower train.workers{remedy}."
        )


def check_own_gpus(needs: TrainConfig | None) -> None:
    if not needs or not needs.gpus:
        return
    import torch

    if torch.cuda.device_count() < needs.gpus:
        cause = "sees no GPU" if torch.backends.cuda.is_built() else "is a build without CUDA"
        raise InputError(
            f"train.gpus is {needs.gpus}, but PyTorch on this machine, where the learner runs, "
            f"{cause}. Set train.gpus=0, or run DTAR on a machine with a GPU."
        )


def check_cluster(needs: TrainConfig | None) -> None:
    """Needs a running Ray."""
    check_cpus(needs, _most("CPU"), "the cluster", ", or add nodes and wait until they have joined")
    if needs and needs.gpus > _most("GPU"):
        raise InputError(
            f"train.gpus is {needs.gpus}, but the cluster has no GPU. "
            "Set train.gpus=0, or add a node with a GPU."
        )


def check_trial(trial: TrainConfig) -> None:
    """For a training whose learner is an actor, as in a search. Needs a running Ray."""
    import ray

    cpus = trial.threads + trial.workers
    if cpus > _most("CPU"):
        raise InputError(
            f"A trial needs {cpus:,} CPUs, {trial.threads:,} for train.threads and "
            f"{trial.workers:,} for tune.workers, and Ray has fewer. Lower one of them."
        )
    nodes = [node["Resources"] for node in ray.nodes() if node["Alive"]]
    check_learner_fits(trial, nodes + addable_nodes(_launcher()))


def check_learner_fits(trial: TrainConfig, nodes: Sequence[Mapping[str, float]]) -> None:
    """The learner's threads and its GPU must be on one of `nodes`, each given by its resources."""
    suitable = [node for node in nodes if node.get("GPU", 0) >= trial.gpus]
    cpus = int(max((node.get("CPU", 0) for node in suitable), default=0))
    if trial.threads > cpus:
        raise InputError(
            f"train.threads is {trial.threads:,}, and a trial's learner needs that many CPUs on "
            f"one node, but the largest node{' with a GPU' if trial.gpus else ''} has {cpus:,}. "
            "Lower train.threads, or add a larger node."
        )


def _most(resource: str) -> int:
    """What the cluster has now, or what its autoscaler may grow it to."""
    import ray

    ceiling = autoscaler_ceiling(_launcher(), resource)
    return int(max(ray.cluster_resources().get(resource, 0), ceiling))


def _launcher() -> Launcher:
    """The settings of `ray up`. They say nothing of a Ray that this process has started."""
    from ray._private import worker

    file = Path.home() / LAUNCHER_FILE
    if worker._global_node.is_head() or not file.exists():
        return {}
    return yaml.safe_load(file.read_text()) or {}


def autoscaler_ceiling(launcher: Launcher, resource: str) -> float:
    """The most of `resource` that the autoscaler can provide, on the head and the workers."""
    total, room = 0.0, launcher.get("max_workers", 0)
    node_types = [
        (kind.get("resources", {}).get(resource, 0), kind.get("max_workers", 0), name)
        for name, kind in launcher.get("available_node_types", {}).items()
    ]
    for amount, limit, name in sorted(node_types, reverse=True):
        workers = min(limit, room)
        room -= workers
        total += amount * (workers + (name == launcher.get("head_node_type")))
    return total


def addable_nodes(launcher: Launcher) -> list[dict[str, float]]:
    """The resources of each type of worker that the autoscaler may add."""
    return [
        kind.get("resources", {})
        for kind in launcher.get("available_node_types", {}).values()
        if kind.get("max_workers") and launcher.get("max_workers")
    ]
