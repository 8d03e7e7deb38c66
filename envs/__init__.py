"""The simulator, and the Gymnasium environment on it. Importing this registers the latter."""

import gymnasium

ENV_ID = "DTAR-Routing-v0"

gymnasium.register(ENV_ID, entry_point="dtar.envs.routing_env:RoutingEnv")

__all__ = ["ENV_ID"]
