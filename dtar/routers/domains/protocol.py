"""What a router of the domain level must offer, and the check on its answers."""

from typing import Protocol

import numpy as np

from dtar.arrays import IntArray
from dtar.envs.domains.flows import Flows
from dtar.errors import IllegalMove
from dtar.network.graph.adjacency import NONE


class Router(Protocol):
    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        """Chooses a path of domains for each flow.

        Args:
            flows: The flows to route, with what is known of the network.
            rng: The only source of random numbers, so that one seed gives one result.

        Returns:
            The paths, the source first: (flows, any width), padded with −1. A flow is dropped if
            its path stops short, crosses a failed edge or exceeds the hop budget.
        """
        ...


def checked_paths(router: str, flows: Flows, answer: IntArray) -> IntArray:
    """`answer` as the simulator takes it, or an error that names the first illegal move."""
    try:
        paths = np.asarray(answer)
    except ValueError:
        raise IllegalMove(
            f"Router {router!r} returned paths of different lengths. Pad them with {NONE}."
        ) from None
    if (
        paths.ndim != 2
        or len(paths) != len(flows)
        or not paths.size
        or paths.dtype.kind not in "iu"
    ):
        raise IllegalMove(
            f"Router {router!r} must return whole numbers of shape ({len(flows)}, any width), "
            f"but returned {paths.dtype} of shape {paths.shape}."
        )
    paths, graph = np.ascontiguousarray(paths, dtype=np.int64), flows.world.graph

    def refuse(where: np.ndarray, fault: str) -> None:
        if where.any():
            row, hop = np.argwhere(where)[0]
            move = dict(zip(("here", "there"), paths[row, hop:].tolist(), strict=False))
            raise IllegalMove(
                f"Router {router!r} {fault.format(**move)}. The flow went from domain "
                f"{flows.source[row]} to {flows.destination[row]} in step {flows.step[row]}, and "
                f"its path was {(np.trim_zeros(paths[row] - NONE, 'b') + NONE).tolist()}."
            )

    here, there = paths[:, :-1], paths[:, 1:]
    refuse(paths[:, :1] != flows.source[:, None], "began at domain {here}, not at the source")
    refuse((paths < NONE) | (paths >= graph.domains), "named domain {here}, which does not exist")
    moves = there != NONE
    refuse(moves & (here == NONE), "left a gap before domain {there}")
    refuse(moves & (here == flows.destination[:, None]), "went on past the destination, to {there}")
    refuse(
        moves & (graph.edge_between[here, there] == NONE),
        "moved from domain {here} to domain {there}, which share no edge",
    )
    return paths
