"""Counts, rates and names in words."""

from collections.abc import Collection, Iterable
from decimal import Decimal

from dtar.catalogue.routers import AGENT, router_row


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def span(sizes: Collection[int]) -> str:
    least, most = min(sizes), max(sizes)
    return f"{least} to {most}" if least < most else f"{least}"


def gbps(rate: float) -> str:
    """Whole from 100 up, and with three digits below."""
    return f"{rate:,.0f}" if rate >= 100 else f"{Decimal(f'{rate:.3g}'):f}"


def listed(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def knows(router: str) -> str:
    return router_row(router).knows or "its own choice of inputs"


def legend_label(router: str) -> str:
    """matplotlib leaves a label out of its legends if it starts with an underscore."""
    return f" {router}" if router.startswith("_") else router


def display_name(router: str) -> str:
    return "DTAR" if router == AGENT else router
