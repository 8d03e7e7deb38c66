"""A `dtar` command that runs while the test does something to it."""

import os
import signal
import subprocess
import tempfile
import time
from contextlib import suppress

import psutil

from tests.support.commands import DTAR

PATIENCE_SECONDS = 900


class Background:
    """No process of the command outlives the `with` block."""

    def __init__(self, *arguments):
        self._output = tempfile.TemporaryFile("w+")  # noqa: SIM115
        self._process = subprocess.Popen(
            [*DTAR, *map(str, arguments)],
            stdout=self._output,
            stderr=self._output,
            start_new_session=True,
            # A shell that starts the tests in the background makes them ignore Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self._seen, self._killed = set(), set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()
        self._output.close()

    @property
    def output(self):
        return os.pread(self._output.fileno(), 2**20, 0).decode()

    def wait_until(self, condition):
        """Returns the first true value of `condition`."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (value := condition()):
            assert self._process.poll() is None, f"It ended too early:\n{self.output}"
            assert time.monotonic() < deadline, f"It never got there:\n{self.output}"
            time.sleep(0.05)
        return value

    def kill_child(self, title):
        """Waits for one of its processes to show `title`, and kills that one."""

        def kill_one():
            for child in self._descendants():
                with suppress(psutil.Error):
                    if child not in self._killed and title in " ".join(child.cmdline()):
                        child.kill()
                        self._killed.add(child)
                        return True
            return False

        self.wait_until(kill_one)

    def interrupt(self, number=signal.SIGINT):
        """By default Ctrl-C, which a terminal sends to the whole process group."""
        self._descendants()
        os.killpg(self._process.pid, number)
        self.finish(expect=130)

    def kill(self):
        self._descendants()
        self._process.kill()
        self._process.wait()
        for child in self._seen:
            with suppress(psutil.Error):
                child.kill()

    def finish(self, expect=0):
        assert self._process.wait(PATIENCE_SECONDS) == expect, self.output
        assert "Traceback" not in self.output, self.output

    def _descendants(self):
        if self._process.poll() is not None:
            return []
        children = psutil.Process(self._process.pid).children(recursive=True)
        self._seen.update(children)
        return children
