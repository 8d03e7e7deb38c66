"""Gives a cluster's workers this copy of DTAR, and checks the libraries that they run it with."""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import ray
from ray.exceptions import RayError, RuntimeEnvSetupError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

import dtar
from dtar.cluster.session.ray_names import JOB_CONFIG
from dtar.errors import InputError

# Workers import these, or unpickle their objects. Ray checks itself and Python.
LIBRARIES = ("gymnasium", "numba", "numpy", "pydantic", "scipy", "torch", "torch-geometric")
SECONDS_TO_REPORT = 120
# They lie beside `dtar` in a checkout, which may lack the links to them.
OUTER_PACKAGES = ("cluster", "envs", "models", "partition")

Versions = Mapping[str, str | None]


@contextmanager
def runtime_env() -> Iterator[dict[str, Any]]:
    """For `ray.init`, which must upload it within the block."""
    job = json.loads(os.environ.get(JOB_CONFIG, "{}")).get("runtime_env") or {}
    if "py_modules" in job:  # Ray allows one list, and the job's serves workers and driver alike.
        yield {}
        return
    with tempfile.TemporaryDirectory(prefix="dtar-") as scratch:
        yield {"py_modules": [str(copy_sources(Path(scratch)))]}


def copy_sources(folder: Path) -> Path:
    """Makes a whole `dtar` in `folder`. Nothing compiled goes along: each node makes its own."""
    root, copy = Path(dtar.__file__).parent, folder / "dtar"

    def left_out(parent: str, _: list[str]) -> list[str]:
        return ["__pycache__", *(OUTER_PACKAGES if Path(parent) == root else ())]

    shutil.copytree(root, copy, ignore=left_out)
    for name in OUTER_PACKAGES:
        shutil.copytree(import_module(f"dtar.{name}").__path__[0], copy / name, ignore=left_out)
    return copy


def check_nodes() -> None:
    """Asks every node that can run tasks. One that dies or stays silent is Ray's to deal with."""
    read = _version_reader()
    task = ray.remote(num_cpus=0)(read)
    asked = {}
    for node in ray.nodes():
        if node["Alive"] and node["Resources"].get("CPU"):
            there = NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)
            asked[task.options(scheduling_strategy=there).remote()] = node["NodeManagerAddress"]
    answered, _ = ray.wait(list(asked), num_returns=len(asked), timeout=SECONDS_TO_REPORT)
    for answer in answered:
        try:
            check_versions(asked[answer], ray.get(answer), read())
        except RuntimeEnvSetupError as error:
            reason = str(error).strip().splitlines()[-1]
            raise InputError(f"Node {asked[answer]} cannot take DTAR's code: {reason}") from None
        except RayError:
            continue


def check_versions(node: str, theirs: Versions, ours: Versions) -> None:
    differences = [
        f"{name} {theirs[name] or 'is missing'} (here {version})"
        for name, version in ours.items()
        if _release(theirs[name]) != _release(version)
    ]
    if differences:
        raise InputError(
            f"Node {node} has other libraries than this machine: {', '.join(differences)}. "
            "Install DTAR on every node with the same constraints.txt."
        )


def _release(version: str | None) -> list[str]:
    """Patch releases and builds, such as torch's for CPU and for CUDA, work together."""
    return (version or "").split(".")[:2]


def _version_reader() -> Callable[[], Versions]:
    # A nested function is sent whole, so it runs on a node that cannot even import DTAR.
    def library_versions() -> Versions:
        from importlib.metadata import distributions

        return {
            name: next((found.version for found in distributions(name=name)), None)
            for name in LIBRARIES
        }

    return library_versions
