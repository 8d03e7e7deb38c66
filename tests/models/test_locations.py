import pytest

from dtar.config.loading import load_config
from dtar.models.locations import DESCRIPTION, evaluated_policy, policy_location, seen_from
from dtar.runs.folder import RunFolder


@pytest.mark.parametrize("level", ["links", "domains"])
def test_only_a_run_of_the_domain_level_keeps_the_former_pretrained_policy(level, tmp_path):
    folder = RunFolder.create(tmp_path, load_config(None, [f"train.level={level}"]))
    folder.finish("evaluate", policy="pretrained-domains", policy_level="domains")

    assert policy_location(folder, "pretrained").name == level


@pytest.mark.parametrize("from_inside", [False, True])
def test_an_own_policy_with_a_shipped_name_stays_the_users(from_inside, tmp_path, monkeypatch):
    RunFolder.create(tmp_path / "run", load_config())
    own = tmp_path / "run" / "pretrained"
    own.mkdir()
    (own / DESCRIPTION).touch()
    monkeypatch.chdir(own.parent if from_inside else tmp_path)
    folder = RunFolder.open("." if from_inside else "run")
    folder.finish("evaluate", policy=seen_from(folder, str(own)), policy_level="links")

    assert policy_location(folder, evaluated_policy(folder)).resolve() == own
