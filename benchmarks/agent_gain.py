"""What the agent serves beyond its rivals, on the evaluation windows of finished runs.

The runs are of one network, each with a seed of its own. They are only read.
"""

import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks import gains, measuring
from dtar.api import load_run
from dtar.catalogue.routers import AGENT
from dtar.config.loading import parse_overrides
from dtar.stages import pipeline

MLP, WIDE_PROBING = "mlp", "flat-probing-32"
RIVALS = "flat-probing", WIDE_PROBING, "summary-cost", "rehearsal-cost", MLP


def rival_rows(path: Path, rival: str, settings: dict[str, Any]) -> pd.DataFrame:
    if rival == MLP:
        with tempfile.TemporaryDirectory() as scratch:
            copy = shutil.copytree(path, Path(scratch, "run"))
            pipeline.train(copy, pipeline.Request(["agent.encoder=mlp"], force=True))
            return load_run(copy).throughput({rival: AGENT}, settings=settings)
    if rival == WIDE_PROBING:
        settings = settings | {"routers.flat-probing.paths": 32}
        return load_run(path).throughput({rival: "flat-probing"}, settings=settings)
    return load_run(path).throughput({rival: rival}, settings=settings)


def played(
    path: Path, rivals: Sequence[str], policy: str | None, settings: dict[str, Any]
) -> pd.DataFrame:
    run = load_run(path)
    own = run.throughput({AGENT: AGENT}, policy=policy, settings=settings)
    others = [rival_rows(path, rival, settings) for rival in rivals]
    return pd.concat([own, *others]).assign(seed=run.config.seed)


def main() -> None:
    parser = gains.runs_parser(__doc__)
    parser.add_argument("--policy", help="another policy than each run's own, such as pretrained")
    parser.add_argument(
        "--rivals",
        nargs="+",
        choices=RIVALS,
        default=RIVALS,
        help=f"{MLP} is an agent with an MLP for the GAT, which is trained for each run",
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="as for `dtar evaluate`"
    )
    arguments = parser.parse_args()
    settings = parse_overrides(arguments.set)
    tables = [
        played(path, arguments.rivals, arguments.policy, settings)
        for path in gains.one_for_each_seed(arguments.runs)
    ]
    table = pd.concat(tables).set_index(gains.WINDOW)
    own, results = table[table["router"] == AGENT], {}
    for rival in arguments.rivals:
        theirs = table[table["router"] == rival]
        results |= gains.show_gains(f"{AGENT} over {rival}", own, theirs)
    measuring.finish(results, arguments.json)


if __name__ == "__main__":
    main()
