"""A run's own record of its satellites, which outlasts changes in how orbit files are read."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from dtar.arrays import IntArray
from dtar.errors import InputError
from dtar.network.orbits.constellation import Constellation
from dtar.network.orbits.restoring import Topology, from_names, from_record, orbit_record
from dtar.runs.files import write_bytes
from dtar.runs.folder import ORBITS, RunFolder


def store_constellation(folder: RunFolder, constellation: Constellation, labels: IntArray) -> None:
    """Writes the satellites with their domains, `labels`, the links, and any real orbits."""
    satellites = {
        "satellite": range(constellation.satellites),
        "name": constellation.names,
        "plane": constellation.plane,
        "slot": constellation.slot,
        "domain": labels,
        "shell": constellation.shell,
    }
    folder.write_table("satellites", pd.DataFrame(satellites))
    folder.write_table("links", pd.DataFrame(constellation.links, columns=["a", "b"]))
    if folder.config.constellation.elements is not None:
        write_bytes(folder.path / ORBITS, json.dumps(orbit_record(constellation)).encode())


def stored_constellation(folder: RunFolder, elements: Path) -> Constellation:
    """The constellation of a partitioned run that was made from the orbit file `elements`."""
    table, record = folder.table("satellites"), folder.path / ORBITS
    plane, slot = (table[name].to_numpy(copy=True) for name in ("plane", "slot"))
    links = folder.table("links")[["a", "b"]].to_numpy().copy(order="C")
    if "shell" not in table:
        return from_names(
            Topology(tuple(table["name"]), np.zeros_like(plane), plane, slot, links), elements
        )
    topology = Topology(
        tuple(table["name"]), table["shell"].to_numpy(copy=True), plane, slot, links
    )
    try:
        return from_record(topology, json.loads(record.read_bytes()))
    except (OSError, ValueError, KeyError, TypeError) as error:
        fault = f"is damaged ({error})" if record.exists() else "is missing"
        raise InputError(f"{record} {fault}. Restore it, or start a new run.") from None
