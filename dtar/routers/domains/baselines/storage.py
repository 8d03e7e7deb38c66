"""The baselines of a run. A learned one lies in `baselines/NAME/`, in files that run no code."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
import safetensors.numpy
from safetensors import SafetensorError

from dtar.catalogue.routers import BASELINES, ELB, is_masked, method_of
from dtar.config.loading import flat_values
from dtar.config.schema import Config
from dtar.envs.domains.world import World
from dtar.errors import InputError
from dtar.models.q_learning.q_function import GreedyRouter, QFunction
from dtar.models.q_learning.q_table import QTable
from dtar.routers.domains.baselines.elb import Elb
from dtar.routers.domains.protocol import Router
from dtar.runs.files import write_bytes, write_json, write_table

BASELINE_FORMAT = 1
WEIGHTS, DESCRIPTION, HISTORY = "weights.safetensors", "baseline.json", "training.parquet"
# No baseline sees a load or is paid by one, and they have a hop penalty of their own.
UNUSED_KEYS = (
    "routing.load_decay",
    "routing.telemetry_delay",
    "routing.border_load_weight",
    "reward.hop_penalty",
    "reward.congestion_ms",
    "reward.load",
    "reward.load_exponent",
)


class Unavailable(InputError):
    """The run holds no such baseline, or one that is damaged or was trained for other keys."""


def load_baseline(name: str, run: Path, world: World, config: Config) -> Router:
    """ELB has nothing to learn, and is made on the spot."""
    if name in ELB:
        return Elb(world, config.baselines, is_masked(name))
    folder = run / "baselines" / name
    try:
        fault = _mismatch(json.loads((folder / DESCRIPTION).read_bytes()), name, world, config)
        if fault is None:
            q = _untrained(name, world, config)
            q.restore(safetensors.numpy.load((folder / WEIGHTS).read_bytes()))
            return GreedyRouter(q, is_masked(name))
    except FileNotFoundError:
        fault = "is not trained"
    except (OSError, ValueError, KeyError, TypeError, RuntimeError, SafetensorError):
        fault = "is damaged"
    raise Unavailable(
        f"The {name} of {run} {fault}. Add it to evaluate.routers in `dtar evaluate {run}`, "
        "which trains it."
    )


def save_baseline(
    name: str, run: Path, world: World, config: Config, router: GreedyRouter, history: pd.DataFrame
) -> None:
    folder = run / "baselines" / name
    # Written last and removed first, so that it never describes another training's weights.
    (folder / DESCRIPTION).unlink(missing_ok=True)
    write_bytes(folder / WEIGHTS, safetensors.numpy.save(router.q.arrays()))
    write_table(folder / HISTORY, history)
    description = {
        "format": BASELINE_FORMAT,
        "keys": _training_keys(name, config),
        "edges": world.graph.edges.tolist(),
    }
    write_json(folder / DESCRIPTION, description)


def _mismatch(description: dict[str, Any], name: str, world: World, config: Config) -> str | None:
    if description["format"] != BASELINE_FORMAT:
        return f"has format {description['format']}, and this DTAR reads {BASELINE_FORMAT}"
    if description["edges"] != world.graph.edges.tolist():
        return "was trained on another domain graph"
    stored = dict(description["keys"])
    for key, value in _training_keys(name, config).items():
        if stored.get(key) != value:
            return f"was trained with {key}={stored.get(key)}, not {value}"
    return None


def _training_keys(name: str, config: Config) -> dict[str, Any]:
    """The keys that shape the training and can change within one run."""
    used = "seed", "train.steps", "routing.", "reward.", "baselines."
    others = {f"baselines.{method_of(other)}_" for other in BASELINES}
    others.remove(f"baselines.{method_of(name)}_")
    return {
        key: value
        for key, value in (
            flat_values(config) | {"train.steps": config.train.baseline_steps}
        ).items()
        if key.startswith(used) and not key.startswith(tuple(others)) and key not in UNUSED_KEYS
    }


def _untrained(name: str, world: World, config: Config) -> QFunction:
    if method_of(name) == "qrlsn":
        return QTable(world)
    from dtar.models.q_learning.q_network import QNetwork  # torch takes seconds to import.

    return QNetwork(world, config.baselines)
