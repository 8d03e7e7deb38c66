"""`--plugin`, which every command takes."""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup
from typer.main import get_command

from dtar.plugins import load_file


def _load(files: list[Path] | None) -> None:
    for file in files or ():
        load_file(Path(file))


def _declaration(
    plugin: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE",
            help="A Python file that registers routers or encoders of your own. May repeat.",
            callback=_load,
            expose_value=False,
        ),
    ] = None,
) -> None: ...


class CommandsWithPlugins(TyperGroup):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Typer makes an option only from a function's signature.
        declared = typer.Typer(add_completion=False)
        declared.command()(_declaration)
        option = get_command(declared).params
        for command in self.commands.values():
            command.params += option
