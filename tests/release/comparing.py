"""Compares a folder with the one of `stored/` that is named `released`."""

import json

import pandas as pd

from tests.release.folders import STORED
from tests.release.offered import dotted, part_of

# The demand is the same but for rounding. But rounding also decides between two paths of one
# length, and so each router's means may move by this share.
DEMAND_TOLERANCE, ROUTING_TOLERANCE = 1e-6, 0.03
# For each table: what names a row, the columns of the demand, and those of a router's figures.
FIGURES = {
    "episodes": (["scenario", "episode"], [], ["cv", "peak_load", "hops", "success_rate"]),
    "link_episodes": (["episode"], [], ["path_delay_ms", "stretch", "success_rate"]),
    "throughput": (
        ["scenario", "snapshot", "step"],
        ["offered_gbps", "ground_blocked_gbps", "local_gbps", "routed_gbps"],
        ["carried_gbps", "path_delay_ms"],
    ),
}


def record_of(folder):
    return json.loads((folder / "run.json").read_text())


def assert_same_settings(folder, released):
    old = dotted(record_of(STORED / released)["config"])
    assert part_of(dotted(record_of(folder)["config"]), old) == old


def assert_kept(folder, released, pattern="*.parquet"):
    """These files of the release are there as they were."""
    files = list((STORED / released).glob(pattern))
    assert files
    for file in files:
        assert (folder / file.relative_to(STORED / released)).read_bytes() == file.read_bytes(), (
            file
        )


def assert_same_figures(folder, released, without=()):
    """For the release's routers. A table may have gained columns, and rows of other routers."""
    names = [name for name in FIGURES if (STORED / released / f"{name}.parquet").exists()]
    assert names
    for name in names:
        row, demand, figures = FIGURES[name]
        old, new = (pd.read_parquet(run / f"{name}.parquet") for run in (STORED / released, folder))
        # A reproduction's job names its variant, and a level that it left out has no rows.
        assert set(old) - {"variant"} <= set(new), name
        if old.empty and new.empty:
            continue
        routers = set(old["router"]) - set(without)
        old, new = (
            table[table["router"].isin(routers)].set_index(["router", *row]).sort_index()
            for table in (old, new)
        )
        pd.testing.assert_frame_equal(new[demand], old[demand], rtol=DEMAND_TOLERANCE, obj=name)
        old, new = (table.groupby("router")[figures].mean() for table in (old, new))
        pd.testing.assert_frame_equal(new, old, rtol=ROUTING_TOLERANCE, obj=name)
