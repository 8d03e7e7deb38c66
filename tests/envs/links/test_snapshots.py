from collections import Counter

import numpy as np
import pytest

from dtar.config.loading import load_config
from dtar.envs.links.snapshots import Snapshots
from dtar.network.build import build_network
from dtar.network.earth import great_circle_km
from dtar.seeds import Stream
from tests.support.small_worlds import small_network

# Paris is 340 km from London, Madrid 1,260 km from it, and the others are far from all.
CITIES = """name,latitude,longitude,population
London,51.5,-0.1,9000000
Paris,48.9,2.4,11000000
Madrid,40.4,-3.7,6000000
Cairo,30.0,31.2,20000000
Dakar,14.7,-17.5,3000000
"""
DEMAND = (
    "source,destination,volume\nLondon,Cairo,30\nCairo,Dakar,50\nParis,London,5\nDakar,Madrid,15\n"
)


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """The overrides that name the cities, and the demand."""
    folder = tmp_path_factory.mktemp("places")
    (folder / "cities.csv").write_text(CITIES)
    (folder / "demand.csv").write_text(DEMAND)
    return f"traffic.cities={folder / 'cities.csv'}", f"traffic.demand={folder / 'demand.csv'}"


def offered_gbps(snapshot):
    return (snapshot.ground_blocked + snapshot.local + len(snapshot.source)) * snapshot.flow_gbps


def contents(snapshot):
    arrays = snapshot.source, snapshot.destination, snapshot.conditions.working
    return snapshot.conditions.step, snapshot.flow_gbps, *(array.tolist() for array in arrays)


@pytest.mark.parametrize("offset", [0, 0.37, 1 - 1e-12])
@pytest.mark.parametrize("surge", [[1, 1, 1, 1, 1], [5, 5, 1, 1, 1], [1, 1, 1, 1, 0.5]])
@pytest.mark.parametrize("named", [1, 2], ids=["gravity", "file"])
def test_each_pair_gets_its_share_of_the_flows_to_within_one(files, named, surge, offset):
    model, surge = small_network(*files[:named]).demand_model, np.array(surge, dtype=float)
    normal = model.between(np.arange(5), 5, 3).toarray()
    demand = normal * np.maximum.outer(surge, surge)
    pairs, total = model.sample(3, surge, (np.arange(997) + offset) / 997)
    flows = np.zeros((5, 5))
    np.add.at(flows, tuple(pairs), 1)
    assert total == pytest.approx(demand.sum())
    assert model.totals(4)[3] == pytest.approx(normal.sum())
    assert np.abs(flows - 997 * demand / demand.sum()).max() < 1
    assert not flows[demand == 0].any()


@pytest.mark.parametrize(
    ("named", "offered", "mean_gbps"),
    [(1, "null", 1.65 * 100 * 48**0.5), (1, 700, 700), (2, 700, 700), (2, "file", 100)],
)
def test_the_days_mean_demand_is_the_offered_load(files, named, offered, mean_gbps):
    snapshots = Snapshots(small_network(*files[:named], f"traffic.offered_gbps={offered}"))
    day = [offered_gbps(snapshots.numbered(Stream.EVALUATION, "normal", n)) for n in range(30)]
    assert np.mean(day) == pytest.approx(mean_gbps)
    assert (np.ptp(day) > 1) == (named == 1)


def test_a_surge_multiplies_the_demand_within_2000_km_of_a_place(files):
    snapshots = Snapshots(small_network(*files, "traffic.offered_gbps=file"))
    factor = snapshots.config.routing.surge_factor
    surging_gbps = {(0, 1, 2): 30 + 5 + 15, (3,): 30 + 50, (4,): 50 + 15}
    assert (great_circle_km(snapshots.zenith)[:3, :3] < 2000).all()
    met = Counter()
    for number in range(30):
        snapshot = snapshots.numbered(Stream.EVALUATION, "surge", number)
        places = tuple(np.flatnonzero(snapshot.conditions.surge == factor))
        assert offered_gbps(snapshot) == pytest.approx(100 + (factor - 1) * surging_gbps[places])
        met[places] += 1
    assert len(met) == 3


@pytest.mark.parametrize("scenario", ["normal", "surge", "fault"])
def test_a_snapshot_depends_on_the_seed_the_stream_the_scenario_and_its_number_alone(scenario):
    def drawn(*overrides, stream=Stream.EVALUATION, numbers=(3,)):
        snapshots = Snapshots(small_network(*overrides))
        return [contents(snapshots.numbered(stream, scenario, n)) for n in numbers][-1]

    others = "partition.domains=4", "links.reports=7", "evaluate.snapshots=5"
    assert drawn() == drawn(*others, numbers=(9, 3, 0, 3))
    assert drawn() != drawn("seed=1")
    assert drawn() != drawn(stream=Stream.VALIDATION)
    assert drawn() != drawn(numbers=(33,))


