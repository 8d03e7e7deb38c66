"""Rebuilds a constellation from what a run stored, however its orbit file would be read today."""

import re
from collections import Counter, defaultdict
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from dtar.arrays import FloatArray, IntArray
from dtar.errors import InputError
from dtar.network.orbits import planes
from dtar.network.orbits.constellation import Constellation, LeftOut, ShellGeometry
from dtar.network.orbits.layout import common_epoch, geometry_of, track_of
from dtar.network.orbits.propagation import Sgp4Orbits
from dtar.network.orbits.readers.element_file import read_orbits
from dtar.network.orbits.readers.element_set import ElementSet, MeanElements
from dtar.network.orbits.screening import fault_of, outside_shells, superseded
from dtar.network.orbits.shells import Shell, Survey, shells_among, stair_groups

# No satellite was ever put in a plane that is farther than this from its node.
_PLANE_REACH_DEG = 10.0


class Topology(NamedTuple):
    """What `satellites.parquet` and `links.parquet` hold of a constellation."""

    names: tuple[str, ...]
    shell: IntArray
    plane: IntArray
    slot: IntArray
    links: IntArray


def orbit_record(constellation: Constellation) -> dict[str, Any]:
    """All of a constellation of real orbits that its `Topology` lacks, as JSON can hold it."""
    shells = []
    for shell in constellation.shells:
        assert isinstance(shell.orbits, Sgp4Orbits)
        elements = [[one.epoch.isoformat(), *one[1:]] for one in shell.orbits.elements]
        shells.append(shell._asdict() | {"orbits": elements})
    return {
        "epoch": constellation.epoch.isoformat(),
        "notes": constellation.notes,
        "left_out": constellation.left_out,
        "element_fields": MeanElements._fields,
        "shells": shells,
    }


def from_record(topology: Topology, record: dict[str, Any]) -> Constellation:
    """The constellation that `orbit_record` gave `record` for."""
    epoch = datetime.fromisoformat(record["epoch"])
    shells = []
    for shell, size in zip(record["shells"], np.bincount(topology.shell), strict=True):
        elements = [
            MeanElements(datetime.fromisoformat(at), *rest) for at, *rest in shell["orbits"]
        ]
        if len(elements) != size:
            raise ValueError("its orbits are not those of the satellites")
        shells.append(ShellGeometry(**shell | {"orbits": Sgp4Orbits(tuple(elements), epoch)}))
    left_out = tuple(LeftOut(*item) for item in record["left_out"])
    return Constellation(*topology, epoch, tuple(shells), left_out, tuple(record["notes"]))


def from_names(topology: Topology, path: Path) -> Constellation:
    """For a run of the first release, which stored no orbits: finds them by name in its file."""
    sets, grid, notes, _ = read_orbits(path, strict=False)
    named = topology._replace(names=tuple(map(_lasting_name, topology.names)))
    sets = _as_stored(sets, set(named.names))
    left_out: list[LeftOut]
    if grid and tuple(one.name for one in sets) == named.names:
        used, epoch, left_out = sets, common_epoch(sets), []
    else:
        used, epoch, left_out = _matched(named, sets, path)
    centres = _plane_nodes_deg(track_of(used, epoch, np.zeros(1)).first_nodes_deg, topology.plane)
    shell = geometry_of([one.elements for one in used], epoch, planes.pattern_of(centres))
    if planes.is_equatorial(shell.inclination_deg):
        shell = shell._replace(pattern="delta")
    notes += ("The satellites, planes and links are those that the run was made with.",)
    return Constellation(*topology, epoch, (shell,), tuple(left_out), notes)


def _lasting_name(name: str) -> str:
    """Without what is now read otherwise: a code page's letters, and a nameless set's place."""
    return re.sub(r"^(?:line|set) \d+$|[^ -~]+", "?", name)


def _as_stored(sets: list[ElementSet], names: set[str]) -> list[ElementSet]:
    """The first release missed some dates of decay, so a satellite of the run has not decayed."""
    return [
        one._replace(name=name, decayed=False)
        if (name := _lasting_name(one.name)) in names
        else one
        for one in sets
    ]


