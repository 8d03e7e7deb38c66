"""`dtar route`. It is apart from results.py, which is slow to import."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dtar.compiled import interpret_instead
from dtar.progress import escaped
from dtar.runs.folder import RunFolder

if TYPE_CHECKING:
    from dtar.api import Run
    from dtar.evaluation.routes import Route

# Satellites times routes. Up to about here, plain Python is done before numba has loaded.
MOST_WORK_TO_INTERPRET = 400


def open_for_routes(path: Path, routes: int) -> "Run":
    folder = RunFolder.open(path)
    if routes * len(folder.labels()) <= MOST_WORK_TO_INTERPRET:
        interpret_instead()
    from dtar.api import Run

    return Run(folder)


def print_routes(routes: Sequence["Route"]) -> None:
    for route in routes:
        if not route.reachable:
            print(escaped(f"At {route.at:g} s: no path. {route.reason}"))
            continue
        text = (
            f"At {route.at:g} s: {route.delay_ms:.2f} ms one way, by {route.router}\n"
            f"  satellites: {' > '.join(route.names)}\n"
            f"  domains:    {' > '.join(map(str, route.domains))}"
        )
        print(escaped(text + (f"\n  gateway:    {route.gateway}" if route.gateway else "")))
