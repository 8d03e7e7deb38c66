"""`dtar` on the cluster that this script is sent to, by `ray submit` or `ray job submit`.

It takes the arguments of `dtar`, adds `--address auto` where the command has that option, and
sees to it that the results outlive the job.
"""

import sys

from typer.main import get_group

from dtar.cli import INPUT_MISTAKE, main
from dtar.cli.commands import app
from dtar.cluster.job_paths import with_kept_paths
from dtar.errors import InputError
from dtar.progress import say


def for_the_cluster(arguments: list[str]) -> list[str]:
    command = get_group(app).commands.get(arguments[0]) if arguments else None
    if command is None:
        return arguments
    takes_address = any("--address" in option.opts for option in command.params)
    # First, so that an address of the user's own wins.
    address = ["--address", "auto"] if takes_address else []
    return [arguments[0], *address, *with_kept_paths(command, arguments[1:])]


if __name__ == "__main__":
    try:
        sys.argv[1:] = for_the_cluster(sys.argv[1:])
    except InputError as error:
        say(f"error: {error}")
        sys.exit(INPUT_MISTAKE)
    main()
