"""The jobs of the link level."""

from dtar.catalogue.routers import AGENT, LINK_LEVEL_ONLY, SUMMARY_COST, UNTRAINED
from dtar.cluster.training.worlds import training_world
from dtar.config.plugin_names import users_routers
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.world import LinkWorld
from dtar.evaluation.links.capacity import CapacitySearch
from dtar.evaluation.links.throughput import throughput_table
from dtar.models.locations import PRETRAINED, SHIPPED
from dtar.reproduce.link_variants import BEFORE_TRAINING, LINK_VARIANTS, LINKS
from dtar.reproduce.workspace import Workspace
from dtar.results.metrics import CAPACITY_LOSS
from dtar.routers.domains.protocol import Router
from dtar.routers.lineup import Lineup, RouterMaker
from dtar.routers.registry import load_agent

LINK_RIVALS = (SUMMARY_COST, *LINK_LEVEL_ONLY)


def train_on_links(work: Workspace) -> None:
    assert work.network is not None
    work.train(training_world(work.network, work.world))


def measure_throughput(work: Workspace) -> None:
    job = work.job
    names = [*job.trainings, *LINK_VARIANTS[job.variant].others]
    if job.variant == LINKS:
        names += [*LINK_RIVALS, *UNTRAINED]
    if LINK_VARIANTS[job.variant].topic != "ablations":
        names += users_routers(job.config)
    links, lineup = _made(work, names)
    table = throughput_table(links, lineup, range(job.config.evaluate.snapshot_count))
    work.scratch.write_table("throughput", table.assign(reports=job.config.links.reports))


def measure_capacity(work: Workspace) -> None:
    links, lineup = _made(work, [AGENT, *LINK_RIVALS, *users_routers(work.job.config)])
    search = CapacitySearch(links, lineup, work.job.config.evaluate.snapshot_count, CAPACITY_LOSS)
    search.sweep(lambda loads: None)
    work.scratch.write_table("capacity", search.refine(lambda routers: None).capacity)


def _made(work: Workspace, names: list[str]) -> tuple[LinkWorld, Lineup]:
    assert work.network is not None
    links = LinkWorld(Snapshots(work.network), work.world.graph)
    policies = {AGENT: work.scratch.path / "policy", PRETRAINED: SHIPPED[PRETRAINED]}

    def make(name: str) -> Router | str:
        if name in policies:
            return load_agent(policies[name], links, work.job.config)
        return _before_training(work) if name == BEFORE_TRAINING else name

    maker = RouterMaker(links, work.scratch, known_world=work.world)
    return links, maker.lineup({name: make(name) for name in names})


def _before_training(work: Workspace) -> Router:
    # torch takes seconds to import, and the driver does without it.
    import torch

    from dtar.models.gat.link_policy import LinkPolicy
    from dtar.routers.trained import router_of

    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(work.job.config.seed)
        return router_of(LinkPolicy(work.job.config.agent, work.world.graph).eval())
