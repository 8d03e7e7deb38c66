import os
import shutil
import tempfile
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import settings as hypothesis_settings

from dtar import plugins
from dtar.cluster.session.settings import private_settings
from dtar.cluster.session.startup import ray_session
from tests.support.commands import SMALL, SMALL_WINDOWS, dtar, settings
from tests.support.in_process import call

hypothesis_settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
hypothesis_settings.load_profile("repeatable")

# CI installs every program that a test needs, so only these are reasons to skip one there.
EXCUSES = "is not at hand", "this machine has a GPU"
# On a new install one worker compiles the inner loops, while the others run tests that need none.
FIRST = (
    "tests/stages/test_precompile.py",
    "tests/config/",
    "tests/docs/",
    "tests/io/",
    "tests/results/",
    "tests/network/orbits/",
    "tests/network/traffic/",
    "tests/network/test_damaged_files.py",
    "tests/reproduce/",
    "tests/release/test_settings.py",
    "tests/cluster/session/",
    "tests/cli/test_interruption.py",
    "tests/runs/test_transaction.py",
    "tests/test_compiled.py",
    "tests/test_install.py",
)


def pytest_configure(config):
    # The tensors here are tiny, and threads that wait for each other crawl on busy cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Before any test imports or starts Ray, so that no Ray process reaches beyond this machine.
    home = tempfile.TemporaryDirectory(prefix="dtar-")
    config.add_cleanup(home.cleanup)
    os.environ.update(private_settings(Path(home.name)))


def pytest_collection_modifyitems(items):
    def place(item):
        return next(
            (n for n, start in enumerate(FIRST) if item.nodeid.startswith(start)), len(FIRST)
        )

    items.sort(key=place)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if os.environ.get("CI") == "true" and report.skipped and not hasattr(report, "wasxfail"):
        *_, reason = report.longrepr
        if not any(excuse in reason for excuse in EXCUSES):
            report.outcome, report.longrepr = "failed", f"CI may not skip this test. {reason}"
    return report


@pytest.fixture(autouse=True)
def _no_plugin_outlives_its_test():
    yield
    plugins.registered.clear()
    plugins.received.clear()


@pytest.fixture(scope="session")
def finished_run(tmp_path_factory):
    """A small run with every stage done and the trace on. Tests only read it."""
    own = tmp_path_factory.getbasetemp()
    # Parallel workers have their folders side by side. The first to come makes the run for all.
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    path = shared / "finished" / "run"
    with FileLock(shared / "finished.lock"):
        if not (path / "report.html").exists():
            dtar("run", *settings(*SMALL, "evaluate.trace=true"), "--out", path, "--force")
    return path


@pytest.fixture
def run_copy(finished_run, tmp_path):
    """A copy of `finished_run` that a test may change."""
    return Path(shutil.copytree(finished_run, tmp_path / "run"))


@pytest.fixture(scope="session")
def window_run(tmp_path_factory):
    """A small run in the defaults' world, with a partition alone. Tests only read it."""
    path = tmp_path_factory.mktemp("windows") / "run"
    call("partition", *settings(*SMALL_WINDOWS, "partition.method=uniform"), "--out", path)
    return path


@pytest.fixture(scope="module")
def shared_ray():
    """One private Ray for all the commands that a module runs in its own process."""
    with ray_session(None, None):
        yield
