"""Groups nest to any depth, and a new key needs nothing but its field."""

from typing import Annotated

import pytest
import yaml
from pydantic import Field

from dtar.config.loading import as_yaml, changed_keys, flat_values, load_config, with_values
from dtar.config.marks import ANY_STAGE, LINKS_ONLY, NEW_RUN, DomainDefault, IfNotStored
from dtar.config.schema import Config
from dtar.config.section import FreeGroups, Section
from dtar.config.stored import stored_config
from dtar.config.tree import keys_changed_by, may_change
from dtar.errors import InputError
from tests.support.config_page import expected_page


class Noise(Section):
    heat_ms: Annotated[float, IfNotStored(30)] = Field(12, ge=0)
    """How much."""
    draws: Annotated[tuple[int, ...], NEW_RUN, DomainDefault([7])] = (1,)
    """How often."""
    probes: Annotated[int, LINKS_ONLY] = 8
    """How many."""


class Rivals(FreeGroups):
    """A setting of your own rival."""

    cheap_path: Noise = Field(Noise(), alias="cheap-path")
    slow_path: Annotated[Noise, IfNotStored({"probes": 2})] = Field(
        Noise(draws=(3,)), alias="slow-path"
    )


class Deeper(Config):
    rivals: Annotated[Rivals, ANY_STAGE] = Rivals()


@pytest.fixture
def deeper(monkeypatch):
    for module in "loading", "levels", "stored":
        monkeypatch.setattr(f"dtar.config.{module}.Config", Deeper)


@pytest.mark.usefixtures("deeper")
class TestNestedGroups:
    @pytest.mark.parametrize(
        "setting",
        [
            "rivals.cheap-path.heat_ms=5",
            "rivals.cheap-path={heat_ms: 5}",
            "rivals={cheap-path: {heat_ms: 5}}",
            "rivals={cheap-path.heat_ms: 5}",
        ],
    )
    def test_one_key_is_set_however_it_is_written(self, setting):
        config = load_config(None, [setting])

        assert config.rivals.cheap_path.heat_ms == 5
        assert changed_keys(Deeper(), config) == ["rivals.cheap-path.heat_ms"]

    def test_each_source_replaces_single_keys_and_the_result_can_be_printed(self, tmp_path):
        (tmp_path / "a.yaml").write_text("rivals: {slow-path: {heat_ms: 1}, mine: {a: 1, b: 2}}")
        (tmp_path / "b.yaml").write_text("extends: a.yaml\nrivals: {mine: {b: {x.y: [true]}}}")

        config = load_config(
            tmp_path / "b.yaml", ["rivals.slow-path.draws=4,5", "rivals.mine.c=d,e"]
        )

        assert config.rivals.slow_path == Noise(heat_ms=1, draws=(4, 5))
        own = {"a": 1, "b": {"x.y": [True]}, "c": "d,e"}
        assert config.rivals.model_extra["mine"].model_extra == own
        assert yaml.safe_load(as_yaml(config))["rivals"]["mine"] == own
        (tmp_path / "all.yaml").write_text(as_yaml(config))
        assert load_config(tmp_path / "all.yaml") == config
        assert stored_config(config.model_dump(mode="json")) == config
        assert with_values(Deeper(), flat_values(config)) == config

    def test_a_free_key_that_comes_or_goes_is_a_change(self):
        own = with_values(Deeper(), {"rivals.mine.k": None})

        assert changed_keys(Deeper(), own) == changed_keys(own, Deeper()) == ["rivals.mine.k"]

    @pytest.mark.parametrize(
        ("setting", "message"),
        [
            ("rivals.cheap-path.heat=1", "Did you mean 'rivals.cheap-path.heat_ms'"),
            ("rivals.slow_path.heat_ms=1", "Did you mean 'rivals.slow-path.heat_ms'"),
            ("rivals.cheap-path=1", "a group of keys.* such as rivals.cheap-path.heat_ms"),
            ("rivals.mine=1", "a group of keys.* such as rivals.mine.NAME"),
            ("rivals.mine.a.b=1", "unknown key 'rivals.mine.a.b'"),
            ("rivals..a=1", "unknown key"),
            ("rivals.cheap-path.heat_ms=-1", "^rivals.cheap-path.heat_ms is -1, but"),
            ("rivals.mine.day=2024-03-01", "^rivals.mine.day is .*, but"),
            ("rivals.mine.a=.nan", "^rivals.mine.a.* is nan, but"),
        ],
    )
    def test_a_mistake_is_named(self, setting, message):
        with pytest.raises(InputError, match=message):
            load_config(None, [setting])

    def test_a_stored_run_gets_the_former_value_of_each_key_that_it_lacks(self):
        rivals = stored_config({"rivals": {"cheap-path": {"heat_ms": 4}}}).rivals

        assert rivals.cheap_path == Noise(heat_ms=4)
        assert rivals.slow_path == Noise(heat_ms=30, draws=(3,), probes=2)

    def test_a_key_has_its_level_and_that_levels_default(self):
        assert load_config("paper").rivals.cheap_path.draws == (7,)
        with pytest.raises(InputError, match=r"Add --set train\.level=links"):
            load_config("paper", ["rivals.cheap-path.probes=3"])


def test_a_key_may_change_where_its_group_may_unless_it_says_otherwise():
    assert may_change(Deeper, "rivals.cheap-path.heat_ms", "evaluate")
    assert may_change(Deeper, "rivals.mine.a", "evaluate")
    assert not may_change(Deeper, "rivals.mine.a", "resume")
    assert not may_change(Deeper, "rivals.cheap-path.draws", "evaluate")


@pytest.mark.parametrize(
    ("change", "keys"),
    [
        ("resume", "steps workers gpus threads checkpoint_seconds"),
        ("resume-tune", "workers gpus threads checkpoint_seconds"),
    ],
)
def test_the_training_keys_that_a_resume_may_change(change, keys):
    found = [key for key in keys_changed_by(Config, change) if key.startswith("train.")]

    assert found == [f"train.{key}" for key in keys.split()]


def test_a_group_that_may_change_as_a_whole_is_named_once():
    assert keys_changed_by(Config, "tune")[:4] == ("reward.", "agent.", "train.", "tune.")
    assert {"routing.", "routing.steps"}.isdisjoint(keys_changed_by(Config, "evaluate"))


def test_the_manual_has_a_table_for_each_group():
    page = expected_page(Deeper)

    assert "\n### rivals.slow-path\n" in page
    assert "| `rivals.slow-path.draws` | `[3]` | How often. |" in page
    assert "| `rivals.cheap-path.probes` | `8` | How many. |" in page.split("Link level only:")[-2]
    assert "| `rivals.NAME.KEY` |  | A setting of your own rival. |" in page
