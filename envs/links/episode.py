"""What the engine plays: a snapshot, or a window of time."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from dtar.arrays import FloatArray, IntArray
from dtar.envs.links.access import Access
from dtar.envs.links.conditions import Conditions
from dtar.envs.links.flows import FlowTable, Totals

if TYPE_CHECKING:
    from dtar.envs.links.snapshot import Snapshot


class Sample(NamedTuple):
    """The flows that are alive at one moment."""

    at_s: float
    flows: IntArray
    snapshot: "Snapshot"


class Grants(NamedTuple):
    """The flows to which a fixed access rule gives new legs in one tick."""

    flows: IntArray
    access: Access


class Period(NamedTuple):
    """The time from one tick or report to the next. Its flows are one batch."""

    conditions: Conditions
    """The same object for all the periods of a tick."""
    begins_s: float
    arriving: range
    follows_a_report: bool
    staleness: float
    grants: Grants | None
    """Only in a tick's first period, and never under joint access."""
    samples: Sequence[Sample]


class Episode(Protocol):
    @property
    def conditions(self) -> Conditions:
        """At time 0."""

    @property
    def ticks(self) -> Sequence[Conditions]: ...

    @property
    def tick_s(self) -> FloatArray:
        """When each begins."""

    @property
    def flows(self) -> FlowTable: ...

    @property
    def start_s(self) -> FloatArray: ...

    @property
    def end_s(self) -> FloatArray: ...

    @property
    def uncovered_s(self) -> FloatArray:
        """From when on each flow is uncovered. Infinite where it never is."""

    @property
    def is_joint(self) -> bool: ...

    @property
    def length_s(self) -> float:
        """The measured time, from 0. A snapshot has none."""

    @property
    def samples(self) -> Sequence[Sample]: ...

    @property
    def totals(self) -> Totals | None:
        """What a router is told from the start. In a window, each report has its own."""

    def periods(self, reports: int) -> Iterator[Period]:
        """`reports` is 0 for a router that hears none. A window keeps its own clock for them."""
        ...
