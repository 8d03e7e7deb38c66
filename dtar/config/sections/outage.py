"""The keys of what is down in every link-level scenario."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from dtar.config.section import Section


def _is_name_or_number(value: Any) -> bool:
    return isinstance(value, int | str) and not isinstance(value, bool) and bool(str(value).strip())


def _name_or_number(value: Any) -> Any:
    """`--set` gives the items of `3,4` as text, which must be the same config as `[3, 4]`."""
    if not _is_name_or_number(value):
        raise ValueError("it must be a name or a whole number")
    text = str(value).strip()
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else text


def _name(value: Any) -> str:
    if not _is_name_or_number(value):
        raise ValueError("it must be a name. Put it in quotation marks")
    return str(value).strip()


def _plane(value: Any) -> int:
    if not _is_name_or_number(value) or not isinstance(number := _name_or_number(value), int):
        raise ValueError("it must be the number of a plane, from 0")
    return number


def _link(value: Any) -> str:
    if isinstance(value, list | tuple) and len(value) == 2 and all(map(_is_name_or_number, value)):
        return f"{value[0]}-{value[1]}"
    if not isinstance(value, str) or "-" not in value:
        raise ValueError("a link is two satellites with a hyphen between them, as in 3-4,10-34")
    return value.strip()


class OutageConfig(Section):
    satellites: list[Annotated[int | str, BeforeValidator(_name_or_number)]] = Field([])
    """Satellites that are down, by `satellite` or `name` in `satellites.parquet`."""
    planes: list[Annotated[int, BeforeValidator(_plane)]] = Field([])
    """Planes whose satellites are all down, by `plane` in `satellites.parquet`."""
    links: list[Annotated[str, BeforeValidator(_link)]] = Field([])
    """Links that are down, each as its two satellites: `3-4`, `P0-S3-P0-S4` or `[3, 4]`."""
    gateways: list[Annotated[str, BeforeValidator(_name)]] = Field([])
    """Gateways that are down, by name."""
