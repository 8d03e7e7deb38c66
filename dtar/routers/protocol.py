"""What every router, learned or not, must offer, and the check on its answers."""

from abc import ABC, abstractmethod
from typing import Any, Protocol, runtime_checkable

import numpy as np

from dtar.arrays import IntArray
from dtar.envs.domains.flows import Flows
from dtar.envs.links.outcome import Outcome
from dtar.envs.links.snapshots import Snapshot
from dtar.envs.links.summaries import Summaries
from dtar.errors import InputError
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


@runtime_checkable
class SummaryRouter(Protocol):
    """A router that is told the summaries and nothing else."""

    def route_on(self, summaries: Summaries, rng: np.random.Generator) -> IntArray:
        """As `Router.route`."""
        ...

    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        return self.route_on(flows.summaries, rng)


class LinkRouter(ABC):
    """A router without domains, which exists at link level alone."""

    @abstractmethod
    def play(self, snapshot: Snapshot, reports: int, rng: np.random.Generator) -> Outcome:
        """Sends all of the snapshot's routed flows."""


class IllegalMove(InputError):
    """A router's path does not follow the domain graph."""


def checked_router(name: str, router: Any) -> Router:
    if isinstance(router, type):
        raise InputError(f"Router {name!r} is a class. Give an instance: {router.__name__}().")
    if not callable(getattr(router, "route", None)):
        raise InputError(
            f"Router {name!r} is a {type(router).__name__}, which has no method route(flows, rng). "
            "Write one, or subclass dtar.GraphRouter."
        )
    return router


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
