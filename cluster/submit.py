"""`dtar` on the cluster that this script is sent to, by `ray submit` or `ray job submit`.

It takes the arguments of `dtar`, and adds `--address auto` where the command has that option.
"""

import json
import os
import sys
from pathlib import Path

from typer.main import get_group

from dtar.cli import main
from dtar.cli.commands import app
from dtar.cluster.session.ray_names import JOB_CONFIG


def with_address(arguments: list[str]) -> list[str]:
    command = get_group(app).commands.get(arguments[0]) if arguments else None
    if command is None or all("--address" not in option.opts for option in command.params):
        return arguments
    # First, so that an address of the user's own wins.
    return [arguments[0], "--address", "auto", *arguments[1:]]


def keep_runs() -> None:
    """Ray deletes a job's uploaded folder, so `runs` there becomes a link to `~/runs`."""
    job = json.loads(os.environ.get(JOB_CONFIG, "{}"))
    if "working_dir" in (job.get("runtime_env") or {}) and not os.path.lexists("runs"):
        kept = Path.home() / "runs"
        kept.mkdir(exist_ok=True)
        Path("runs").symlink_to(kept)


if __name__ == "__main__":
    keep_runs()
    sys.argv[1:] = with_address(sys.argv[1:])
    main()
