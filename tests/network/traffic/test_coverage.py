import numpy as np
import pytest

from dtar.config.sections.traffic import GroundConfig
from dtar.network.earth import ground_km, zenith
from dtar.network.traffic.coverage import UNCOVERED, serving_satellites


def scattered(rng, count):
    return zenith(np.degrees(np.arcsin(rng.uniform(-1, 1, count))), rng.uniform(-180, 180, count))


@pytest.mark.parametrize(
    ("elevation_deg", "range_km"), [(0, 2500), (10, None), (10, 1500), (40, None), (80, None)]
)
def test_each_place_is_served_by_the_nearest_satellite_in_view(elevation_deg, range_km):
    rng = np.random.default_rng(0)
    up = scattered(rng, 500)
    # With such mixed heights, the nearest is often below the horizon while another is in view.
    satellites = scattered(rng, 60) * rng.uniform(6700, 9000, (60, 1))
    expected = []
    for place, normal in zip(ground_km(up), up, strict=True):
        ranges = np.linalg.norm(satellites - place, axis=1)
        seen = np.degrees(np.arcsin((satellites - place) @ normal / ranges)) >= elevation_deg
        seen &= ranges <= (range_km or np.inf)
        expected.append(min(np.flatnonzero(seen), key=ranges.__getitem__, default=UNCOVERED))
    ground = GroundConfig(min_elevation_deg=elevation_deg, max_range_km=range_km)
    assert serving_satellites(up, satellites, ground).tolist() == expected
    assert UNCOVERED in expected and len(set(expected)) > 1
