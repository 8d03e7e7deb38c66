"""What `dtar tune --router NAME` adds to a request: the space of that router's settings."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from dtar.catalogue.routers import AGENT, ROUTERS
from dtar.config.loading import SPACE, load_config
from dtar.config.marks import Searched
from dtar.config.schema import Config
from dtar.config.sections.tuning import TuneConfig, router_of_key
from dtar.config.tree import marked
from dtar.errors import InputError
from dtar.plugins import check_router_names
from dtar.runs.requests import Request, existing_run


def for_router(name: str, source: str | None, out: Path | None, request: Request) -> Request:
    """`request`, with the router's space under its own changes to `tune.space`.

    That space is what the file or the resumed search has for the router, or else the default.
    """
    _check_tunable(name)
    others = [override for override in request.overrides if not override.startswith(SPACE)]
    kept = existing_run(out) if out and request.resume else None
    stored = kept.config if kept else None
    config = stored if stored and source is None else load_config(source, others, stored)
    given = config.tune.model_dump(mode="json")["space"]
    space = {key: given[key] for key in given if router_of_key(key) == name} or default_space(name)
    if not space and len(others) == len(request.overrides):
        raise InputError(
            f"--router {name}: say which of its settings to search, as in "
            f"--set '{SPACE}.routers.{name}.KEY={{low: 0, high: 1}}'."
        )
    if space == given:
        return request
    return replace(request, overrides=[f"{SPACE}={json.dumps(space)}", *request.overrides])


def default_space(router: str) -> dict[str, Any]:
    return {
        key: {"low": mark.low, "high": mark.high, "log": mark.low > 0}
        for key, mark in marked(Config, Searched).items()
        if router_of_key(key) == router
    }


def check_one_subject(config: TuneConfig, router: str | None) -> None:
    """A key of anything else than what is tuned would be searched to no effect."""
    router = router or config.router
    for key in config.space:
        owner = router_of_key(key)
        if owner != router:
            remedy = f", or give --router {owner}" if owner else ""
            raise InputError(
                f"{SPACE} has {key}, but this search tunes {router or 'the training'}. "
                f"Take the key out{remedy}."
            )
    if router:
        _check_tunable(router)


def _check_tunable(name: str) -> None:
    check_router_names([name], "--router")
    if name == AGENT:
        raise InputError(f"{AGENT} is trained. To tune its training, leave --router out.")
    if name in ROUTERS and not default_space(name):
        tunable = ", ".join(other for other in ROUTERS if default_space(other))
        raise InputError(f"{name} has no settings under `routers` to tune. These have: {tunable}.")
