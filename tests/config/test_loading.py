import pytest
import yaml

from dtar.config.loading import as_yaml, load_config, preset_names
from dtar.config.sizing import sized_if_known
from dtar.config.yaml_text import parse_yaml
from dtar.errors import InputError

DOCUMENTED = """
seed: 0
constellation: {planes: 12, per_plane: 24, altitude_km: 1450, inclination_deg: 89,
                pattern: delta, phasing: 1, elements: null, shell: null}
links: {capacity_gbps: 10, widenings: 3, window_seconds: 240, tick_seconds: 15, flow_seconds: 240,
        warm_up_seconds: 240, report_seconds: 120}
ground: {min_elevation_deg: 25, max_range_km: null, capacity_gbps: 50, access: joint,
         gateways: builtin}
traffic: {cities: null, demand: null, motion: orbiting}
partition: {method: nsga2, domains: 18, population: 100, generations: 200}
routing: {steps: 144, flows_per_step: 3, max_hops: 9, load_decay: 0.95, telemetry_delay: 0}
train: {fast: true}
evaluate: {episodes: 24, trace: false,
           routers: [dtar, dijkstra, dijkstra-static, ecmp, least-loaded, marginal-cost]}
"""


def written(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def test_the_documented_keys_have_their_documented_defaults(tmp_path):
    defaults = sized_if_known(load_config())

    assert load_config(written(tmp_path / "a.yaml", DOCUMENTED)) == defaults


def test_the_paper_preset_has_the_papers_operators_reward_and_training():
    config = load_config("paper")
    search, train = config.partition, config.train
    assert (search.local_search, search.pick, config.reward.load) == (0, "equal", 0)
    assert (search.orbit_mutation, search.traffic_mutation) == (0.6, 0.2)
    assert (train.steps, train.batch, train.epochs) == (2_500_000, 4096, 10)
    assert (train.gamma, train.gae_lambda, train.clip) == (0.99, 0.95, 0.2)


@pytest.mark.parametrize("preset", preset_names())
def test_a_printed_config_loads_as_itself(preset, tmp_path):
    config = sized_if_known(load_config(preset))
    assert load_config(written(tmp_path / "printed.yaml", as_yaml(config))) == config


def test_each_source_replaces_single_keys_of_the_one_before(tmp_path):
    text = "extends: iridium\nseed: 3\nconstellation: {planes: 7, altitude_km: 800}"
    config = load_config(written(tmp_path / "a.yaml", text), ["constellation.planes=8"])
    shape = config.constellation
    assert (config.seed, shape.planes, shape.altitude_km, shape.per_plane) == (3, 8, 800, 11)


def test_of_a_list_of_bases_the_later_wins_and_each_keeps_its_own_folder(tmp_path):
    gateways = written(tmp_path / "base" / "gateways.csv", "")
    written(tmp_path / "base" / "a.yaml", "ground: {gateways: gateways.csv}\nseed: 4")
    text = "extends: [oneweb, broadband, starlink, base/a.yaml]\nseed: 5"
    config = load_config(written(tmp_path / "b.yaml", text))
    assert (config.constellation.planes, config.links.capacity_gbps, config.seed) == (72, 10, 5)
    assert (config.ground.gateways, config.ground.access) == (str(gateways), "joint")


def test_city_pairs_gives_a_preset_of_orbits_the_former_world(tmp_path):
    config = load_config(written(tmp_path / "a.yaml", "extends: [oneweb, city-pairs]"))
    orbits, former = load_config("oneweb"), load_config("city-pairs")

    assert (orbits.ground.access, orbits.links.window_seconds) == ("joint", 240)
    assert (config.ground.access, config.links.window_seconds) == ("nearest", 0)
    assert config == former.model_copy(update={"constellation": orbits.constellation})


def test_broadband_is_the_defaults():
    assert load_config("broadband") == load_config()


def test_builtin_names_no_file_and_two_bases_may_share_one(tmp_path):
    written(tmp_path / "a.yaml", "extends: broadband")
    config = load_config(written(tmp_path / "b.yaml", "extends: [a.yaml, broadband]"))
    assert config.ground.gateways == "builtin" and config == load_config("broadband")


def test_a_file_is_found_beside_the_config_that_names_it(tmp_path):
    cities = written(tmp_path / "base" / "cities.csv", "")
    written(tmp_path / "base" / "a.yaml", "traffic: {cities: cities.csv}")
    config = load_config(written(tmp_path / "b.yaml", "extends: base/a.yaml"))
    assert config.traffic.cities == str(cities)


def test_domains_and_hops_follow_the_constellation_unless_they_are_set():
    large = sized_if_known(load_config("starlink", ["train.level=domains"]))
    assert large.partition.domains == 1584 // 16 and large.routing.max_hops > 9
    chosen = sized_if_known(load_config("starlink", ["partition.domains=5", "routing.max_hops=2"]))
    assert (chosen.partition.domains, chosen.routing.max_hops) == (5, 2)


@pytest.mark.parametrize(
    ("preset", "domains", "max_hops"),
    [("iridium", 4, 9), ("default", 18, 9), ("oneweb", 18, 11), ("starlink", 18, 10)],
)
def test_at_link_level_a_larger_network_gets_larger_domains(preset, domains, max_hops):
    config = sized_if_known(load_config(preset))
    assert (config.partition.domains, config.routing.max_hops) == (domains, max_hops)


@pytest.mark.parametrize(
    ("satellites", "domains", "limits"), [(288, 18, (8, 24)), (35, 4, (5, 13)), (7, 6, (1, 2))]
)
def test_sizes_stay_between_half_and_one_and_a_half_of_the_mean(satellites, domains, limits):
    assert load_config().partition.size_limits(satellites, domains) == limits


@pytest.mark.parametrize(
    ("text", "number"),
    [("3e-4", 0.0003), ("2.5E6", 2_500_000), ("053", 53), ("-010", -10), ("1_000", 1000)],
)
def test_a_number_means_what_it_looks_like(text, number):
    assert parse_yaml(text, "test") == number


def test_other_users_of_pyyaml_keep_its_own_rules():
    assert yaml.safe_load("[053, 3e-4]") == [43, "3e-4"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("seed: 1\nseed: 2", "line 2.*twice"),
        ("seed: 1\nrouting: {steps: [}", "line 2"),
        ("seed: !!python/object/apply:int [1]", "line 1"),
        ("seed: !!int [1]", "line 1"),
        ("seed: 2024-13-45", "not valid YAML"),
        ("- seed", "keys and values"),
        ("extends: bad.yaml", "leads back"),
        ("extends: [iridium, bad.yaml]", "leads back"),
        (f"extends: [{'iridium,' * 100}]", "more than 100 files"),
        ("routing: {step: 3}", "routing.steps"),
        ("seed: " + "[" * 600 + "]" * 600, "nested"),
        ("seed: &a [*a]", "nested"),
        (
            "a0: &a0 1\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(9)),
            "expands",
        ),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused_with_its_name_and_the_cause(text, cause, tmp_path):
    with pytest.raises(InputError, match=rf"bad\.yaml.*{cause}"):
        load_config(written(tmp_path / "bad.yaml", text))
