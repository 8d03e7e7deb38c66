"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

ConfigSource = Annotated[
    str | None,
    Argument(
        metavar="[CONFIG]",
        help="A YAML file, or a preset: default, broadband, city-pairs, paper, late, "
        "iridium, oneweb, starlink, kuiper. The first two are the same.",
    ),
]
RunPath = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]
Overrides = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Override one key. May repeat.")
]
Out = Annotated[
    Path | None, Option(metavar="FOLDER", help="Where to write. Default: a new folder in runs/.")
]
Address = Annotated[
    str | None,
    Option(
        metavar="RAY", help="A running Ray cluster: HOST:PORT, or auto. Default: a private Ray."
    ),
]
Resume = Annotated[bool, Option("--resume", help="Go on from what is saved.")]
Force = Annotated[bool, Option("--force", help="Replace the result, and drop the later stages.")]
PolicySource = Annotated[
    str | None,
    Option(
        metavar="POLICY",
        help="Another policy: pretrained, pretrained-domains, or the folder of a run, of a "
        "reproduction's job or of a saved policy.",
    ),
]
Details = Annotated[
    bool, Option("--details", help="Print every table, those of the domain level too.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON.")]
