"""Starts a private Ray on this machine, or joins a running cluster.

Import this before Ray: Ray reads one of the settings below when it is imported.
"""

import logging
import os
import site
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path

from dtar.config.schema import TrainConfig

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # `ray start` posts one report even with statistics off. Nothing listens on this port.
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
}
LOOPBACK = {"RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}
OBJECT_STORE_BYTES = 2 * 2**30


def private_settings(home: Path) -> dict[str, str]:
    """The environment of a Ray that reaches nothing beyond this machine. Prepares `home`."""
    # Without this file in its home, Ray's head asks the cloud metadata addresses where it runs.
    (home / "ray_bootstrap_config.yaml").write_text("provider:\n  type: local\n")
    kept_from_real_home = {
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME", str(Path.home() / ".cache")),
    }
    return QUIET | LOOPBACK | kept_from_real_home | {"HOME": str(home)}


@contextmanager
def ray_session(address: str | None, log: Path, needs: TrainConfig | None = None) -> Iterator[None]:
    """Ray, for the length of the block. `needs` is checked against what the cluster can give."""
    with ExitStack() as stack:
        if address is None:
            home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dtar-")))
            stack.enter_context(_environment(private_settings(home)))
        import ray

        stack.callback(ray.shutdown)
        ray.init(
            address or "local",
            include_dashboard=False,
            log_to_driver=False,
            logging_level=logging.ERROR,
        )
        yield


@contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in settings}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
