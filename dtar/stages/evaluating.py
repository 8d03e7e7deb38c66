"""The evaluation stage."""

from typing import Any

from dtar.config.schema import SCENARIOS
from dtar.envs.world import World
from dtar.evaluation.domain_level import evaluate_routers
from dtar.evaluation.satellite_level import FLAT, evaluate_on_links
from dtar.network.build import Network
from dtar.progress import progress
from dtar.routers.registry import make_router
from dtar.runs.folder import RunFolder


def evaluate_run(
    folder: RunFolder,
    network: Network,
    world: World,
    overrides: dict[str, Any] | None = None,
    policy: str | None = None,
) -> None:
    """`network` is the folder's under `overrides`, which are recorded with the results."""
    config = network.config.evaluate
    names = [name for name in config.routers if name != FLAT]
    routers = {name: make_router(name, world, folder, policy) for name in names}
    total = (len(SCENARIOS) + 1) * len(routers) * config.episodes
    with progress("Evaluating", total, "episodes") as advance:
        tables = evaluate_routers(
            world, routers, config.episodes, trace=config.trace, advance=advance
        )._asdict()
        tables["link_episodes"] = evaluate_on_links(
            network, world, routers, config.episodes, advance=advance
        )
    folder.reset("evaluate")
    for name, table in tables.items():
        if table is not None:
            folder.write_table(name, table)
    folder.finish("evaluate", overrides=overrides or {}, policy=policy)
