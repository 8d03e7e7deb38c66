"""Traffic-aware domains and learned routing between them, for low-orbit satellite networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dtar.api import Run, load_run
    from dtar.envs.flows import Flows
    from dtar.errors import InputError
    from dtar.evaluation.routes import Route
    from dtar.routers.protocol import IllegalMove, Router

__version__ = "0.1.0"
__all__ = ["Flows", "IllegalMove", "InputError", "Route", "Router", "Run", "load_run"]

# Each name is imported when first used, so that `dtar --help` loads no NumPy.
_HOMES = {
    "Flows": "dtar.envs.flows",
    "IllegalMove": "dtar.routers.protocol",
    "InputError": "dtar.errors",
    "Route": "dtar.evaluation.routes",
    "Router": "dtar.routers.protocol",
    "Run": "dtar.api",
    "load_run": "dtar.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dtar' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
