"""The evaluation stage."""

from collections import defaultdict
from typing import Any

import pandas as pd

from dtar.catalogue.routers import BASELINES, OPTIMUM
from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.schema import Config
from dtar.envs.domains.world import World
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import LinkWorld
from dtar.errors import InputError
from dtar.evaluation.domains.bound import bound_table
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.evaluation.domains.satellite_level import link_episode_table
from dtar.evaluation.links.breakdown import Breakdown
from dtar.evaluation.links.coarse_curve import ROUNDS, coarse_curve
from dtar.evaluation.links.course_tables import course_tables
from dtar.evaluation.links.throughput import play_snapshots, throughput_rows
from dtar.evaluation.trace import flow_path_table, link_flow_table, link_state_table
from dtar.models.identity import capacity_differs, policy_facts
from dtar.network.build import Network
from dtar.progress import progress
from dtar.results.standings import Standings
from dtar.routers.lineup import Lineup, RouterMaker
from dtar.routers.registry import picks_domains
from dtar.runs.folder import RunFolder
from dtar.stages.baselines import baseline_routers
from dtar.stages.measurements import check_same_policy, store_measurement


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
    facts = {"overrides": overrides or {}} | policy_facts(folder, policy, network.config)
    config = network.config.evaluate
    maker = RouterMaker(LinkWorld(Snapshots(network), world.graph), folder, policy, world)
    everyone = routers_of(maker, address)
    check_same_policy(folder, policy, network.config, facts)
    links, lineup = maker.links, maker.lineup(everyone)
    routers = {name: everyone[name] for name in config.routers if picks_domains(everyone[name])}
    if not routers:
        raise InputError("evaluate.routers needs a router that picks domains, such as dijkstra.")
    tables = {} if world.is_idle else _domain_level(network, world, routers)
    tables |= _link_level(links, lineup)
    headline = Standings.of(tables["throughput"])[0].headline_routers
    tables |= course_tables(links, lineup.only(headline))
    if not _has_finer_curve(folder, network.config, facts, headline):
        with progress("Varying the load", ROUNDS, "rounds") as advance:
            curve = coarse_curve(links, lineup, tables["throughput"], headline, advance)
        tables["coarse_curve"] = curve
    store_measurement(folder, "evaluate", tables, facts)


def routers_of(maker: RouterMaker, address: str | None) -> dict[str, Any]:
    """Every router that the config names, in its order. The optimum stays a name."""
    config = maker.links.config
    names = config.evaluate.all_routers
    # The others first, so that a router that cannot be made is reported before any training.
    made = {name: maker.make(name) for name in names if name not in (*BASELINES, OPTIMUM)}
    if baselines := [name for name in names if name in BASELINES]:
        assert maker.folder is not None
        made |= baseline_routers(baselines, maker.folder, maker.world, config, address)
    return {name: made.get(name, name) for name in names}


def _domain_level(
    network: Network, world: World, routers: dict[str, Any]
) -> dict[str, pd.DataFrame | None]:
    config = network.config.evaluate
    total = (len(SCENARIOS) + 1) * len(routers) * config.episodes
    with progress("Evaluating domains", total, "episodes") as advance:
        tables = evaluate_routers(
            world, routers, config.episodes, trace=config.trace, advance=advance
        )._asdict()
        tables["link_episodes"] = link_episode_table(
            network, world, routers, config.episodes, advance=advance
        )
    if bounded := min(config.bound_episodes, config.episodes):
        with progress("Finding lower bounds", len(SCENARIOS) * bounded, "episodes") as advance:
            tables["bounds"] = bound_table(world, bounded, advance)
    return tables


def _link_level(world: LinkWorld, lineup: Lineup) -> dict[str, pd.DataFrame]:
    config, links = world.config.evaluate, world.snapshots.links
    rows, breakdown, network = [], Breakdown(world), world.snapshots.network
    traces: dict[str, list[pd.DataFrame]] = defaultdict(list)
    unit = "windows" if world.config.links.window_seconds else "snapshots"
    with progress("Evaluating links", len(SCENARIOS) * config.snapshot_count, unit) as advance:
        for played in play_snapshots(world, lineup, range(config.snapshot_count)):
            rows += throughput_rows(played, lineup)
            breakdown.add(played)
            if config.trace:
                for name in played.courses:
                    traces["link_flows"].append(link_flow_table(played.samples[0], name, links))
                    traces["flow_paths"].append(flow_path_table(played, name, network))
                traces["link_states"].append(link_state_table(played.samples[0], links))
            advance(1)
    tables = {name: pd.concat(parts, ignore_index=True) for name, parts in traces.items()}
    return {"throughput": pd.DataFrame(rows)} | breakdown.tables() | tables


def _has_finer_curve(
    folder: RunFolder, config: Config, facts: dict[str, Any], routers: list[str]
) -> bool:
    return (
        folder.is_done("capacity")
        and not capacity_differs(folder, config, facts)
        and set(routers) <= set(folder.config_of("capacity").evaluate.all_routers)
    )
