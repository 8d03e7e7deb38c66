"""`run.json`: a run's config, the hashes of its inputs, and the stages that are done."""

import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dtar import __version__
from dtar.config.loading import with_values
from dtar.config.offered_load import LoadScale
from dtar.config.schema import Config
from dtar.errors import InputError
from dtar.runs.files import content_hash, reading_record
from dtar.runs.inputs import Inputs, places_of_copies
from dtar.runs.integrity import HASHES
from dtar.runs.layout import FORMAT, RECORD, REPRODUCTION_RECORD
from dtar.runs.migration import LOAD_SCALE, migrated
from dtar.runs.transaction import located

LIBRARIES = ("numpy", "scipy", "numba", "pymoo", "sgp4", "torch", "torch-geometric", "ray")
# Runs that record none took the cells of their places and demand at face value.
INPUT_READING = 2


def is_run(path: Path) -> bool:
    return located(path, RECORD).is_file()


def new_record(config: Config, inputs: Inputs, scale: LoadScale) -> dict[str, Any]:
    places = places_of_copies(config)
    return {
        "format": FORMAT,
        "config": with_values(config, places).model_dump(mode="json"),
        "versions": {"dtar": __version__, "python": platform.python_version()}
        | {name: version(name) for name in LIBRARIES},
        "inputs": {
            key: {"file": place, "sha256": content_hash(inputs[key])}
            for key, place in places.items()
        },
        "input_reading": INPUT_READING,
        LOAD_SCALE: scale._asdict(),
        "stages": {},
    }


def read_record(path: Path) -> dict[str, Any]:
    if (path / REPRODUCTION_RECORD).is_file():
        raise InputError(
            f"{path} is a reproduction, not a run. "
            f"`dtar reproduce --out {path} --resume` writes its tables and report."
        )
    if not is_run(path):
        fault = f"it has no {RECORD}" if path.is_dir() else "there is no such folder"
        raise InputError(f"{path} is no run: {fault}. `dtar run --out {path}` makes one.")
    with reading_record(located(path, RECORD), FORMAT, "run") as record:
        if not all(isinstance(record[part], dict) for part in ("config", "inputs", "stages")):
            raise TypeError("a part is not an object")
        if not all(entry["file"] and entry["sha256"] for entry in record["inputs"].values()):
            raise TypeError("an input has no file or hash")
        for facts in record, *record["stages"].values():
            if not isinstance(facts, dict) or not isinstance(facts.get(HASHES, {}), dict):
                raise TypeError("a stage, or its hashes, is not an object")
        record = migrated(record)
        if not all(rate > 0 for rate in LoadScale(**record[LOAD_SCALE])):
            raise TypeError("the load has no scale")
        return record
