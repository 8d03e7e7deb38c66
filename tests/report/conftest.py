import pytest

from dtar.stages import pipeline
from tests.support.commands import SMALL


@pytest.fixture(scope="session")
def untrained_run(tmp_path_factory):
    """Makes a small run without Ray, and evaluates it if `evaluation` holds any settings."""

    def make(*settings, evaluation=(), name="run"):
        path = tmp_path_factory.mktemp("report") / name
        request = pipeline.Request((*SMALL, "partition.method=uniform", *settings))
        folder = pipeline.run(None, path, request, whole=False)
        return pipeline.evaluate(path, evaluation) if evaluation else folder

    return make
