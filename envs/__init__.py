"""A simulator and a Gymnasium environment for each level. Importing this registers the latter."""

import gymnasium

ENV_ID = "DTAR-Routing-v0"
LINKS_ENV_ID = "DTAR-Links-v0"

gymnasium.register(ENV_ID, entry_point="dtar.envs.domains.env:RoutingEnv")
gymnasium.register(
    LINKS_ENV_ID,
    entry_point="dtar.envs.links.env:LinksEnv",
    vector_entry_point="dtar.envs.links.env:LinksVectorEnv",
)

__all__ = ["ENV_ID", "LINKS_ENV_ID"]
