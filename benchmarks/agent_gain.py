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


def mlp_rows(path: Path, settings: dict[str, Any]) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(path, Path(scratch, "run"))
        pipeline.train(copy, pipeline.Request(["agent.encoder=mlp"], force=True))
        return load_run(copy).throughput({MLP: AGENT}, settings=settings)


def played(
    path: Path, rivals: Sequence[str], policy: str | None, settings: dict[str, Any]
) -> pd.DataFrame:
    run = load_run(path)
    together = {name: name for name in (AGENT, *rivals) if name not in (WIDE_PROBING, MLP)}
    tables = [run.throughput(together, policy=policy, settings=settings)]
    if WIDE_PROBING in rivals:
        wide = settings | {"routers.flat-probing.paths": 32}
        tables.append(run.throughput({WIDE_PROBING: "flat-probing"}, settings=wide))
    if MLP in rivals:
        tables.append(mlp_rows(path, settings))
    return pd.concat(tables).assign(seed=run.config.seed)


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
