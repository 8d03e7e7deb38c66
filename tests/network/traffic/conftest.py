import pytest

from dtar.config.loading import load_config
from dtar.network.build import build_network
from tests.support.commands import SMALL

KEYS = {"cities": "traffic.cities", "demand": "traffic.demand", "gateways": "ground.gateways"}


@pytest.fixture
def network_of(tmp_path):
    """A small network, with files of the given texts."""

    def network(*settings, literal=False, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
            settings += (f"{KEYS[name]}={tmp_path / name}.csv",)
        config = load_config(None, [*SMALL, "routing.steps=6", *settings])
        return build_network(config, literal=literal)

    return network
