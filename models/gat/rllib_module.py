"""The thin adapter that lets RLlib's new API stack train either policy."""

from typing import Any

from ray.rllib.core.columns import Columns
from ray.rllib.core.rl_module.apis import ValueFunctionAPI
from ray.rllib.core.rl_module.torch import TorchRLModule
from torch import Tensor

from dtar.models.gat.adapting import KeptForecast, make_policy
from dtar.models.gat.link_policy import LinkPolicy

POLICY_ARGUMENTS = "policy_arguments"


class RoutingModule(TorchRLModule, ValueFunctionAPI):
    """Returns masked logits. `model_config[POLICY_ARGUMENTS]` holds those of `make_policy`."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        # PPO hands over its catalog of encoders, which has none for a Dict space and would warn.
        super().__init__(*arguments, **options | {"catalog_class": None})

    def setup(self) -> None:
        self.policy = make_policy(**self.model_config[POLICY_ARGUMENTS])
        self._kept = KeptForecast()

    def compute_values(self, batch: dict[str, Any], embeddings: Tensor | None = None) -> Tensor:
        return self._logits_and_value(batch)[1] if embeddings is None else embeddings

    def _forward(self, batch: dict[str, Any], **_: Any) -> dict[str, Tensor]:
        return {Columns.ACTION_DIST_INPUTS: self._logits_and_value(batch)[0]}

    def _forward_train(self, batch: dict[str, Any], **_: Any) -> dict[str, Tensor]:
        # PPO's loss passes the embeddings on to `compute_values`, which saves a second pass.
        logits, value = self._logits_and_value(batch)
        return {Columns.ACTION_DIST_INPUTS: logits, Columns.EMBEDDINGS: value}

    def _logits_and_value(self, batch: dict[str, Any]) -> tuple[Tensor, Tensor]:
        if isinstance(self.policy, LinkPolicy):
            return self._kept.forward(self.policy, batch[Columns.OBS], None)
        return self.policy(batch[Columns.OBS])
