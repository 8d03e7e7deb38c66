import ast
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dtar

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


KERNEL = """
from dtar.compiled import compiled
from dtar.constant import EXPONENT

@compiled
def power(base):
    return base**EXPONENT
"""
CALL = "from dtar.kernel import power; print(power({}), len(power.stats.cache_hits))"


@pytest.fixture
def install(tmp_path):
    """A package with DTAR's compiling, and a kernel that takes a constant from another file."""
    package = tmp_path / "dtar"
    package.mkdir()
    for name in ("compiled.py", "kernel_cache.py"):
        shutil.copy(Path(dtar.__file__).with_name(name), package)
    for name, text in (("__init__", ""), ("kernel", KERNEL), ("constant", "EXPONENT = 2")):
        (package / f"{name}.py").write_text(text)
    return package


def started(package, base=3, before=None, **variables):
    environment = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", CALL.format(base)],
        cwd=package.parent,
        env=environment | variables,
        stdout=subprocess.PIPE,
        preexec_fn=before,
        text=True,
    )


def value_and_hits(*arguments, **variables):
    return started(*arguments, **variables).communicate()[0].split()


def test_an_upgrade_of_another_file_is_compiled_anew_and_the_old_code_goes(install):
    assert [value_and_hits(install) for _ in range(2)] == [["9", "0"], ["9", "1"]]
    (install / "constant.py").write_text("EXPONENT = 3")
    assert value_and_hits(install) == ["27", "0"]
    [kept] = install.rglob("*.nbc")
    kept.write_bytes(kept.read_bytes()[:-100] + bytes(100))
    assert value_and_hits(install) == ["27", "0"]


@pytest.mark.slow
def test_first_runs_at_once_keep_each_variant_apart(install):
    bases = {"3": "9", "1.5": "2.25", "2j": "(-4+0j)"}
    for hits in ("0", "1"):
        runs = [started(install, base) for base in bases]
        assert [run.communicate()[0].split() for run in runs] == [[v, hits] for v in bases.values()]


@pytest.mark.slow
def test_a_full_disk_costs_only_the_cache(install):
    def full():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    assert value_and_hits(install, 3, full) == ["9", "0"]
    assert not [path for path in (install / "__pycache__").rglob("*") if path.is_file()]


@pytest.mark.slow
def test_an_install_that_cannot_be_written_caches_elsewhere_or_not_at_all(install, tmp_path):
    # A file in the folder's place bars root too.
    (install / "__pycache__").touch()
    home = {"HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert [value_and_hits(install, **home) for _ in range(2)] == [["9", "0"], ["9", "1"]]
    nowhere = dict.fromkeys(home, str(install / "__pycache__"))
    assert value_and_hits(install, **nowhere) == ["9", "0"]


def test_no_kernel_returns_a_named_tuple():
    named, returned = set(), {}
    for folder, _, names in os.walk(Path(dtar.__file__).parent, followlinks=True):
        for name in (name for name in names if name.endswith(".py")):
            for node in ast.walk(ast.parse(Path(folder, name).read_bytes())):
                if isinstance(node, ast.ClassDef) and "NamedTuple" in map(ast.unparse, node.bases):
                    named.add(node.name)
                marks = set(map(ast.unparse, getattr(node, "decorator_list", ())))
                if marks & {"compiled", "vectorised", "inlined"}:
                    returned[node.name] = {getattr(n, "id", "") for n in ast.walk(node.returns)}
    assert "Paths" in named and "follow_corridors" in returned
    assert not [kernel for kernel, kinds in returned.items() if kinds & named]
