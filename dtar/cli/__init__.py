"""The `dtar` command."""

import atexit
import errno
import gc
import io
import sys
from typing import NoReturn

from dtar.cli.commands import app
from dtar.cli.interruption import INTERRUPTED, interruptible
from dtar.cli.output import explained_output
from dtar.errors import InputError, RunError

INPUT_MISTAKE, RUN_FAILED = 2, 1
OBJECTS_BETWEEN_COLLECTIONS = 50_000
TORCH_ALLOCATOR = "DefaultCPUAllocator"
RESUMED_BY = {"train": "--resume"} | dict.fromkeys(
    ("run", "partition", "tune", "study", "reproduce"), "--out FOLDER --resume"
)


def main() -> None:
    # Python would search the libraries' objects for garbage all through their import, and again
    # at the exit. That is a fifth of a short command's time.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    for stream in sys.stdout, sys.stderr:
        # A letter that the terminal lacks is then spelt out as \u0121, and ends no command.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with interruptible(), explained_output():
            app(prog_name="dtar")
    except InputError as error:
        _fail(f"error: {error}", INPUT_MISTAKE)
    except RunError as error:
        _fail(f"error: {error}", RUN_FAILED)
    except (MemoryError, OSError, RuntimeError) as error:
        if not (shortage := _shortage(error)):
            raise
        _fail(f"error: {shortage}", RUN_FAILED)
    except SystemExit as stop:
        if stop.code == INTERRUPTED:
            flags = RESUMED_BY.get("".join(sys.argv[1:2]))
            hint = f" With {flags}, the command goes on from what is saved." if flags else ""
            _fail(f"Interrupted.{hint}", INTERRUPTED)
        raise


def _shortage(error: Exception) -> str | None:
    """What the machine has run out of, if that is the cause."""
    number = getattr(error, "errno", None)
    # torch has no class of its own for it.
    if isinstance(error, MemoryError) or number == errno.ENOMEM or TORCH_ALLOCATOR in str(error):
        return (
            "Out of memory. What was saved before is kept. Free some, or ask for less: fewer "
            "links.flows, a lower routing.max_hops, or a smaller train.batch."
        )
    if isinstance(error, OSError) and number in (errno.ENOSPC, errno.EDQUOT):
        return f"Could not write {error.filename or 'a file'}: {error.strerror}."
    return None


def _fail(message: str, code: int) -> NoReturn:
    from dtar.progress import say

    say(message)
    sys.exit(code)
