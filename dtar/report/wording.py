"""Counts in words."""

from collections.abc import Collection


def counted(number: int, noun: str, plural: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def span(sizes: Collection[int]) -> str:
    least, most = min(sizes), max(sizes)
    return f"{least} to {most}" if least < most else f"{least}"
