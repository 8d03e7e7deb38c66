"""Small runs for the link level, made without Ray."""

from dtar.stages import pipeline
from tests.support.commands import SMALL

BRIEF = (
    *(setting for setting in SMALL if setting != "train.level=domains"),
    "partition.method=uniform",
    "routing.steps=6",
    "links.flows=200",
    "evaluate.episodes=1",
    "evaluate.snapshots=2",
    "evaluate.routers=[dtar,dijkstra]",
    "evaluate.link_routers=[summary-cost,flat-live,optimum]",
)


def partitioned(path, *settings):
    return pipeline.run(None, path, pipeline.Request((*BRIEF, *settings)), whole=False)
