"""Runs the `dtar` command in the test's own process, which saves the seconds of a start."""

import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest.mock import patch

import pytest

from dtar.cli import main


class Output(NamedTuple):
    stdout: str
    stderr: str


def call(*arguments, expect=0):
    """Whatever would reach a user as a traceback is raised here."""
    stdout, stderr = io.StringIO(), io.StringIO()
    with (
        patch.object(sys, "argv", ["dtar", *map(str, arguments)]),
        redirect_stdout(stdout),
        redirect_stderr(stderr),
        pytest.raises(SystemExit) as stop,
    ):
        main()
    assert (stop.value.code or 0) == expect, stdout.getvalue() + stderr.getvalue()
    return Output(stdout.getvalue(), stderr.getvalue())


def contents(folder):
    """Every file that a user sees, with its bytes."""
    files = (path for path in folder.rglob("[!.]*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}
