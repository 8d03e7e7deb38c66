"""The thin adapter that lets RLlib's old API stack train either policy."""

from typing import Any

from gymnasium import Space
from ray.rllib.models.torch.torch_modelv2 import TorchModelV2
from torch import Tensor, nn

from dtar.models.gat.adapting import KeptForecast, make_policy
from dtar.models.gat.link_policy import LinkPolicy

MODEL_NAME = "DTAR-GAT"
# A batch that has this column holds whole flows, with their hops in order.
WHOLE_FLOWS = "whole_flows"
# A batch may name the domain graph that its observations are of.
GRAPH = "domain_graph"


class RoutingModel(TorchModelV2, nn.Module):
    """Returns masked logits. `custom_model_config` holds the arguments of `make_policy`."""

    def __init__(
        self,
        obs_space: Space[Any],
        action_space: Space[Any],
        num_outputs: int,
        model_config: dict[str, Any],
        name: str,
        **policy_arguments: Any,
    ) -> None:
        TorchModelV2.__init__(self, obs_space, action_space, num_outputs, model_config, name)
        nn.Module.__init__(self)
        self.policy = make_policy(**policy_arguments)
        self._kept = KeptForecast()

    def forward(
        self, input_dict: dict[str, Any], state: list[Tensor], seq_lens: Tensor | None
    ) -> tuple[Tensor, list[Tensor]]:
        policy, observation = self.policy, input_dict["obs"]
        if isinstance(policy, LinkPolicy):
            logits, self._value = self._kept.forward(policy, observation, input_dict.get(GRAPH))
        else:
            logits, self._value = policy(observation, WHOLE_FLOWS in input_dict)
        return logits, state

    def value_function(self) -> Tensor:
        return self._value
