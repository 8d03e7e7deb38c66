"""Traffic-aware domains and learned routing between them, for low-orbit satellite networks."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dtar.api import Run, load_run
    from dtar.envs.domains.flows import Flows
    from dtar.errors import IllegalMove, InputError
    from dtar.evaluation.routes import Route
    from dtar.plugins import encoder, router
    from dtar.routers.domains.agent_router import AgentRouter
    from dtar.routers.domains.graph_router import Flow, GraphRouter
    from dtar.routers.domains.protocol import Router
    from dtar.routers.links.satellite_router import SatelliteFlow, SatelliteRouter

__version__ = "0.3.0"
__all__ = [
    "AgentRouter",
    "Flow",
    "Flows",
    "GraphRouter",
    "IllegalMove",
    "InputError",
    "Route",
    "Router",
    "Run",
    "SatelliteFlow",
    "SatelliteRouter",
    "encoder",
    "load_run",
    "router",
]

# Each name is imported when first used, so that `dtar --help` loads no NumPy.
_HOMES = {
    "AgentRouter": "dtar.routers.domains.agent_router",
    "Flow": "dtar.routers.domains.graph_router",
    "Flows": "dtar.envs.domains.flows",
    "GraphRouter": "dtar.routers.domains.graph_router",
    "IllegalMove": "dtar.errors",
    "InputError": "dtar.errors",
    "Route": "dtar.evaluation.routes",
    "Router": "dtar.routers.domains.protocol",
    "Run": "dtar.api",
    "SatelliteFlow": "dtar.routers.links.satellite_router",
    "SatelliteRouter": "dtar.routers.links.satellite_router",
    "encoder": "dtar.plugins",
    "load_run": "dtar.api",
    "router": "dtar.plugins",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dtar' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
