"""One colour for each router, the same in every figure."""

import zlib

from dtar.config.router_names import MASKED

# Okabe and Ito's colours for the routers that are shown by default, Paul Tol's for the others.
ROUTER_COLOURS = {
    "dtar": "#d55e00",
    "dijkstra": "#56b4e9",
    "dijkstra-static": "#999999",
    "ecmp": "#e69f00",
    "least-loaded": "#009e73",
    "marginal-cost": "#0072b2",
    "flat": "#222222",
    "forecast-cost": "#ddcc77",
    "elb": "#cc79a7",
    "qrlsn": "#999933",
    "cdpar": "#7766cc",
    # A masked router is a dark shade of its plain one: lightness survives any colour blindness.
    "elb" + MASKED: "#882255",
    "qrlsn" + MASKED: "#555511",
    "cdpar" + MASKED: "#332288",
}
SPARE_COLOURS = ("#44aa99", "#aa4499", "#117733", "#cc6677", "#225555", "#663333")


def router_colour(name: str) -> str:
    """A colour as `#rrggbb`, which depends on the name alone."""
    spare = SPARE_COLOURS[zlib.crc32(name.encode(errors="replace")) % len(SPARE_COLOURS)]
    return ROUTER_COLOURS.get(name, spare)
