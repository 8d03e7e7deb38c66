"""The check of the paths that a user's router proposes."""

from collections.abc import Mapping
from itertools import pairwise
from numbers import Integral

import numpy as np

from dtar.envs.links.conditions import Conditions
from dtar.envs.links.routes import Routes
from dtar.errors import IllegalMove
from dtar.network.graph.satellite_paths import Paths

SHOWN = 4
Legs = Mapping[int, int]
"""The leg to each satellite that one end of a flow may use."""


def checked_routes(
    router: str, answer: object, conditions: Conditions, up: Legs, down: Legs
) -> Routes:
    """`answer` as the engine takes it, or an error that names the first illegal hop."""
    paths, arcs, bounds = _lists_of_numbers(answer), [], [0]
    if paths is None:
        raise IllegalMove(
            f"Router {router!r} returned {answer!r:.200}, but it must return a list of paths, each "
            f"a list of satellites. {_flow(up, down)}."
        )
    for path in paths:
        try:
            arcs += _arcs_along(path, up, down, conditions)
        except IllegalMove as fault:
            raise IllegalMove(
                f"Router {router!r} {fault}. {_flow(up, down)}, and its path was {path!r:.400}."
            ) from None
        bounds.append(len(arcs))
    legs = np.array([(up[path[0]], down[path[-1]]) for path in paths], np.int64).reshape(-1, 2)
    start, stop = np.array(bounds[:-1], np.int64), np.array(bounds[1:], np.int64)
    return Routes(legs, Paths(np.array(arcs, np.int64), start, stop))


def _flow(up: Legs, down: Legs) -> str:
    first, last = (
        " or ".join(map(str, list(legs)[:SHOWN]))
        + f" or {len(legs) - SHOWN} more" * (len(legs) > SHOWN)
        for legs in (up, down)
    )
    return f"The flow went from satellite {first} to {last}"


def _lists_of_numbers(answer: object) -> list[list[int]] | None:
    lists = list | tuple | np.ndarray
    if not isinstance(answer, lists) or not all(isinstance(path, lists) for path in answer):
        return None
    if not all(isinstance(satellite, Integral) for path in answer for satellite in path):
        return None
    return [[int(satellite) for satellite in path] for path in answer]


def _arcs_along(path: list[int], up: Legs, down: Legs, conditions: Conditions) -> list[int]:
    if not path:
        raise IllegalMove("returned an empty path. To drop a flow, return no path at all")
    if path[0] not in up:
        raise IllegalMove(f"began at satellite {path[0]}, which is none of the flow's sources")
    arcs, seen = [], {path[0]}
    for hop, (here, there) in enumerate(pairwise(path), start=1):
        move = f"moved from satellite {here} to {there} in hop {hop}"
        neighbours = conditions.graph.neighbour[here].tolist()
        if there < 0 or there not in neighbours:
            raise IllegalMove(f"{move}, but they share no link")
        arcs.append(int(conditions.graph.edge[here, neighbours.index(there)]))
        if not conditions.working[arcs[-1] // 2]:
            raise IllegalMove(f"{move}, but that link is down")
        if there in seen:
            raise IllegalMove(f"{move}, where it had been before")
        seen.add(there)
    if path[-1] not in down:
        raise IllegalMove(
            f"ended at satellite {path[-1]}, which is none of the flow's destinations"
        )
    return arcs
