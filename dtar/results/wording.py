"""Counts, rates and names in words."""

from collections.abc import Collection, Iterable
from decimal import Decimal

from dtar.catalogue.routers import AGENT, FLAT, FLAT_LIVE, OPTIMUM, router_row

# By a router's name, or else by its kind. Any other is hand-written.
ROLES = {
    AGENT: "the learned router",
    FLAT: "shortest-path routing",
    FLAT_LIVE: "a central controller that sees every link's load",
    OPTIMUM: "the proved bound",
}
KIND_ROLES = {"installed": "your own router", "learned baseline": "a learned baseline"}


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def span(sizes: Collection[int]) -> str:
    least, most = min(sizes), max(sizes)
    return f"{least} to {most}" if least < most else f"{least}"


def gbps(rate: float) -> str:
    """Whole from 100 up, and with three digits below."""
    return f"{rate:,.0f}" if rate >= 100 else f"{Decimal(f'{rate:.3g}'):f}"


def listed(items: Iterable[str], last_joint: str = " and ") -> str:
    *first, last = items
    return f"{', '.join(first)}{last_joint}{last}" if first else last


def capitalised(text: str) -> str:
    """The names in it keep their case."""
    return text[:1].upper() + text[1:]


def role(router: str) -> str:
    return ROLES.get(router) or KIND_ROLES.get(router_row(router).kind, "a hand-written router")


def introduced(router: str) -> str:
    """What it is, before its name."""
    return f"{role(router)} ({display_name(router)})"


def knows(router: str) -> str:
    return router_row(router).knows or "its own choice of inputs"


def legend_label(router: str) -> str:
    """matplotlib leaves a label out of its legends if it starts with an underscore."""
    return f" {router}" if router.startswith("_") else router


def display_name(router: str) -> str:
    return "DTAR" if router == AGENT else router
