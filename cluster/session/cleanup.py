"""Sees to it that a private Ray leaves no process and no folder behind."""

import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

# Ray puts its sockets some 70 bytes below the folder, and a socket's path has 103 at most on macOS.
LONGEST_TEMP_PATH = 16
SECONDS_TO_DIE = 10
# A shell that waits for DTAR's pipe to close, runs this file to end the orphaned Ray processes,
# gives their workers a second to follow, and removes the folder.
JANITOR = 'read -r line; "$1" -P "$2" "$0"; sleep 1; rm -rf -- "$0"'


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder for this user alone, which is removed even if this process is killed."""
    fits = len(tempfile.gettempdir().encode()) <= LONGEST_TEMP_PATH
    folder = tempfile.mkdtemp(prefix="dtar-", dir=None if fits else "/tmp")
    with subprocess.Popen(
        ["/bin/sh", "-c", JANITOR, folder, sys.executable, __file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as janitor:
        try:
            yield Path(folder)
        finally:
            shutil.rmtree(folder, ignore_errors=True)
            janitor.kill()


def children() -> set[psutil.Process]:
    return set(psutil.Process().children())


def with_descendants(processes: Iterable[psutil.Process]) -> set[psutil.Process]:
    family = set(processes)
    for process in list(family):
        with suppress(psutil.NoSuchProcess):
            family.update(process.children(recursive=True))
    return family


def kill(processes: set[psutil.Process]) -> None:
    """Returns when they are dead."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
    deadline = time.monotonic() + SECONDS_TO_DIE
    while any(map(is_alive, processes)) and time.monotonic() < deadline:
        time.sleep(0.01)


def kill_orphans(folder: str) -> None:
    """Ends the Ray that lives in `folder`. A process of it that is starting would make it anew."""

    def is_rays(process: psutil.Process) -> bool:
        with suppress(psutil.Error):
            # A worker replaces its command line with a title.
            marked = any(
                f"{folder}/" in word or word.startswith("ray::") for word in process.cmdline()
            )
            return marked and process.environ().get("RAY_TMPDIR") == folder
        return False

    deadline = time.monotonic() + SECONDS_TO_DIE
    while time.monotonic() < deadline and (found := set(filter(is_rays, psutil.process_iter()))):
        kill(with_descendants(found))


def is_alive(process: psutil.Process) -> bool:
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def signals_held() -> Iterator[None]:
    """Ctrl-C and SIGTERM take effect after the block, with the handlers from before it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    arrived: list[int] = []
    handlers = {
        number: signal.signal(number, lambda number, _: arrived.append(number))
        for number in (signal.SIGINT, signal.SIGTERM)
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
    if arrived:
        signal.raise_signal(arrived[0])


if __name__ == "__main__":
    kill_orphans(sys.argv[1])
