"""Compares a folder with the one of `stored/` that is named `released`."""

import shutil

import numpy as np
import pandas as pd
import pytest
from safetensors.numpy import load_file

from tests.release.folders import STORED
from tests.release.rounding import ROUNDS_ALIKE
from tests.support.in_process import call

PARTITION = "satellites", "links", "front"
EVALUATION = "episodes", "link_episodes"


def assert_same_tables(folder, released, *tables, rtol=1e-6, timed=True, new_rows=0):
    """In the columns that the release wrote."""
    for name in tables:
        old = pd.read_parquet(STORED / released / f"{name}.parquet")
        old = old if timed else old.drop(columns="seconds")
        new = pd.read_parquet(folder / f"{name}.parquet")[old.columns]
        assert len(new) == len(old) + new_rows, name
        if name == "link_episodes" and not ROUNDS_ALIKE:
            peaks = [table.pop("link_peak_load").mean() for table in (new, old)]
            assert peaks[0] == pytest.approx(peaks[1], rel=0.05)
        pd.testing.assert_frame_equal(new.head(len(old)), old, rtol=rtol, obj=name)


def assert_same_partition(folder, released):
    """Where ties fall otherwise, the search must still reach as far."""
    if ROUNDS_ALIKE:
        assert_same_tables(folder, released, *PARTITION)
    else:
        new, old = (pd.read_parquet(run / "front.parquet") for run in (folder, STORED / released))
        assert new["idtr"].max() == pytest.approx(old["idtr"].max(), abs=0.15)
        assert new["imbalance"].min() == pytest.approx(old["imbalance"].min(), abs=0.15)


def assert_same_run(folder, released):
    """The partition, the training, the weights and the episodes. Needs a running Ray."""
    assert_same_partition(folder, released)
    if not ROUNDS_ALIKE:
        shutil.copy(STORED / released / "satellites.parquet", folder)
        call("train", folder, "--force")
        call("evaluate", folder)
    assert_same_tables(folder, released, "training", rtol=2e-3, timed=False)
    new, old = (
        load_file(run / "policy/weights.safetensors") for run in (folder, STORED / released)
    )
    assert new.keys() == old.keys()
    gaps = np.concatenate([np.abs(new[name] - old[name]).ravel() for name in old])
    # Where a gradient is zero but for rounding, Adam makes a step of it that depends on the CPU.
    assert np.quantile(gaps, 0.9) < 1e-5
    assert_same_tables(folder, released, *EVALUATION)
