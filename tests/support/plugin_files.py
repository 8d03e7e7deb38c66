"""The examples that are plug-ins, and packages that offer entry points."""

from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"
LIGHT_PATH = EXAMPLES / "own_router/light_path.py"
SHORTEST, K_SHORTEST = EXAMPLES / "shortest_path.py", EXAMPLES / "k_shortest.py"
SAGE = EXAMPLES / "sage_encoder.py"


def given(*files):
    return [word for file in files for word in ("--plugin", file)]


def write_package(folder, package, group, entry):
    """It is installed wherever `folder` is on the path."""
    info = folder / f"{package}-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[dtar.{group}]\n{entry}\n")
