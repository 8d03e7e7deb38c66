"""A trained policy as a router."""

from threading import Lock

import numpy as np
import torch

from dtar.arrays import FloatArray, IntArray
from dtar.envs.domains.flows import Flows
from dtar.envs.domains.observation import graph_observation, hop_observation
from dtar.envs.domains.walk import Walk
from dtar.envs.links import observation as links
from dtar.envs.links.flows import Arrivals
from dtar.envs.links.gateway_choice import gateway_options, with_gateways
from dtar.envs.links.summaries import DomainReport, NetworkFeature, Summaries
from dtar.envs.links.walk import LoopFreeWalk
from dtar.models.gat.link_policy import Forecast, LinkPolicy
from dtar.models.gat.policy import Policy, as_tensors
from dtar.models.threads import one_thread
from dtar.network.graph.adjacency import NONE
from dtar.network.graph.domains import DomainGraph
from dtar.routers.links.on_summaries import SummaryRouter

# Episodes are played on several threads, and a user's encoder may keep state.
_ENCODING = Lock()


class PolicyRouter:
    def __init__(self, policy: Policy, choice: str | None = None) -> None:
        """`choice` takes the place of the `agent.choice` that the policy was trained with."""
        self.policy, self._choice = policy, choice or policy.config.choice

    @one_thread()
    @torch.inference_mode()
    def route(self, flows: Flows, rng: np.random.Generator) -> IntArray:
        samples = _samples(self._choice, flows.is_late)
        walk = Walk(flows)
        with _ENCODING:
            encoded = self.policy.encode(as_tensors(graph_observation(flows, self.policy.pricing)))
        while len(walk.moving):
            hops = as_tensors(hop_observation(walk))
            logits = self.policy.logits(encoded, torch.from_numpy(walk.moving), hops).numpy()
            walk.move(sample_actions(logits, rng) if samples else logits.argmax(axis=1))
        return walk.paths


class LinkPolicyRouter(SummaryRouter):
    def __init__(self, policy: LinkPolicy, choice: str | None = None) -> None:
        self.policy, self._choice = policy, choice or policy.config.choice
        self._encoded: tuple[list[bytes], DomainGraph, Forecast] | None = None

    @one_thread()
    @torch.inference_mode()
    def with_gateways(
        self, view: DomainReport, flows: Arrivals, rng: np.random.Generator
    ) -> Arrivals:
        is_alone = not view.network[NetworkFeature.UNREPORTED]
        if is_alone or not self.policy.config.ground_and_memory or (flows.free_end == NONE).all():
            return super().with_gateways(view, flows, rng)
        options, summaries = (
            gateway_options(view, flows),
            view.summaries(flows.source, flows.destination),
        )
        if not len(options.rows):
            return flows
        seen, report = (
            links.gateway_observation(summaries, options),
            torch.zeros(len(options.rows), dtype=torch.int64),
        )
        logits = self.policy.logits_and_value(self._forecast(summaries), report, as_tensors(seen))[
            0
        ].numpy()
        samples = _samples(self._choice, summaries.is_late)
        domains = sample_actions(logits, rng, options.allowed) if samples else logits.argmax(1)
        return with_gateways(view, flows, options, domains)

    def _forecast(self, summaries: Summaries) -> Forecast:
        """One pass of the encoder serves a batch's gateways and its paths."""
        seen = links.report_observation(summaries)
        key = [table.tobytes() for table in seen.values()]
        graph = summaries.graph
        with _ENCODING:
            if not self._encoded or self._encoded[0] != key or self._encoded[1] is not graph:
                self._encoded = key, graph, self.policy.encode(as_tensors(seen), graph)
            return self._encoded[2]

    @one_thread()
    @torch.inference_mode()
    def route_on(self, summaries: Summaries, rng: np.random.Generator) -> IntArray:
        samples = _samples(self._choice, summaries.is_late)
        walk, policy = LoopFreeWalk(summaries), self.policy
        forecast = self._forecast(summaries)
        while len(walk.moving):
            report = torch.from_numpy(summaries.report[walk.moving])
            hops = as_tensors(links.hop_observation(walk))
            logits = policy.logits_and_value(forecast, report, hops)[0].numpy()
            walk.move(sample_actions(logits, rng, walk.allowed) if samples else logits.argmax(1))
        return walk.paths


def _samples(choice: str, is_late: bool) -> bool:
    """Controllers that all take the best hop on the same old loads herd onto it."""
    return choice == "sample" or (choice == "auto" and is_late)


def router_of(
    policy: Policy | LinkPolicy, choice: str | None = None
) -> PolicyRouter | LinkPolicyRouter:
    if isinstance(policy, LinkPolicy):
        return LinkPolicyRouter(policy, choice)
    return PolicyRouter(policy, choice)


def sample_actions(
    logits: FloatArray, rng: np.random.Generator, allowed: np.ndarray | None = None
) -> IntArray:
    """One draw from the softmax of each row, by the Gumbel-max rule.

    With `allowed`, no random number is spent on the masked logits.
    """
    if allowed is None:
        return (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
    noisy, offered = logits.copy(), np.flatnonzero(allowed)
    noisy.ravel()[offered] += rng.gumbel(size=len(offered))
    return noisy.argmax(axis=1)
