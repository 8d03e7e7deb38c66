"""Every key, value, preset and flag of release 03bc5d7 is still taken, and means the same."""

import json
import re

import pytest

from tests.release.offered import DEFAULTS, DEFAULTS_FILE, OFFERED, part_of, resolved
from tests.support.commands import settings
from tests.support.in_process import call

# What shapes the results of `dtar run`. The lists of the two other commands may grow.
RUN_KEYS = [key for key in DEFAULTS if not key.startswith(("tune.", "reproduce."))]
NETWORK_KEYS = [
    key for key in DEFAULTS if key.startswith(("constellation.", "ground.", "traffic."))
]


@pytest.mark.parametrize("key", OFFERED["values"])
def test_a_key_takes_the_values_that_it_took(key):
    for value in OFFERED["values"][key]:
        assert resolved(*settings(f"{key}={json.dumps(value)}"))[key] == value


def test_a_whole_config_that_the_release_printed_is_read_as_it_is():
    assert part_of(resolved(DEFAULTS_FILE), DEFAULTS) == DEFAULTS


@pytest.mark.parametrize("preset", OFFERED["presets"])
def test_a_preset_is_the_same_network_or_the_same_method(preset):
    keys = RUN_KEYS if preset in ("paper", "late") else NETWORK_KEYS

    assert part_of(resolved(preset), keys) == part_of(DEFAULTS | OFFERED["presets"][preset], keys)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("reward.load", 0.25),
        ("agent.head", "paper"),
        ("agent.forecast", True),
        ("routing.telemetry_delay", 3),
    ],
)
def test_a_key_of_the_domain_level_brings_that_level_as_released(key, value, tmp_path):
    (tmp_path / "own.yaml").write_text(json.dumps({"extends": "default", key: value}))
    expected = part_of(DEFAULTS | {key: value}, RUN_KEYS)

    assert part_of(resolved(*settings(f"{key}={json.dumps(value)}")), RUN_KEYS) == expected
    assert part_of(resolved(tmp_path / "own.yaml"), RUN_KEYS) == expected


def test_a_file_extends_a_preset_and_its_paths_count_from_its_own_folder(tmp_path):
    (tmp_path / "gateways.csv").write_text("name,lat,lon\nOslo,59.9,10.7\nLima,-12,-77\n")
    (tmp_path / "own.yaml").write_text(
        "extends: oneweb\ntraffic: {cities: gateways.csv}\ntrain: {steps: 1e6}\n"
    )

    config = resolved(tmp_path / "own.yaml", *settings("evaluate.routers=dtar,ecmp"))

    assert config["constellation.per_plane"] == 49
    assert config["traffic.cities"] == str(tmp_path / "gateways.csv")
    assert config["train.steps"] == 1_000_000
    assert config["evaluate.routers"] == ["dtar", "ecmp"]


def test_single_keys_of_the_search_space_are_added_and_taken_out():
    space = resolved(
        *settings(
            "tune.space.train.clip=0.1,0.2,0.3",
            "tune.space.train.gamma={low: 0.5, high: 0.9}",
            "tune.space.reward.load=null",
        )
    )["tune.space"]

    assert [float(value) for value in space["train.clip"]] == [0.1, 0.2, 0.3]
    assert space["train.gamma"] == {"low": 0.5, "high": 0.9, "log": False}
    assert "reward.load" not in space


@pytest.mark.parametrize("command", OFFERED["flags"])
def test_a_command_has_its_flags(command):
    listed = re.findall(r"^  (?:-\w, )?(--[\w-]+)", call(command, "-h").stdout, re.MULTILINE)

    assert set(OFFERED["flags"][command]) <= set(listed)
