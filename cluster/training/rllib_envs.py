"""The environments as RLlib makes them, from an `env_config`."""

import pickle
from typing import Any, Self

import gymnasium
import ray

from dtar.envs import CITY_PAIRS_ENV_ID, ENV_ID, LINKS_ENV_ID
from dtar.envs.domains.pricing import PLAIN_PRICES
from dtar.errors import InputError


class Packed:
    """An environment's arguments, for a config that needs neither a run folder nor a running Ray.

    RLlib copies its config often, and Tune logs it with every result. This is neither copied nor
    spelt out. Its arrays also stay writable: numba would compile again for read-only ones.
    """

    def __init__(self, origin: str, **arguments: Any) -> None:
        self._origin, self._pickled = origin, pickle.dumps(arguments)

    def __repr__(self) -> str:
        return f"Packed({self._origin!r})"

    def __deepcopy__(self, _: Any) -> Self:
        return self

    def arguments(self) -> dict[str, Any]:
        return pickle.loads(self._pickled)


class _SeededOnce(gymnasium.Wrapper[Any, Any, Any, Any]):
    """For whole episodes the new stack repeats its seed in every `sample`, and so its episodes."""

    _seed: int | None = None

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        is_new = seed not in (None, self._seed)
        if is_new:
            self._seed = seed
        return self.env.reset(seed=seed if is_new else None, options=options)


class DomainsForRLlib(_SeededOnce):
    """`env_config` has a `scenario`, and a `run`, a `packed` one or a `setting` in Ray's store."""

    def __init__(self, env_config: dict[str, Any]) -> None:
        setting = ray.get(env_config["setting"]) if "setting" in env_config else None
        pricing = env_config.get("pricing", PLAIN_PRICES)
        super().__init__(_make(ENV_ID, env_config, _setting=setting, _pricing=pricing))


class LinksForRLlib(_SeededOnce):
    """Likewise at link level, where the store holds `link_worlds`."""

    env_id = LINKS_ENV_ID

    def __init__(self, env_config: dict[str, Any]) -> None:
        stored = env_config.get("link_worlds")
        world = None if stored is None else pickle.loads(ray.get(stored))[0]
        super().__init__(_make(self.env_id, env_config, _world=world))


class CityPairsForRLlib(LinksForRLlib):
    env_id = CITY_PAIRS_ENV_ID


def _make(env_id: str, env_config: dict[str, Any], **arguments: Any) -> gymnasium.Env[Any, Any]:
    if packed := env_config.get("packed"):
        if "run" in env_config:
            raise InputError(
                f"This config was made for {packed}, so env_config cannot name a run. "
                f"Call ppo_config({str(env_config['run'])!r}) for that one."
            )
        arguments |= packed.arguments()
    return gymnasium.make(
        f"dtar.envs:{env_id}",
        run=env_config.get("run"),
        scenario=env_config.get("scenario"),
        disable_env_checker=True,
        **arguments,
    )
