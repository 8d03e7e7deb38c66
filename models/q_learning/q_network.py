"""CDPAR as the DTAR paper describes it: a Q-network on the domain graph, blind to link state."""

import numpy as np
import torch
from torch import Tensor, nn

from dtar.arrays import FloatArray
from dtar.config.sections.baselines import BaselinesConfig
from dtar.envs.domains.walk import Walk
from dtar.envs.domains.world import World
from dtar.models.q_learning.q_function import MASKED_VALUE
from dtar.models.threads import one_thread
from dtar.network.graph.adjacency import NONE


class QNetwork(nn.Module):
    """Q(s, a) = V(s) + A(s, a), from two hidden layers.

    An observation holds the hops on offer, which only bar outputs, and then the inputs: the
    domain and the destination (one-hot), how much nearer each neighbour is while nothing has
    failed, the share of the hop budget used and, if asked for, the time of day and each
    domain's traffic.
    """

    def __init__(self, world: World, config: BaselinesConfig) -> None:
        super().__init__()
        self.domains, self.sees_traffic = world.graph.domains, config.cdpar_sees_traffic
        inputs = 3 * self.domains + 1 + config.cdpar_sees_traffic * (self.domains + 1)
        self.observation_size = self.domains + inputs
        self.layers = nn.Sequential(
            nn.Linear(inputs, config.cdpar_hidden),
            nn.ReLU(),
            nn.Linear(config.cdpar_hidden, config.cdpar_hidden),
            nn.ReLU(),
            nn.Linear(config.cdpar_hidden, 1 + self.domains),
        )

    def forward(self, observations: Tensor) -> Tensor:
        """(rows, observation size) to (rows, domains)."""
        offered, inputs = observations[:, : self.domains], observations[:, self.domains :]
        outputs = self.layers(inputs)
        return (outputs[:, :1] + outputs[:, 1:]).masked_fill(offered == 0, MASKED_VALUE)

    def observe(self, walk: Walk) -> FloatArray:
        flows, world, rows = walk.flows, walk.flows.world, walk.moving
        here, destination = walk.current[rows], flows.destination[rows]
        nearer = world.distances[destination, here][:, None] - world.distances[destination]
        parts = [
            walk.mask(),
            here[:, None] == np.arange(self.domains),
            destination[:, None] == np.arange(self.domains),
            nearer * (world.graph.edge_between[here] != NONE),
            walk.hops[rows, None] / world.max_hops,
        ]
        if self.sees_traffic:
            parts += [flows.step[rows, None] / world.rules.steps, np.log1p(flows.domain_load[rows])]
        return np.concatenate(parts, axis=1, dtype=np.float32)

    @one_thread()
    @torch.inference_mode()
    def values(self, observations: FloatArray) -> FloatArray:
        return self(torch.from_numpy(observations)).numpy()

    def arrays(self) -> dict[str, np.ndarray]:
        return {name: weights.numpy() for name, weights in self.state_dict().items()}

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        self.load_state_dict({name: torch.tensor(weights) for name, weights in arrays.items()})
