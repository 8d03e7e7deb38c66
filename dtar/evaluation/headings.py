"""How a table heads and scales each metric, and what it calls the satellite level."""

from typing import NamedTuple

LINKS = "links"
"""In place of a scenario: the episodes on satellite links."""


class Heading(NamedTuple):
    text: str
    factor: float = 1
    """From the stored value to the unit in the text."""


HEADINGS = {
    "success_rate": Heading("success %", 100),
    "loss_rate": Heading("loss %", 100),
    "cv": Heading("CV"),
    "peak_load": Heading("peak load"),
    "hops": Heading("hops"),
    "delay_ms": Heading("delay ms"),
    "above_bound": Heading("above bound %", 100),
    "link_peak_load": Heading("link peak load"),
    "path_delay_ms": Heading("path delay ms"),
    "stretch": Heading("stretch"),
}
