"""Starts a private Ray on this machine, or joins a running cluster.

Ray is imported late here, so that it finds its settings and prints into the log from the start.
"""

import os
import secrets
import signal
import site
import sys
import threading
import traceback
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from dtar.cluster.session import cleanup
from dtar.cluster.session.log_redirect import log_redirected
from dtar.cluster.session.ray_names import JOB_CONFIG, LAUNCHER_FILE
from dtar.cluster.session.resources import check_cluster, check_cpus, check_own_gpus
from dtar.config.sections.training import TrainConfig
from dtar.errors import InputError, RunError

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # `ray start` posts one report even with statistics off. Nothing listens on this port.
    "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9/",
}
CLUSTER_SWITCH = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
LOOPBACK = {CLUSTER_SWITCH: "0"}
DRIVER = {
    "RAY_COLOR_PREFIX": "0",
    # Under `uv run`, Ray would upload the working folder and build each worker an environment.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
# What would tie a private Ray to another cluster, such as the one whose job DTAR is.
FOREIGN = (
    "RAY_ADDRESS",
    "RAY_AUTH_MODE",
    "RAY_AUTH_TOKEN",
    JOB_CONFIG,
    "RAY_REDIS_ADDRESS",
)
# Ray starts an idle worker for each CPU, which on a large machine takes gigabytes.
MOST_CPUS_TO_PRESTART = 4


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
def ray_session(
    address: str | None,
    log: Path | None,
    needs: TrainConfig | None = None,
    *,
    learner_here: bool = True,
) -> Iterator[None]:
    """Ray, for the length of the block. `needs` is checked against what the cluster can give.

    All that the block prints goes to `log`, except through `dtar.progress`. Without a log,
    standard output stays as it is. A Ray that this process already uses is used and left running.
    `learner_here` is False where learners run as actors, so that any node's GPU will do.
    """
    with ExitStack() as stack:
        if "ray" in sys.modules and sys.modules["ray"].is_initialized():
            check_cluster(needs)
            yield
            return
        stack.enter_context(log_redirected(log))
        stack.enter_context(_sigterm_unwinds())
        if learner_here or address is None:
            check_own_gpus(needs)
        start = _private(needs, log) if address is None else _joined(address, needs, log)
        stack.enter_context(start)
        stack.enter_context(_failures_explained(log))
        yield


@contextmanager
def _private(needs: TrainConfig | None, log: Path | None) -> Iterator[None]:
    with cleanup.scratch_folder() as home:
        settings = private_settings(home) | DRIVER | {"RAY_TMPDIR": str(home)}
        with _ray_settings(dict.fromkeys(FOREIGN) | settings):
            import ray

            cpus = int(ray._private.utils.get_num_cpus())
            check_cpus(needs, cpus, "this machine", ", or use a cluster with --address")
            others, started = cleanup.children(), set()
            try:
                with _undisturbed():
                    try:
                        _start(cpus, log)
                    finally:
                        started = cleanup.children() - others
                yield
            finally:
                with cleanup.signals_held():
                    # Ray's own shutdown leaves workers and agents to notice it in their own time.
                    family = cleanup.with_descendants(started)
                    ray.shutdown()
                    cleanup.kill(family)


def _start(cpus: int, log: Path | None) -> None:
    import ray
    from ray._private.node import Node

    prestart = cpus <= MOST_CPUS_TO_PRESTART
    system = {
        "enable_metrics_collection": False,
        "task_events_report_interval_ms": 0,
        "enable_worker_prestart": prestart,
        "prestart_worker_first_driver": prestart,
    }
    # Without a dashboard the API server only reports usage, and one machine needs no autoscaler.
    # Ray has no option to leave the two out, and waits for the first.
    with patch.multiple(Node, create=True, start_api_server=_skip, start_monitor=_skip):
        try:
            ray.init(
                "local", include_dashboard=False, _system_config=system, log_to_driver=bool(log)
            )
        except Exception as error:  # Ray raises a bare Exception for a node that does not start.
            raise _failure("Ray did not start", error, log) from None


def _skip(node: Any, **_: Any) -> None:
    node._webui_url = ""


@contextmanager
def _joined(address: str, needs: TrainConfig | None, log: Path | None) -> Iterator[None]:
    with _ray_settings(DRIVER):
        import ray

        from dtar.cluster.session.joining import join, locate, watched
        from dtar.cluster.session.runtime_env import check_nodes

        head = locate(address)
        try:
            with _undisturbed():
                join(head, log_to_driver=bool(log))
            check_cluster(needs)
            check_nodes()
            with watched(head):
                yield
        finally:
            with cleanup.signals_held():
                ray.shutdown()


@contextmanager
def _undisturbed() -> Iterator[None]:
    """For `ray.init`, which cannot be undone halfway, and which would take SIGTERM for itself."""
    with cleanup.signals_held(), patch("ray._private.utils.set_sigterm_handler", create=True):
        yield


@contextmanager
def _ray_settings(settings: Mapping[str, str | None]) -> Iterator[None]:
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


@contextmanager
def _sigterm_unwinds() -> Iterator[None]:
    """Left to its default, SIGTERM would end the process before it has cleaned up."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextmanager
def _failures_explained(log: Path | None) -> Iterator[None]:
    from ray.exceptions import RayError

    try:
        yield
    except RayError as error:
        if isinstance(cause := getattr(error, "cause", None), InputError | RunError):
            raise cause from None
        if log is None:
            raise
        raise _failure("Work on Ray failed", cause or error, log) from None


def _failure(what: str, error: BaseException, log: Path | None) -> RunError:
    traceback.print_exc()
    reason = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(". ")
    return RunError(f"{what}. {reason}." + (f" {log} has the details." if log else ""))
