"""Writes that fail, and processes that die, at a chosen point."""

import os
import resource
import signal
import sys
from contextlib import contextmanager
from itertools import count

CHANGES_TO_FILES = ("open", "os.rename", "os.remove", "os.rmdir", "os.mkdir")


@contextmanager
def room_for_files_of(size):
    """The system refuses to make any file larger than `size` bytes."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def is_killed_before_step(step, work):
    """Does `work` in a child that gets SIGKILL before its `step`th access to a file, if any."""
    if (child := os.fork()) == 0:
        steps, code = count(), 1

        def die(event, _):
            if event in CHANGES_TO_FILES and next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)

        try:
            sys.addaudithook(die)
            work()
            code = 0
        finally:
            os._exit(code)
    code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert code in (0, -signal.SIGKILL)
    return code != 0