def _matched(
    topology: Topology, sets: list[ElementSet], path: Path
) -> tuple[list[ElementSet], datetime, list[LeftOut]]:
    """The set of each satellite, the epoch of their shell as it was found then, and the rest."""
    sets = sorted(sets, key=lambda one: (one.number or 0, one.name, one.elements))
    reasons = {at: fault for at, one in enumerate(sets) if (fault := fault_of(one))}
    reasons |= superseded(sets, [one.number for one in sets])
    usable = [at for at in range(len(sets)) if at not in reasons]
    survey = Survey.of([sets[at].elements for at in usable]) if usable else None
    shells = shells_among(stair_groups(survey)) if survey else []
    if not (survey and shells):
        raise _mismatch(path)
    wanted = Counter(topology.names)

    def likeness(shell: Shell) -> tuple[int, int]:
        found = Counter(sets[usable[member]].name for member in shell.members)
        return (found & wanted).total(), -len(shell)

    own = max(shells, key=likeness)
    epoch = common_epoch([sets[usable[member]] for member in own.members])
    pool = [usable[member] for member in own.members]
    short = wanted - Counter(sets[at].name for at in pool)
    pool += [
        at
        for at in sorted(set(usable) - set(pool))
        if {sets[at].name, str(sets[at].number)} & {*short}
    ]
    taken = _assigned(topology, [sets[at] for at in pool], epoch, own.inclination_deg, path)
    used = [pool[at] for at in taken]

    shell_of = {member: shell for shell in shells for member in shell.members.tolist()}
    for member, at in enumerate(usable):
        if shell_of.get(member) is own:
            reasons[at] = "not in the network when the run was made"
        elif member in shell_of:
            reasons[at] = f"another shell: at {shell_of[member]}"
        else:
            orbit = survey.inclination_deg[member], survey.altitude_km[member]
            reasons[at] = outside_shells(*orbit, shells)
    left_out = [LeftOut(sets[at].name, reasons[at]) for at in sorted(reasons.keys() - used)]
    return [sets[at] for at in used], epoch, left_out


def _assigned(
    topology: Topology, pool: list[ElementSet], epoch: datetime, inclination_deg: float, path: Path
) -> IntArray:
    """Each satellite's position in `pool`. Planes and slots tell those of one name apart."""
    offered, stored = defaultdict(list), defaultdict(list)
    for satellite, name in enumerate(topology.names):
        stored[name].append(satellite)
    for at, one in enumerate(pool):
        # A name that ran into the line above it went unread.
        offered[one.name if one.name in stored else str(one.number)].append(at)
    if any(len(offered[name]) < len(satellites) for name, satellites in stored.items()):
        raise _mismatch(path)
    start, plane = track_of(pool, epoch, np.zeros(1)), topology.plane
    nodes = start.first_nodes_deg * (not planes.is_equatorial(inclination_deg))

    taken = np.array([offered[name][0] for name in topology.names])
    one_plane = {
        name: np.abs(planes.apart_deg(nodes[offered[name]], nodes[offered[name][0]])).max() < 1
        for name in stored
    }
    known = np.array([one_plane[name] for name in topology.names])
    if set(plane[known]) == set(plane):
        centres = _plane_nodes_deg(nodes[taken[known]], plane[known])
    elif len(centres := planes.find_planes(nodes, inclination_deg)[1]) != plane.max() + 1:
        raise _mismatch(path)

    def phases(sets: IntArray, plane: IntArray) -> FloatArray:
        return planes.phase_deg(start.position_km[sets, 0], centres[plane], inclination_deg)

    for name, satellites in stored.items():
        own, options = np.array(satellites), np.array(offered[name])
        if len(options) > 1:
            off_deg = np.abs(planes.apart_deg(centres[plane[own], None], nodes[options]))
            taken[own] = options[linear_sum_assignment(off_deg**2)[1]]
            taken[own] = taken[own][np.lexsort([phases(taken[own], plane[own]), plane[own]])]
    if np.abs(planes.apart_deg(nodes[taken], centres[plane])).max() > _PLANE_REACH_DEG:
        raise _mismatch(path)
    return taken


def _plane_nodes_deg(node_deg: FloatArray, plane: IntArray) -> FloatArray:
    return np.array([planes.median_node_deg(node_deg[plane == one]) for one in np.unique(plane)])


def _mismatch(path: Path) -> InputError:
    return InputError(
        f"{path}: the run's satellites cannot be found in this file by their names and planes. "
        "Restore the run's satellites.parquet, or start a new run."
    )
