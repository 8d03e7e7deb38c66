"""Routes on standard output. The other results need libraries that take longer to import."""

from collections.abc import Sequence

from dtar.evaluation.routes import Route
from dtar.progress import escaped


def print_routes(routes: Sequence[Route]) -> None:
    for route in routes:
        if not route.reachable:
            print(escaped(f"At {route.at:g} s: no path. {route.reason}"))
            continue
        text = (
            f"At {route.at:g} s: {route.delay_ms:.2f} ms one way, by {route.router}\n"
            f"  satellites: {' > '.join(route.names)}\n"
            f"  domains:    {' > '.join(map(str, route.domains))}"
        )
        print(escaped(text))
