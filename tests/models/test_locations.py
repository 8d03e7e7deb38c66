import pytest

from dtar.config.loading import load_config
from dtar.models.locations import evaluated_policy, policy_location, seen_from
from dtar.runs.folder import RunFolder
from dtar.runs.layout import DESCRIPTION


@pytest.mark.parametrize(
    ("facts", "level"), [({}, "domains"), ({"policy_level": "links"}, "links")]
)
def test_a_record_keeps_the_agent_that_pretrained_meant_when_it_was_written(facts, level, tmp_path):
    made = RunFolder.create(tmp_path, load_config(None, ["train.level=domains"]))
    made.finish("evaluate", overrides={}, policy="pretrained", **facts)
    folder = RunFolder.open(tmp_path)

    assert policy_location(folder, evaluated_policy(folder)).name == level
    assert policy_location(folder, "pretrained").name == "links"


@pytest.mark.parametrize("from_inside", [False, True])
def test_an_own_policy_with_a_shipped_name_stays_the_users(from_inside, tmp_path, monkeypatch):
    RunFolder.create(tmp_path / "run", load_config())
    own = tmp_path / "run" / "pretrained"
    own.mkdir()
    (own / DESCRIPTION).touch()
    monkeypatch.chdir(own.parent if from_inside else tmp_path)
    folder = RunFolder.open("." if from_inside else "run")
    folder.finish("evaluate", policy=seen_from(folder.path, str(own)), policy_level="links")

    assert policy_location(folder, evaluated_policy(folder)).resolve() == own
