"""`dtar route`. It is apart from results.py, which is slow to import."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dtar.compiled import interpret_instead
from dtar.errors import InputError
from dtar.progress import escaped
from dtar.results.wording import counted
from dtar.runs.folder import RunFolder

if TYPE_CHECKING:
    from dtar.api import Run
    from dtar.evaluation.routes import Journey, Route

# Satellites times routes. Up to about here, plain Python is done before numba has loaded.
MOST_WORK_TO_INTERPRET = 400
MOST_TIMES = 100_000


def times_of(starts: list[float], duration: float | None, every: float | None) -> list[float]:
    if duration is None:
        if every is not None:
            raise InputError("--every needs --for: how long to follow the route.")
        return starts
    every = 1.0 if every is None else every
    if len(starts) > 1:
        raise InputError("--for starts from one time. Give --at once.")
    if not (0 < duration < math.inf and 0 < every < math.inf):
        raise InputError("--for and --every are seconds, and must be above 0.")
    if duration / every > MOST_TIMES:
        raise InputError(f"--for {duration:g} --every {every:g} is over {MOST_TIMES:,} routes.")
    count = max(math.ceil(round(duration / every, 9)), 1)
    return [round(starts[0] + number * every, 9) for number in range(count)]


def in_summary(journey: "Journey") -> str:
    delays_ms = [route.delay_ms for route in journey.routes if route.delay_ms is not None]
    times = counted(len(journey.routes), "moment")
    if not delays_ms:
        return f"There is no path at any of {times}."
    missing = len(journey.routes) - len(delays_ms)
    return (
        f"At {times} the delay is {min(delays_ms):.2f} to {max(delays_ms):.2f} ms"
        + f", and at {missing:,} there is no path" * bool(missing)
        + f". The best path changes {counted(len(journey.changes), 'time')}. A flow that keeps "
        f"its path while that works has {counted(len(journey.handovers), 'handover')}."
    )


def open_for_routes(path: Path, routes: int) -> "Run":
    folder = RunFolder.open(path)
    if routes * len(folder.labels()) <= MOST_WORK_TO_INTERPRET:
        interpret_instead()
    from dtar.api import Run

    return Run(folder)


def print_routes(routes: Sequence["Route"]) -> None:
    for route in routes:
        if not route.reachable:
            print(escaped(f"At {route.at:.12g} s: no path. {route.reason}"))
            continue
        text = (
            f"At {route.at:.12g} s: {route.delay_ms:.2f} ms one way, by {route.router}\n"
            f"  satellites: {' > '.join(route.names)}\n"
            f"  domains:    {' > '.join(map(str, route.domains))}"
        )
        print(escaped(text + (f"\n  gateway:    {route.gateway}" if route.gateway else "")))
