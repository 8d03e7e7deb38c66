"""One day's flows, faults and surge, drawn before any router acts so that all meet the same."""

from pkgutil import resolve_name
from typing import NamedTuple

import numpy as np

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.catalogue.scenarios import SCENARIOS, scenario_number
from dtar.compiled import compiled
from dtar.envs.domains.world import World
from dtar.seeds import Stream, generator


class DomainEpisode(NamedTuple):
    """The first four have an entry for each flow, in the order of sending, the rest for each step.

    In a batch, every field has the episodes as one more axis in front.
    """

    step: IntArray
    source: IntArray
    destination: IntArray
    size: FloatArray
    failed: BoolArray
    """(steps, edges)."""
    surging: BoolArray
    """(steps, domains), as are the two below."""
    domain_load: FloatArray
    """L_k(t), over its mean on a normal day."""
    fault_share: FloatArray


def numbered_episode(world: World, stream: Stream, scenario: str, number: int) -> DomainEpisode:
    rng = generator(world.seed, stream, scenario_number(scenario), number)
    return draw_episode(world, scenario, rng)


def draw_episode(world: World, scenario: str, rng: np.random.Generator) -> DomainEpisode:
    rules, graph = world.rules, world.graph
    failed, surging = resolve_name(SCENARIOS[scenario].maker)(world, rng)
    draws = rng.random((rules.steps, rules.flows_per_step))
    pairs, totals, domain_load = _draw_flows(world.traffic, surging, rules.surge_factor, draws)
    step = np.flatnonzero(totals).repeat(rules.flows_per_step)
    source, destination = np.divmod(pairs[totals > 0].ravel(), graph.domains)
    return DomainEpisode(
        step=step,
        source=source,
        destination=destination,
        size=totals[step] / world.inter_domain_traffic.mean(),
        failed=failed,
        surging=surging,
        domain_load=(domain_load / world.mean_domain_load).astype(np.float32),
        fault_share=graph.fault_share(failed),
    )


@compiled
def _draw_flows(
    traffic: FloatArray, surging: BoolArray, factor: float, draws: FloatArray
) -> tuple[IntArray, FloatArray, FloatArray]:
    """For each step: pairs of domains in proportion to traffic, that traffic's sum, and L_k."""
    steps, domains, _ = traffic.shape
    pairs = np.zeros(draws.shape, np.int64)
    totals, loads, running = np.zeros(steps), np.zeros((steps, domains)), np.empty(domains**2)
    for step in range(steps):
        total = 0.0
        for source in range(domains):
            for destination in range(domains):
                volume = traffic[step, source, destination]
                if surging[step, source] or surging[step, destination]:
                    volume *= factor
                loads[step, source] += volume
                loads[step, destination] += volume
                if source != destination:
                    total += volume
                running[source * domains + destination] = total
        totals[step] = total
        for flow in range(draws.shape[1]):
            pairs[step, flow] = np.searchsorted(running, (1 - draws[step, flow]) * total)
    return pairs, totals, loads
