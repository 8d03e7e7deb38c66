"""The environment variables that Ray is started with."""

import os
import secrets
import site
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from dtar.cluster.session.ray_names import JOB_CONFIG, LAUNCHER_FILE

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # `ray start` posts one report even with statistics off. Nothing listens on this port.
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
}
CLUSTER_SWITCH = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
LOOPBACK = {CLUSTER_SWITCH: "0"}
# What would tie a private Ray to another cluster, such as the one whose job DTAR is.
FOREIGN = (
    "RAY_ADDRESS",
    "RAY_AUTH_MODE",
    "RAY_AUTH_TOKEN",
    JOB_CONFIG,
    "RAY_REDIS_ADDRESS",
)


def driver_settings() -> dict[str, str]:
    return {
        "RAY_COLOR_PREFIX": "0",
        # Under `uv run`, Ray would upload the working folder and build each worker an environment.
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        # By default, a task that Ray kills for want of memory is tried again without end.
        "RAY_task_oom_retries": os.environ.get("RAY_task_oom_retries", "3"),  # noqa: SIM112
    }


def private_settings(home: Path) -> dict[str, str]:
    """The environment of a Ray that reaches nothing beyond this machine. Prepares `home`."""
    # Without this file in its home, Ray's head asks the cloud metadata addresses where it runs.
    (home / LAUNCHER_FILE).write_text("provider:\n  type: local\n")
    token = home / ".ray" / "auth_token"
    if not token.exists():
        token.parent.mkdir(mode=0o700, exist_ok=True)
        token.touch(mode=0o600)
        token.write_text(secrets.token_hex(32))
    kept_from_real_home = {
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
    }
    own = {"HOME": str(home), "RAY_AUTH_TOKEN_PATH": str(token)}
    return QUIET | LOOPBACK | kept_from_real_home | own


@contextmanager
def ray_settings(settings: Mapping[str, str | None]) -> Iterator[None]:
    """Sets environment variables, or with None unsets them, for the length of the block."""
    before = {name: os.environ.get(name) for name in settings}
    try:
        _apply(settings)
        yield
    finally:
        _apply(before)


def _apply(settings: Mapping[str, str | None]) -> None:
    for name, value in settings.items():
        if value is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = value
    if "ray" in sys.modules:
        from ray._private import ray_constants
        from ray._raylet import AuthenticationTokenLoader

        # Ray reads these two once in a process.
        on_by_default = not ray_constants.IS_WINDOWS_OR_OSX
        ray_constants.ENABLE_RAY_CLUSTER = ray_constants.env_bool(CLUSTER_SWITCH, on_by_default)
        AuthenticationTokenLoader.instance().reset_cache()
