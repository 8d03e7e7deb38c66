"""A run's own record of its satellites, which outlasts changes in how orbit files are read."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from dtar.arrays import IntArray
from dtar.network.orbits.constellation import Constellation
from dtar.network.orbits.restoring import Topology, from_names, from_record, orbit_record


def constellation_tables(constellation: Constellation, labels: IntArray) -> dict[str, pd.DataFrame]:
    """The satellites with their domains, `labels`, and the links."""
    satellites = {
        "satellite": range(constellation.satellites),
        "name": constellation.names,
        "plane": constellation.plane,
        "slot": constellation.slot,
        "domain": labels,
        "shell": constellation.shell,
    }
    links = pd.DataFrame(constellation.links, columns=["a", "b"])
    return {"satellites": pd.DataFrame(satellites), "links": links}


def orbits_file(constellation: Constellation) -> bytes:
    return json.dumps(orbit_record(constellation)).encode()


def stored_constellation(
    satellites: pd.DataFrame, links: pd.DataFrame, orbits: bytes | Path
) -> Constellation:
    """`orbits` is what `orbits_file` gave, or for a run of the first release its orbit file."""
    plane, slot = (satellites[name].to_numpy(copy=True) for name in ("plane", "slot"))
    names, ends = tuple(satellites["name"]), links[["a", "b"]].to_numpy().copy(order="C")
    if isinstance(orbits, Path):
        return from_names(Topology(names, np.zeros_like(plane), plane, slot, ends), orbits)
    shell = satellites["shell"].to_numpy(copy=True)
    return from_record(Topology(names, shell, plane, slot, ends), json.loads(orbits))
