"""The jobs of the link level."""

from dtar.catalogue.routers import AGENT, LINK_LEVEL_ONLY, SUMMARY_COST, UNTRAINED, router_row
from dtar.cluster.training.worlds import training_world
from dtar.envs.links.snapshots import Snapshots
from dtar.evaluation.links.capacity import CapacitySearch
from dtar.evaluation.links.throughput import throughput_table
from dtar.models.locations import PRETRAINED, SHIPPED
from dtar.reproduce.link_variants import BEFORE_TRAINING, LINK_VARIANTS, LINKS
from dtar.reproduce.workspace import Workspace
from dtar.results.metrics import CAPACITY_LOSS
from dtar.routers.protocol import Router
from dtar.routers.registry import AnyRouter, load_agent, make_any_router
from dtar.routers.two_steps import TwoSteps

LINK_RIVALS = (SUMMARY_COST, *LINK_LEVEL_ONLY)


def train_on_links(work: Workspace) -> None:
    assert work.network is not None
    work.train(training_world(work.network, work.world))


def measure_throughput(work: Workspace) -> None:
    job = work.job
    names = [*job.trainings, *LINK_VARIANTS[job.variant].others]
    if job.variant == LINKS:
        named = job.config.evaluate.all_routers
        names += [
            *LINK_RIVALS,
            *UNTRAINED,
            *(n for n in named if router_row(n).kind == "installed"),
        ]
    steps, routers = _made(work, names)
    table = throughput_table(steps, routers, range(job.config.evaluate.snapshot_count))
    work.scratch.write_table("throughput", table.assign(reports=job.config.links.reports))


def measure_capacity(work: Workspace) -> None:
    steps, routers = _made(work, [AGENT, *LINK_RIVALS])
    search = CapacitySearch(steps, routers, work.job.config.evaluate.snapshot_count, CAPACITY_LOSS)
    search.sweep(lambda loads: None)
    work.scratch.write_table("capacity", search.refine(lambda routers: None).capacity)


def _made(work: Workspace, names: list[str]) -> tuple[TwoSteps, dict[str, AnyRouter]]:
    assert work.network is not None
    steps, config = TwoSteps(Snapshots(work.network), work.world.graph, work.world), work.job.config
    policies = {AGENT: work.scratch.path / "policy", PRETRAINED: SHIPPED[PRETRAINED]}

    def make(name: str) -> AnyRouter:
        if name in policies:
            return load_agent(policies[name], steps, config)
        if name == BEFORE_TRAINING:
            return _before_training(work)
        return make_any_router(name, steps, work.scratch, config=config)

    return steps, {name: make(name) for name in names}


def _before_training(work: Workspace) -> Router:
    # torch takes seconds to import, and the driver does without it.
    import torch

    from dtar.models.gat.link_policy import LinkPolicy
    from dtar.models.gat.router import router_of

    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(work.job.config.seed)
        return router_of(LinkPolicy(work.job.config.agent, work.world.graph).eval())
