"""What each job does, in a run folder that has its config and the results that it needs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from dtar.catalogue.routers import AGENT, FLAT, LINK_LEVEL_ONLY, ROUTERS, SUMMARY_COST, UNTRAINED
from dtar.config.loading import with_values
from dtar.config.plugin_names import users_routers
from dtar.envs.domains.world import World, build_world
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.domains.bound import bound_table
from dtar.evaluation.domains.episodes import evaluate_routers, labelled
from dtar.evaluation.domains.satellite_level import link_episode_table
from dtar.evaluation.links.throughput import throughput_table
from dtar.models.locations import PRETRAINED, SHIPPED
from dtar.network.build import Network
from dtar.reproduce import variants
from dtar.reproduce.variants import BEFORE_TRAINING, BEST, DOMAIN_RIVAL, FULL, variant_of
from dtar.results.metrics import CAPACITY_LOSS
from dtar.routers.domains.protocol import Router
from dtar.routers.lineup import RouterMaker
from dtar.routers.registry import load_agent, make_router, picks_domains
from dtar.runs.folder import RunFolder
from dtar.runs.layout import POLICY
from dtar.stages.baselines import baseline_routers
from dtar.stages.capacity import measure_capacity
from dtar.study import work
from dtar.study.scheduler import Job


def partition(job: Job, folder: RunFolder) -> None:
    work.partition(folder, _network(folder))


def train(job: Job, folder: RunFolder) -> Network:
    folder.reconfigure((network := _network(folder)).config)
    work.train(folder, network)
    folder.write_table("training", labelled(folder.table("training"), router=AGENT))
    return network


def agent(job: Job, folder: RunFolder) -> None:
    network, policy = train(job, folder), folder.path / POLICY
    world, tables = build_world(network, folder.labels()), []
    choices = {job.design: network.config}
    if job.design.removesuffix(FULL) == "late":
        best = with_values(network.config, variant_of(BEST).changes)
        choices[job.design.replace("late", BEST)] = best
    for name, config in choices.items():
        routers = {AGENT: load_agent(policy, world, config)}
        tables.append(labelled(_scores(folder, world, routers), variant=name))
    folder.write_table("episodes", pd.concat(tables, ignore_index=True))
    if variant_of(job.design).has_link_episodes:
        rows = link_episode_table(network, world, routers, network.config.evaluate.episodes)
        folder.write_table("link_episodes", rows[rows["router"] != FLAT])


def untrained(job: Job, folder: RunFolder) -> None:
    world = build_world(network := _network(folder), folder.labels())
    names = [*UNTRAINED, *(n for n in network.config.evaluate.routers if n not in ROUTERS)]
    made = {name: make_router(name, world, None, None, network.config) for name in names}
    routers = {name: router for name, router in made.items() if picks_domains(router)}
    folder.write_table("episodes", _scores(folder, world, routers))
    if variant_of(job.design).has_link_episodes:
        rival, episodes = {DOMAIN_RIVAL: routers[DOMAIN_RIVAL]}, network.config.evaluate.episodes
        folder.write_table("link_episodes", link_episode_table(network, world, rival, episodes))


def baseline(job: Job, folder: RunFolder) -> None:
    world = build_world(network := _network(folder), folder.labels())
    routers = baseline_routers([job.subject], folder, world, network.config, None)
    folder.write_table("episodes", _scores(folder, world, routers))
    for history in folder.path.glob("baselines/*/training.parquet"):
        folder.write_table("training", labelled(pd.read_parquet(history), router=job.subject))


def bound(job: Job, folder: RunFolder) -> None:
    world, config = build_world(_network(folder), folder.labels()), folder.config
    episodes = min(config.reproduce.bound_episodes, config.evaluate.episodes)
    rows = bound_table(world, episodes, scenarios=[job.subject.removeprefix("bound-")])
    folder.write_table("bounds", rows[["scenario", "episode"]].assign(bound=rows["peak_load"]))


def throughput(keys: Mapping[str, Any], job: Job, folder: RunFolder) -> None:
    """`keys` give the link level's network and traffic to a variant from the domain level."""
    world = build_world(network := _network(folder), folder.labels())
    if network.config.train.level == "domains":
        network = _network(folder, keys)
    links, config = LinkWorld(Snapshots(network), world.graph), network.config
    beside = variants.BESIDE_THE_AGENT.get(str(variant_of(job.design).topic), ())
    names = [*trained_for(job), *beside, *users_routers(config) * bool(beside)]
    policies = {AGENT: folder.path / POLICY, PRETRAINED: SHIPPED[PRETRAINED]}
    made = {name: load_agent(policies[name], links, config) for name in policies if name in names}
    made |= {BEFORE_TRAINING: _before_training(links)} if BEFORE_TRAINING in names else {}
    lineup = RouterMaker(links, folder, None, world).lineup({n: made.get(n, n) for n in names})
    table = throughput_table(links, lineup, range(config.evaluate.snapshot_count))
    folder.write_table("throughput", table.assign(reports=variants.reports_of(config)))


def capacity(job: Job, folder: RunFolder) -> None:
    rivals = [SUMMARY_COST, *LINK_LEVEL_ONLY, *users_routers(folder.config)]
    keys = {"evaluate.routers": [AGENT], "evaluate.link_routers": rivals}
    world = build_world(network := _network(folder, keys), folder.labels())
    measure_capacity(folder, network, world, keys, str(folder.path / POLICY), CAPACITY_LOSS)


WORK: dict[str, Callable[[Job, RunFolder], object]] = {"link-agent": train}
WORK |= {do.__name__: do for do in (partition, agent, untrained, baseline, bound, capacity)}


def trained_for(job: Job) -> list[str]:
    """The routers that it takes from other jobs."""
    return [name.rpartition("/")[2] for name in job.needs[1:]]


def _network(folder: RunFolder, keys: Mapping[str, Any] | None = None) -> Network:
    network = folder.network(with_values(folder.config, keys or {}), as_partitioned=False)
    # Each level's load follows its own hardware. An earlier release's folder keeps its own rule.
    return network if network.literal else replace(network, stored_scale=None)


def _scores(folder: RunFolder, world: World, routers: Mapping[str, Router]) -> pd.DataFrame:
    return evaluate_routers(world, routers, folder.config.evaluate.episodes).episodes


def _before_training(links: LinkWorld) -> Router:
    # torch takes seconds to import, and the driver does without it.
    import torch

    from dtar.models.gat.link_policy import LinkPolicy
    from dtar.routers.trained import router_of

    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(links.config.seed)
        return router_of(LinkPolicy(links.config.agent, links.graph).eval())
