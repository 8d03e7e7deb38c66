"""Importing this registers the environments with RLlib, as the first release's manual said."""

import dtar.cluster.training.ppo_config  # noqa: F401

__all__: list[str] = []
