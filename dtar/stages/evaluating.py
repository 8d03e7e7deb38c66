"""The evaluation stage."""

from typing import Any

from dtar.catalogue.routers import BASELINES
from dtar.catalogue.scenarios import SCENARIOS
from dtar.envs.world import World
from dtar.evaluation.bound import bound_table
from dtar.evaluation.domain_level import evaluate_routers
from dtar.evaluation.satellite_level import FLAT, evaluate_on_links
from dtar.models.locations import seen_from
from dtar.network.build import Network
from dtar.progress import progress
from dtar.routers.registry import make_router
from dtar.runs.folder import RunFolder
from dtar.stages.baselines import baseline_routers


def evaluate_run(
    folder: RunFolder,
    network: Network,
    world: World,
    overrides: dict[str, Any] | None = None,
    policy: str | None = None,
    address: str | None = None,
) -> None:
    """`network` is the folder's under `overrides`, which are recorded with the results.

    Baselines that need training get it here, or on the Ray cluster at `address`.
    """
    config = network.config.evaluate
    names = [name for name in config.routers if name != FLAT]
    baselines = [name for name in names if name in BASELINES]
    # The others first, so that a router that cannot be made is reported before any training.
    made = {
        name: make_router(name, world, folder, policy, network.config)
        for name in names
        if name not in baselines
    }
    made |= baseline_routers(baselines, folder, world, network.config, address)
    routers = {name: made[name] for name in names}
    total = (len(SCENARIOS) + 1) * len(routers) * config.episodes
    with progress("Evaluating", total, "episodes") as advance:
        tables = evaluate_routers(
            world, routers, config.episodes, trace=config.trace, advance=advance
        )._asdict()
        tables["link_episodes"] = evaluate_on_links(
            network, world, routers, config.episodes, advance=advance
        )
    if bounded := min(config.bound_episodes, config.episodes):
        with progress("Bounding", len(SCENARIOS) * bounded, "episodes") as advance:
            tables["bounds"] = bound_table(world, bounded, advance)
    folder.reset("evaluate")
    for name, table in tables.items():
        if table is not None:
            folder.write_table(name, table)
    folder.finish("evaluate", overrides=overrides or {}, policy=seen_from(folder, policy))
