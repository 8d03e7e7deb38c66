"""Ctrl-C and SIGTERM give one line and 130, whatever code they arrive in."""

import signal
import subprocess
import sys

import pytest

# `dtar report` does the work that a test gives it, in a process of its own.
PROGRAM = """
import signal, sys, time, types
from dtar.cli import main

def send():
    signal.raise_signal({number})

def linger():
    time.sleep(20)
    print("It went on.")

def report(_):
    try:
        work()
    finally:
        time.sleep({cleaning})
        print("Cleaned up.")

{work}
import dtar.stages
dtar.stages.pipeline = types.SimpleNamespace(report=report)
sys.argv = ["dtar", "report", "run"]
main()
"""
PLAIN = "def work(): send(); linger()"
SWALLOWED = """
def work():
    try: send()
    except BaseException: pass
    linger()
"""
CHANGED = """
def work():
    try: send()
    except KeyboardInterrupt: raise SystemError("returned a result with an exception set")
"""
IN_A_DESTRUCTOR = """
class Garbage:
    def __del__(self): send()

def work(): Garbage(); linger()
"""
HELD = """
from dtar.cluster.session.cleanup import signals_held

def work():
    try: send()
    except KeyboardInterrupt: pass
    with signals_held():
        time.sleep(0.5)
        print("Undisturbed.")
    linger()
"""
# The signal comes while the kernel runs, so Python first sees it when numba wraps the results.
IN_A_KERNEL = """
import ctypes, numba, numpy as np

native_raise = getattr(ctypes.CDLL(None), "raise")
native_raise.argtypes, native_raise.restype = [ctypes.c_int], ctypes.c_int

@numba.njit
def kernel(number):
    native_raise(number)
    return np.empty(1), np.empty(2)

def work():
    kernel(signal.SIGTERM.value)
    linger()
"""


def assert_interrupted(work, printed="", number=signal.SIGINT, cleaning=0):
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM.format(work=work, number=int(number), cleaning=cleaning)],
        capture_output=True,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, done.stderr) == (130, "Interrupted.\n")
    assert done.stdout == f"{printed}Cleaned up.\n"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_either_signal_lets_a_slow_cleanup_finish(number):
    assert_interrupted(PLAIN, number=number, cleaning=0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    "work",
    [SWALLOWED, CHANGED, IN_A_DESTRUCTOR, IN_A_KERNEL],
    ids=["swallowed", "changed", "destructor", "kernel"],
)
def test_a_library_cannot_lose_an_interruption_or_crash_on_it(work):
    assert_interrupted(work)


def test_it_waits_for_a_block_that_holds_signals():
    assert_interrupted(HELD, "Undisturbed.\n")


def test_it_waits_for_an_import(tmp_path):
    (tmp_path / "library.py").write_text("import __main__\n__main__.send()\nprint('Imported.')")
    work = f"def work(): sys.path.append({str(tmp_path)!r}); import library; linger()"
    assert_interrupted(work, "Imported.\n")