@pytest.mark.parametrize("steps", [30, 97, 144])
def test_any_first_few_snapshots_are_spread_over_the_day(files, steps):
    snapshots = Snapshots(small_network(*files, f"routing.steps={steps}", "links.flows=2"))
    met = [snapshots.numbered(Stream.EVALUATION, "normal", n).conditions.step for n in range(steps)]
    assert sorted(met) == list(range(steps))
    for count in range(2, steps):
        longest_gap = np.diff([*sorted(met[:count]), min(met[:count]) + steps]).max()
        assert longest_gap <= 2 * steps / count + 1


def test_links_and_satellites_fail_with_their_own_chances():
    snapshots = Snapshots(small_network("links.failed_links=0.2", "links.failed_satellites=0.1"))
    rng, usable = np.random.default_rng(0), snapshots.conditions_in(0, "normal").working
    faults = [snapshots.conditions(0, "fault", rng) for _ in range(300)]
    up = np.array([fault.satellite_up for fault in faults])
    working, ends_up = np.array([f.working for f in faults]), up[:, snapshots.links].all(axis=2)
    assert up.mean() == pytest.approx(0.9, abs=0.01)
    assert working[ends_up & usable].mean() == pytest.approx(0.8, abs=0.01)
    assert not working[~ends_up].any()


def test_beyond_the_polar_cutoff_only_the_links_between_planes_are_down():
    free, cut = (Snapshots(small_network(*key)) for key in ([], ["links.polar_cutoff_deg=50"]))
    plane = free.network.constellation.plane
    for step in (0, 11):
        before, after = (one.conditions_in(step, "normal") for one in (free, cut))
        x, y, z = after.geometry.positions_km.T
        polar = np.abs(np.degrees(np.arctan2(z, np.hypot(x, y)))) > 50
        spared = [plane[a] == plane[b] or not (polar[a] or polar[b]) for a, b in free.links]
        assert after.working.tolist() == (before.working & spared).tolist()
        assert after.working.sum() < before.working.sum()
        assert polar[free.links[after.working]].any()


def test_a_link_is_down_while_the_earth_or_its_air_is_in_the_way():
    low = "constellation.planes=8", "constellation.per_plane=10", "constellation.altitude_km=550"
    snapshots = Snapshots(build_network(load_config("city-pairs", low)))
    conditions = snapshots.conditions_in(5, "normal")
    a, b = conditions.geometry.positions_km[snapshots.links.T]
    # Both ends are equally high, so a link is lowest at its middle.
    clear = np.linalg.norm((a + b) / 2, axis=1) >= 6378.135 + 80
    assert conditions.working.tolist() == clear.tolist()
    assert 0 < clear.mean() < 1


@pytest.mark.parametrize(
    ("preset", "keys", "gbps", "flows"),
    [
        ("city-pairs", [], 2_800, 2_000),
        ("broadband", [], 500, 2_000),
        ("broadband", ["traffic.load_factor=5.9"], 1_001, 4_000),
        ("broadband", ["ground.gateway_gbps=5"], 500, 4_000),
        ("city-pairs", ["ground.capacity_gbps=50"], 2_800, 4_000),
    ],
)
def test_a_flow_is_small_beside_the_smallest_capacity(preset, keys, gbps, flows):
    snapshots = Snapshots(build_network(load_config(preset, keys)))
    assert snapshots.offered_gbps == pytest.approx(gbps, abs=1)
    assert snapshots.flows_at(snapshots.offered_gbps) == flows


def test_a_files_busiest_step_sizes_the_flows(files, tmp_path):
    rows = "".join(f"London,Cairo,{step},{1200 if step == 2 else 100}\n" for step in range(12))
    (tmp_path / "busy.csv").write_text(f"source,destination,step,volume\n{rows}")
    keys = files[0], f"traffic.demand={tmp_path / 'busy.csv'}", "traffic.offered_gbps=file"
    snapshots = Snapshots(build_network(load_config("city-pairs", keys)))
    sizes = [snapshots.numbered(Stream.EVALUATION, "normal", n).flow_gbps for n in range(12)]
    assert max(sizes) == pytest.approx(1.4, rel=0.01)


def test_an_outage_takes_links_away_in_every_scenario_and_adds_none():
    whole, keys = Snapshots(small_network()), ("outage.planes=2", "outage.links=0-1")
    broken, plane = Snapshots(small_network(*keys)), whole.network.constellation.plane
    spared = (plane[whole.links] != 2).all(axis=1) & (whole.links != [0, 1]).any(axis=1)
    for scenario in ("normal", "surge", "fault"):
        before, after = (one.conditions_in(3, scenario) for one in (whole, broken))
        assert after.working.tolist() == (before.working & spared).tolist()
        assert after.satellite_up.tolist() == (before.satellite_up & (plane != 2)).tolist()
