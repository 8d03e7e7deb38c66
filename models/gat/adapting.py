"""What the adapters for RLlib's two API stacks share."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from dtar.config.sections.training import AgentConfig, Level
from dtar.envs.arguments import network_and_labels
from dtar.envs.links.observation import reported_of
from dtar.models.gat.link_policy import Forecast, LinkPolicy
from dtar.models.gat.policy import Policy
from dtar.network.graph.domains import DomainGraph
from dtar.parcel import Parcel

# A worker's batch has a row for each of its environments. A longer one is the learner's.
MOST_ENVS = 16


def make_policy(
    level: Level | None = None,
    run: str | Path | None = None,
    plugins: Parcel | None = None,
    **arguments: Any,
) -> Policy | LinkPolicy:
    """An untrained policy, from the `arguments` of its class or else from the keys of a `run`."""
    if plugins:
        plugins.unpack()
    if not arguments:
        network, labels = network_and_labels(run)
        config, level = network.config, level or network.config.train.level
        graph = DomainGraph(labels.astype("int64"), network.constellation.links)
        arguments = {"config": config.agent, "graph": graph}
        if level == "domains":
            arguments["max_hops"] = config.routing.max_hops
    return (LinkPolicy if level == "links" else Policy)(**arguments)


def try_policy(level: Level, config: AgentConfig) -> None:
    """Raises what making such a policy would, and leaves torch's random numbers as they are."""
    two_domains = DomainGraph(np.arange(2), np.array([[0, 1]]))
    hops: dict[str, Any] = {"max_hops": 1} if level == "domains" else {}
    with torch.random.fork_rng(devices=[]):
        make_policy(level, config=config, graph=two_domains, **hops)


class KeptForecast:
    """Spares a worker that takes one decision at a time from encoding its reports at each."""

    _forecast: Forecast
    _made_from: tuple[list[bytes], list[int]] | None = None

    def forward(
        self, policy: LinkPolicy, observation: Mapping[str, Tensor], graph: DomainGraph | None
    ) -> tuple[Tensor, Tensor]:
        """As `policy(observation, graph)`."""
        flow = observation["flow"]
        if torch.is_grad_enabled() or graph is not None or len(flow) > MOST_ENVS:
            self._made_from = None
            return policy(observation, graph)
        # Torch counts a tensor's changes in place, so new weights show in the versions.
        inputs = (
            [observation[name].cpu().numpy().tobytes() for name in reported_of(observation)],
            [weights._version for weights in policy.parameters()],
        )
        if inputs != self._made_from:
            self._forecast, self._made_from = policy.encode(observation), inputs
        report = torch.arange(len(flow), device=flow.device)
        return policy.logits_and_value(self._forecast, report, observation)
