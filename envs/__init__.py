"""A simulator and a Gymnasium environment for each level. Importing this registers the latter."""

import gymnasium

ENV_ID = "DTAR-Routing-v0"
LINKS_ENV_ID = "DTAR-Links-v1"
CITY_PAIRS_ENV_ID = "DTAR-Links-v0"

gymnasium.register(ENV_ID, entry_point="dtar.envs.domains.env:RoutingEnv")
for env_id in (CITY_PAIRS_ENV_ID, LINKS_ENV_ID):
    gymnasium.register(
        env_id,
        entry_point="dtar.envs.links.env:LinksEnv",
        vector_entry_point="dtar.envs.links.env:LinksVectorEnv",
        kwargs={"_city_pairs": env_id == CITY_PAIRS_ENV_ID},
    )

__all__ = ["CITY_PAIRS_ENV_ID", "ENV_ID", "LINKS_ENV_ID"]
