"""A run's copies of its input files, which hold the very bytes that its network was built from."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from dtar.config.loading import input_files
from dtar.config.schema import Config
from dtar.errors import InputError

if TYPE_CHECKING:
    from dtar.network.build import Network

Inputs = Mapping[str, bytes]
"""The content of each input file, by its key in the config."""
READINGS = 3


def read_inputs(config: Config) -> Inputs:
    from dtar.io.text import read_bytes

    return {key: read_bytes(path) for key, path in input_files(config).items()}


def read_network(config: Config) -> tuple["Network", Inputs]:
    """The network, and the bytes that it was built from. A file that changes is read again."""
    from dtar.network.build import build_network

    files = input_files(config)
    for _ in range(READINGS):
        # The times catch a file that is changed and put back, and the bytes a coarse clock.
        times, inputs = _change_times(files), read_inputs(config)
        network = build_network(config)
        inputs_after, times_after = read_inputs(config), _change_times(files)
        changed = [
            path
            for key, path in files.items()
            if (times[key], inputs[key]) != (times_after[key], inputs_after[key])
        ]
        if not changed:
            return network, inputs
    raise InputError(f"{changed[0]} keeps changing while it is read. Wait, or give a copy of it.")


def places_of_copies(config: Config) -> dict[str, str]:
    """Where in the run folder each input's copy lies, by its key."""
    places: dict[str, str] = {}
    for key, source in input_files(config).items():
        is_taken = f"inputs/{source.name}" in places.values()
        places[key] = f"inputs/{key}-{source.name}" if is_taken else f"inputs/{source.name}"
    return places


def _change_times(files: Mapping[str, Path]) -> dict[str, int | None]:
    return {key: file.stat().st_ctime_ns if file.exists() else None for key, file in files.items()}
