"""Names for the columns of `DTAR-Routing-v0`'s observations. `Hop` serves both environments."""

from enum import IntEnum


class Node(IntEnum):
    """The columns of `nodes`. The policy adds n_k and c_k to the first four for the paper's six."""

    TRAFFIC = 0
    FAULT_SHARE = 1
    LOAD_INDEX = 2
    SURGE = 3
    HOP_DISTANCE = 4
    COST_TO_GO = 5


class Edge(IntEnum):
    """The columns of `edges`. The first three are the paper's."""

    AVAILABLE = 0
    LOAD = 1
    FAILED = 2
    PRICE = 3
    DEMAND = 4


class GlobalFeature(IntEnum):
    """The entries of `network`: the paper's global state."""

    TIME = 0
    CV = 1
    SURGE = 2
    FAULT = 3


class Hop(IntEnum):
    """The entries of `flow`."""

    CURRENT = 0
    DESTINATION = 1
    TAKEN = 2
