"""Starts a private Ray on this machine, or joins a running cluster.

Ray is imported late here, so that it finds its settings and prints into the log from the start.
"""

import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from dtar.cluster.session import cleanup
from dtar.cluster.session.log_redirect import log_redirected
from dtar.cluster.session.resources import check_cluster, check_cpus, check_own_gpus, own_cpus
from dtar.cluster.session.settings import FOREIGN, driver_settings, private_settings, ray_settings
from dtar.config.sections.training import TrainConfig
from dtar.errors import InputError, RunError

# Ray starts an idle worker for each CPU, which on a large machine takes gigabytes.
MOST_CPUS_TO_PRESTART = 4


@contextmanager
def ray_session(
    address: str | None,
    log: Path | None,
    needs: TrainConfig | None = None,
    *,
    learner_here: bool = True,
    users_tasks: bool = False,
) -> Iterator[None]:
    """Ray, for the length of the block. `needs` is checked against what the cluster can give.

    All that the block prints goes to `log`, except through `dtar.progress`. Without a log,
    standard output stays as it is. A Ray that this process already uses is used and left running.
    `learner_here` is False where learners run as actors, so that any node's GPU will do.
    `users_tasks` is True where workers run a user's code, which may save something under `~`.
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
        start = (
            _private(needs, log, users_tasks) if address is None else _joined(address, needs, log)
        )
        stack.enter_context(start)
        stack.enter_context(_failures_explained(log))
        yield


@contextmanager
def _private(needs: TrainConfig | None, log: Path | None, users_tasks: bool) -> Iterator[None]:
    with cleanup.scratch_folder() as home:
        settings = private_settings(home) | driver_settings() | {"RAY_TMPDIR": str(home)}
        # Or an agent's title overwrites its environment, by which the janitor knows it.
        settings["SPT_NOENV"] = "1"
        rays_home = settings.pop("HOME")
        with ray_settings(dict.fromkeys(FOREIGN) | settings):
            import ray

            cpus = own_cpus()
            check_cpus(needs, cpus, "this machine", ", or use a cluster with --address")
            others, started = cleanup.children(), set()
            try:
                with _undisturbed(), _home_of_rays_processes(rays_home):
                    try:
                        _start(cpus, log, users_tasks)
                    finally:
                        started = cleanup.children() - others
                yield
            finally:
                with cleanup.signals_held():
                    # Ray's own shutdown leaves workers and agents to notice it in their own time.
                    family = cleanup.with_descendants(started)
                    ray.shutdown()
                    cleanup.kill(family)


@contextmanager
def _home_of_rays_processes(home: str) -> Iterator[None]:
    """Ours stays as it is, since the scratch home is deleted with all that is saved there."""
    from ray._private import services

    start = services.start_ray_process

    def start_there(*arguments: Any, env_updates: Any = None, **options: Any) -> Any:
        return start(*arguments, env_updates=(env_updates or {}) | {"HOME": home}, **options)

    with patch.object(services, "start_ray_process", start_there):
        yield


def _start(cpus: int, log: Path | None, users_tasks: bool) -> None:
    import ray
    from ray._private.node import Node

    prestart = cpus <= MOST_CPUS_TO_PRESTART and not users_tasks
    # A worker with an environment of its own starts later, and none can be started ahead.
    workers = {"env_vars": {"HOME": str(Path.home())}} if users_tasks else None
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
                "local",
                num_cpus=cpus,
                runtime_env=workers,
                include_dashboard=False,
                _system_config=system,
                log_to_driver=bool(log),
            )
        except Exception as error:  # Ray raises a bare Exception for a node that does not start.
            raise _failure("Ray did not start", error, log) from None


def _skip(node: Any, **_: Any) -> None:
    node._webui_url = ""


@contextmanager
def _joined(address: str, needs: TrainConfig | None, log: Path | None) -> Iterator[None]:
    with ray_settings(driver_settings()):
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

    from dtar.cluster.session.failures import cause_of

    try:
        yield
    except RayError as error:
        if isinstance(cause := cause_of(error), InputError | RunError):
            raise cause from None
        if log is None:
            raise
        raise _failure("Work on Ray failed", cause, log) from None


def _failure(what: str, error: BaseException, log: Path | None) -> RunError:
    traceback.print_exc()
    reason = f"{type(error).__name__}: {error}".splitlines()[0].rstrip(". ")
    return RunError(f"{what}. {reason}." + (f" {log} has the details." if log else ""))
