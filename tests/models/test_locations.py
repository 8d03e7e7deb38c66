import pytest

from dtar.config.loading import load_config
from dtar.models.locations import policy_location
from dtar.runs.folder import RunFolder


@pytest.mark.parametrize("level", ["links", "domains"])
def test_only_a_run_of_the_domain_level_keeps_the_former_pretrained_policy(level, tmp_path):
    folder = RunFolder.create(tmp_path, load_config(None, [f"train.level={level}"]))
    folder.finish("evaluate", policy="pretrained-domains", policy_level="domains")

    assert policy_location(folder, "pretrained").name == level
