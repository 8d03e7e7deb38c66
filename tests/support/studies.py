"""Studies on a tiny network."""

from tests.support.commands import SMALL_LINKS

TINY = (
    *SMALL_LINKS,
    "partition.method=uniform",
    "routing.steps=4",
    "evaluate.episodes=1",
    "evaluate.snapshots=2",
    "evaluate.routers=summary-cost",
    "evaluate.link_routers=[]",
)


def study_file(folder, designs, *keys):
    file = folder / "study.yaml"
    file.write_text(
        "".join(["study:\n", *(f"  {key}\n" for key in (*keys, f"designs: {designs}"))])
    )
    return file
