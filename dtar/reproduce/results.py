"""The results of all finished jobs, as one table of each kind."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from dtar.reproduce.folder import ReproductionFolder, damaged

# The columns that each table has even when no job has given it a row.
COLUMNS = {
    "episodes": ["router", "scenario", "episode"],
    "link_episodes": ["router", "episode"],
    "training": ["router", "steps", "seconds", "reward"],
    "bounds": ["scenario", "episode", "bound"],
}


def gathered(folder: ReproductionFolder, jobs: Sequence[dict[str, Any]], name: str) -> pd.DataFrame:
    """The table `name` of every job that has one, with `variant` and `seed` in front."""
    tables = []
    for job in jobs:
        path = folder.job_path(job["name"]) / f"{name}.parquet"
        if path.exists():
            try:
                table = pd.read_parquet(path)
            except (OSError, ValueError):
                raise damaged(path) from None
            table = table.assign(variant=table.get("variant", job["variant"]), seed=job["seed"])
            tables.append(table[list(dict.fromkeys(["variant", "seed", *table]))])
    if not tables:
        return pd.DataFrame(columns=["variant", "seed", *COLUMNS[name]])
    return pd.concat(tables, ignore_index=True)
