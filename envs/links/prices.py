"""The price of a link: its delay, plus a term that rises steeply with its utilisation."""

from dtar.arrays import FloatArray
from dtar.compiled import compiled

CONGESTION_MS = 100.0
"""The congestion term at 100% utilisation."""
EXPONENT = 4
FULL_MS = 1_000.0
"""What a link with no room for the flow costs on top."""


@compiled
def congestion(utilisation: FloatArray | float) -> FloatArray:
    """From 0 for an empty link to 1 for a full one."""
    return utilisation**EXPONENT  # type: ignore[return-value]
