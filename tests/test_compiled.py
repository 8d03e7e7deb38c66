import os
import subprocess
import sys
from pathlib import Path

import pytest

# A short search hides the difference: it takes many moves for a last bit to decide one.
SEARCH = """
from dtar.config.loading import load_config
from dtar.network.build import build_network
from dtar.partition.offspring import InProcess
from dtar.stages.partitioning import Partitioning
keys = ["traffic.motion=frozen", "partition.pick=equal"]
front = Partitioning(build_network(load_config(None, keys))).choose(InProcess()).front
print(front.scores.tolist())
"""


@pytest.mark.slow
def test_the_first_search_after_an_install_finds_the_same_front_as_the_next(tmp_path):
    def search():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        root = Path(__file__).parents[1]
        return subprocess.check_output([sys.executable, "-c", SEARCH], env=environment, cwd=root)

    freshly_compiled = search()
    assert list(tmp_path.rglob("*anneal*.nbc"))
    assert search() == freshly_compiled
