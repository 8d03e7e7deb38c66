import numpy as np
import pytest

from dtar.network.orbits.shells import Survey, find_groups, shells_among


def objects(inclination_deg, altitude_km, planes=24, per_plane=20, spread_deg=360, first_deg=0):
    """Rows of inclination, altitude and node. The first two may be given for each plane."""
    nodes = first_deg + np.arange(planes) * spread_deg / planes
    return np.repeat(
        np.stack(np.broadcast_arrays(inclination_deg, altitude_km, nodes), 1), per_plane, axis=0
    )


def shell_sizes(*groups, scatter=(0.004, 0.2, 0.1)):
    rows = np.concatenate(groups)
    rows = rows + np.random.default_rng(0).normal(0, scatter, rows.shape)
    return [len(shell) for shell in shells_among(find_groups(Survey(*rows.T)))]


@pytest.mark.parametrize(
    ("inclination_deg", "altitude_km"), [(53.2, 540), (53.2, 550), (53.05, 560), (53.05, 1100)]
)
@pytest.mark.parametrize("first_deg", [0, 7.5])
def test_close_shells_stay_apart(inclination_deg, altitude_km, first_deg):
    other = objects(inclination_deg, altitude_km, per_plane=15, first_deg=first_deg)
    assert shell_sizes(objects(53.05, 550), other) == [480, 360]


def test_a_trail_of_climbing_satellites_does_not_join_two_shells():
    trail = objects(53, np.arange(502, 560, 2), planes=29, per_plane=1)
    assert shell_sizes(objects(53, 560), objects(53, 500, per_plane=15), trail) == [485, 365]


@pytest.mark.parametrize("step_km", [4, 10])
def test_planes_that_each_have_their_own_altitude_are_one_shell(step_km):
    altitudes = 1175 + step_km * np.array([5, 0, 6, 1, 7, 2, 8, 3, 9, 4, 10, 11])
    assert shell_sizes(objects(87.9, altitudes, 12, 49, spread_deg=180)) == [588]


def test_a_loosely_kept_shell_is_one_shell():
    assert shell_sizes(objects(52, 1414, 8, 6), scatter=(0.03, 3, 0.5)) == [48]


def test_high_orbits_may_differ_by_degrees():
    assert shell_sizes(objects([55.1, 56.3, 55.7, 54.4, 53.6, 55], 20_180, 6, 5)) == [30]


def test_a_batch_that_waits_below_a_shell_is_no_shell():
    assert shell_sizes(objects(53, 550), objects(53, 350, planes=1, per_plane=60)) == [480]


def test_a_small_regular_shell_is_not_taken_for_a_waiting_batch():
    assert shell_sizes(objects(53, 550), objects(53, 500, planes=6, per_plane=10)) == [480, 60]


def test_a_cloud_of_debris_is_not_the_largest_shell():
    draw = np.random.default_rng(0)
    cloud = objects(draw.normal(98, 0.4, 4000), draw.normal(850, 60, 4000), 4000, per_plane=1)
    assert shell_sizes(objects(53, 550), cloud)[0] == 480


def test_a_small_shell_far_below_a_large_one_is_not_waiting_to_join_it():
    assert shell_sizes(objects(0.05, 35_786, 1, 60), objects(0.05, 8060, 1, 10)) == [60, 10]


@pytest.mark.parametrize(("planes", "spread_deg"), [(6, 180), (12, 180), (12, 360), (72, 360)])
@pytest.mark.parametrize(
    "change_deg",
    [
        lambda turn: 0.12 * np.sin(turn),
        lambda turn: 0.15 * np.cos(2 * turn),
        lambda turn: 0.15 * (turn < np.pi),
        lambda turn: 0.1 * (np.arange(len(turn)) % 2),
        lambda turn: np.random.default_rng(0).uniform(-0.15, 0.15, len(turn)),
    ],
    ids=["one wave", "two waves", "halves", "alternate", "random"],
)
def test_planes_that_each_have_their_own_inclination_are_one_shell(planes, spread_deg, change_deg):
    inclinations = 53 + change_deg(np.arange(planes) * 2 * np.pi / planes)
    assert shell_sizes(objects(inclinations, 550, planes, 14, spread_deg)) == [14 * planes]
