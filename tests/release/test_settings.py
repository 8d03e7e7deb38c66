"""Every key, value, preset and flag of release 0.2.0 is still taken, and means the same."""

import json
import re

import pytest
import yaml

from dtar.config.loading import changed_keys, load_config
from dtar.config.sizing import sized_if_known
from dtar.config.stored import stored_config
from tests.release.offered import DEFAULTS, DEFAULTS_FILE, OFFERED, part_of, resolved
from tests.support.commands import settings
from tests.support.in_process import call

# What shapes the results of `dtar run`. The lists of rivals and of the other commands may grow.
RUN_KEYS = [
    key for key in DEFAULTS if not key.startswith(("tune.", "reproduce.", "evaluate.link_routers"))
]
ORBIT_KEYS = [key for key in DEFAULTS if key.startswith("constellation.")]
DOMAIN_LEVEL = settings("train.level=domains")


@pytest.mark.parametrize("key", OFFERED["values"])
def test_a_key_takes_the_values_that_it_took(key):
    level = DOMAIN_LEVEL if key in OFFERED["domain_level_keys"] else []
    if key == "links.reports":  # The changelog's upgrade step: only snapshots have this key.
        level = ["city-pairs"]
    for value in OFFERED["values"][key]:
        assert resolved(*level, *settings(f"{key}={json.dumps(value)}"))[key] == value


def test_a_whole_config_that_the_release_printed_is_read_as_it_is():
    assert part_of(resolved(DEFAULTS_FILE), DEFAULTS) == DEFAULTS


def test_city_pairs_is_the_releases_defaults_but_for_widenings_and_the_routers():
    then = stored_config(yaml.safe_load(DEFAULTS_FILE.read_text()))

    changed = changed_keys(then, sized_if_known(load_config("city-pairs")))

    # These make the routers, DTAR's among them, or are for other commands than `dtar run`.
    others = "routers.", "agent.", "reward.", "train.", "tune.", "reproduce."
    in_the_world = [key for key in changed if not key.startswith(others)]
    # The budget shortens the search only on networks far larger than this one.
    assert in_the_world == [
        "links.widenings",
        "partition.budget_satellites",
        "evaluate.link_routers",
    ]


@pytest.mark.parametrize("preset", OFFERED["presets"])
def test_a_preset_has_the_same_orbits_or_the_same_method(preset):
    keys = RUN_KEYS if preset in ("paper", "late") else ORBIT_KEYS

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
def test_a_key_that_chose_the_domain_level_names_the_setting_that_does_the_same(
    key, value, tmp_path
):
    (tmp_path / "own.yaml").write_text(json.dumps({"extends": "default", key: value}))
    expected = part_of(DEFAULTS | OFFERED["domain_level"] | {key: value}, RUN_KEYS)

    for given in settings(f"{key}={json.dumps(value)}"), [tmp_path / "own.yaml"]:
        assert "--set train.level=domains" in call("config", *given, expect=2).stderr
        assert part_of(resolved(*given, *DOMAIN_LEVEL), RUN_KEYS) == expected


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
            "tune.space.reward.congestion_ms=null",
        )
    )["tune.space"]

    assert [float(value) for value in space["train.clip"]] == [0.1, 0.2, 0.3]
    assert space["train.gamma"] == {"low": 0.5, "high": 0.9, "log": False}
    assert "reward.congestion_ms" not in space


@pytest.mark.parametrize("command", OFFERED["flags"])
def test_a_command_has_its_flags(command):
    listed = re.findall(r"^  (?:-\w, )?(--[\w-]+)", call(command, "-h").stdout, re.MULTILINE)

    assert set(OFFERED["flags"][command]) <= set(listed)
