import pytest

from dtar.config.loading import as_yaml, load_config, with_level
from dtar.config.schema import Config
from dtar.config.sizing import sized_if_known
from dtar.config.stored import stored_config
from dtar.errors import InputError


def test_the_default_is_the_link_level_with_three_objectives():
    config = load_config()

    assert config.train.level == "links"
    assert config.partition.objectives == ("idtr", "imbalance", "cut")
    assert config.partition.pick == "carried"


def test_the_domain_level_has_its_own_defaults():
    config = load_config(None, ["train.level=domains", "train.batch=1000"])
    train = config.train

    assert (train.steps, train.envs, train.batch, train.minibatch) == (300_000, 64, 1000, 512)
    assert (config.agent.hidden, train.entropy, config.partition.pick) == (64, 0.005, "routed")
    assert list(config.tune.space)[-2:] == ["reward.load", "reward.load_exponent"]


@pytest.mark.parametrize("preset", ["paper", "late"])
def test_the_presets_of_the_paper_are_at_domain_level(preset):
    config = load_config(preset)

    assert (config.train.level, config.partition.objectives) == ("domains", ("idtr", "imbalance"))


@pytest.mark.parametrize(
    ("setting", "level"),
    [
        ("reward.load=0.25", "domains"),
        ("agent.head=paper", "domains"),
        ("agent.features=demand", "domains"),
        ("routing.telemetry_delay=5", "domains"),
        ("tune.space.reward.load=null", "domains"),
        ("tune.space.reward.hop_penalty=0.1,0.2", "domains"),
        ("tune.space={train.horizon: [flow, day]}", "domains"),
        ("reward.congestion_ms=5", "links"),
        ("tune.space.reward.congestion_ms=null", "links"),
    ],
)
@pytest.mark.parametrize("is_stored", [False, True])
def test_a_key_of_the_other_level_is_refused_with_the_setting_that_mends_it(
    setting, level, is_stored
):
    other = ["train.level=domains"] * (level == "links")
    before, stored = ([], load_config(None, other)) if is_stored else (other, None)

    with pytest.raises(InputError, match=f"Add --set train.level={level}"):
        load_config(None, [*before, setting], stored)
    mended = load_config(None, [*before, setting, f"train.level={level}"], stored)
    assert mended.train.steps == {"links": 750_000, "domains": 300_000}[level]


def test_a_run_between_cities_takes_the_domain_levels_budget_with_that_level():
    stored = load_config("city-pairs")

    assert stored.train.steps == 2_000_000
    assert load_config(None, ["train.level=domains"], stored).train.steps == 300_000


def test_a_key_at_its_default_fits_either_level():
    settings = ["reward.load=0.5", "agent.features=hop_distance,cost_to_go,demand"]

    assert load_config(None, settings) == Config()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["train.level=links", "reward.load=2"], "reward.load has no effect with .*=links"),
        (["reward.load=-1"], "reward.load is -1, but"),
        (["train.level=link"], "train.level is 'link', but it must be 'links' or 'domains'"),
    ],
)
def test_a_wrong_level_or_value_is_named(settings, message):
    with pytest.raises(InputError, match=message):
        load_config(None, settings)


@pytest.mark.parametrize("level", ["links", "domains"])
def test_a_printed_config_loads_as_it_was(level, tmp_path):
    config = load_config(None, [f"train.level={level}", "routing.telemetry_delay=2"])
    (tmp_path / "all.yaml").write_text(as_yaml(config))

    assert load_config(tmp_path / "all.yaml") == config


def test_a_stored_partition_keeps_its_keys_when_the_level_changes():
    config = with_level(Config(), {"train.level": "domains"}, is_stored=True)

    assert (config.partition, config.train.steps) == (Config().partition, 300_000)


def test_a_stored_config_stands_for_every_key_that_the_command_does_not_set():
    then = ["train.level=domains", "reward.load=1", "baselines.cdpar_gamma=0.99", "seed=4"]
    stored = sized_if_known(load_config("oneweb", then))

    assert load_config("oneweb", ["reward.load=1"], stored) == stored
    assert load_config("iridium", [], stored).constellation.planes == 6


@pytest.mark.parametrize(("batch", "minibatch"), [(2048, 1024), (3, 2), (6000, 6000), (9000, 6000)])
def test_a_small_batch_may_be_given_alone(batch, minibatch):
    assert load_config(None, [f"train.batch={batch}"]).train.minibatch == minibatch


def test_a_small_batch_may_be_given_with_another_level():
    domains = load_config(None, ["train.level=domains"])

    assert load_config(None, ["train.level=domains", "train.batch=256"]).train.minibatch == 128
    assert load_config(None, ["train.batch=256"], domains).train.minibatch == 128
    assert (
        load_config(None, ["train.level=links", "train.batch=900"], domains).train.minibatch == 450
    )


def test_a_minibatch_that_is_given_must_fit_its_batch():
    with pytest.raises(InputError, match="must not exceed batch"):
        load_config(None, ["train.batch=2048", "train.minibatch=6000"])


@pytest.mark.parametrize(("level", "minibatch"), [("links", 512), ("domains", 6000)])
def test_the_other_levels_default_is_a_minibatch_that_was_given(level, minibatch):
    keys = [f"train.level={level}", "train.batch=8000", f"train.minibatch={minibatch}"]
    stored = load_config(None, keys)

    with pytest.raises(InputError, match="must not exceed batch"):
        load_config(None, ["train.batch=256"], stored)


def test_a_key_that_a_folder_lacks_has_its_former_value():
    config = stored_config({"train": {"steps": 5}, "partition": {"pick": "routed"}})

    assert (config.train.level, config.partition.objectives) == ("domains", ("idtr", "imbalance"))
    assert load_config("iridium", stored=config).train.level == "domains"


def test_a_change_of_level_keeps_chosen_values_and_drops_the_former_levels_own_keys():
    stored = load_config(None, ["train.level=domains", "reward.load=2", "agent.hidden=16"])

    config = load_config(None, ["train.level=links"], stored)

    assert (config.reward.load, config.agent.hidden, config.train.envs) == (0.5, 16, 1024)


@pytest.mark.parametrize(
    "key", ["links.capacity_gbps", "ground.capacity_gbps", "traffic.offered_gbps"]
)
@pytest.mark.parametrize("value", ["0", "-1", ".nan", ".inf", "true", "lots", "1e300"])
def test_a_rate_must_be_a_positive_finite_number(key, value):
    with pytest.raises(InputError, match=f"^{key} is "):
        load_config(None, [f"{key}={value}"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            ["links={window_seconds: 0, flows: 3, reports: 4}"],
            r"reports \(4\) must not exceed flows \(3\)",
        ),
        (["links.reports=4"], r"^links.reports has no effect .* Set links.report_seconds instead"),
        (["links.reports=2"], r"^links.reports has no effect .* add links.window_seconds=0"),
        (
            ["links.window_seconds=0", "links.report_seconds=30"],
            r"^links.report_seconds has no effect .* Set links.reports instead",
        ),
        (["train.level=domains", "links.report_seconds=120"], "this config has snapshots"),
        (["links.tick_seconds=0.01"], "Raise tick_seconds"),
        (["links.flows=1000001"], "links.flows is 1000001, but .* 1000000"),
        (["traffic.offered_gbps=file"], "set traffic.demand too"),
    ],
)
def test_link_keys_that_do_not_fit_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        load_config(None, settings)
