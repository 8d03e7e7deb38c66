"""Progress on a terminal, while everything else goes to the log."""

import os
import pty
import subprocess
import sys
from contextlib import suppress

BARS = """
import os, sys
from pathlib import Path
from dtar.cluster.session.log_redirect import log_redirected
from dtar.progress import progress, say

log = Path(sys.argv[1]) if sys.argv[1:] else None
with progress("Outer", 1, "runs") as finish, log_redirected(log):
    with progress("Inner", 7, "steps") as advance:
        print("noise", file=sys.stderr)
        print("result")
        say("a note")
        advance(7)
    finish(1)
"""


def on_terminal(*arguments):
    ours, theirs = pty.openpty()
    command = sys.executable, "-c", BARS, *arguments
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # Linux ends a terminal's output with an error.
            while part := os.read(ours, 4096):
                shown += part
    os.close(ours)
    assert process.returncode == 0, shown
    return shown.decode()


def test_bars_and_notes_reach_the_terminal_and_nothing_else_does(tmp_path):
    (log := tmp_path / "ray.log").write_text("earlier\n")
    shown = on_terminal(log)
    for text in "7/7", "1/1", "a note", "Inner: done":
        assert text in shown
    assert "noise" not in shown
    assert sorted(log.read_text().split()) == ["earlier", "noise", "result"]


def test_without_a_log_results_are_shown_and_noise_is_dropped():
    shown = on_terminal()
    assert "result" in shown
    assert "a note" in shown
    assert "noise" not in shown
