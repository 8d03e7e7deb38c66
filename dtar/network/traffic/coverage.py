"""Which satellites a place on the ground can use."""

import numpy as np
from scipy.spatial import KDTree

from dtar.arrays import BoolArray, FloatArray, IntArray
from dtar.config.sections.traffic import GroundConfig
from dtar.network.earth import ground_km

UNCOVERED = -1


def in_view(
    up: FloatArray, satellites_km: FloatArray, ground: GroundConfig
) -> tuple[BoolArray, FloatArray]:
    """Whether each place sees each satellite, and the range in km. The two (..., 3) broadcast."""
    sight = satellites_km - ground_km(up)
    range_km = np.linalg.norm(sight, axis=-1)
    visible = (sight * up).sum(-1) >= range_km * np.sin(np.radians(ground.min_elevation_deg))
    if ground.max_range_km is not None:
        visible &= range_km <= ground.max_range_km
    return visible, range_km


def serving_satellites(up: FloatArray, satellites_km: FloatArray, ground: GroundConfig) -> IntArray:
    """The nearest satellite in view of each place, or UNCOVERED, (places,)."""
    tree, places_km = KDTree(satellites_km), ground_km(up)
    serving = np.full(len(up), UNCOVERED)
    unsettled = np.arange(len(up))
    # The nearest may be below the horizon while a higher one is in view, so look on, as far
    # as the highest satellite could be seen from.
    farthest_km = _range_at_lowest_elevation_km(satellites_km, places_km, ground)
    for rank in range(1, len(satellites_km) + 1):
        nearest = tree.query(places_km[unsettled], k=[rank])[1][:, 0]
        visible, range_km = in_view(up[unsettled], satellites_km[nearest], ground)
        serving[unsettled[visible]] = nearest[visible]
        unsettled = unsettled[~visible & (range_km <= farthest_km)]
        if not len(unsettled):
            break
    return serving


def all_in_view(
    up: FloatArray, satellites_km: FloatArray, ground: GroundConfig
) -> tuple[IntArray, IntArray, FloatArray]:
    """Each place with each satellite that it sees, and the range in km. The nearest come first."""
    places_km = ground_km(up)
    farthest_km = _range_at_lowest_elevation_km(satellites_km, places_km, ground)
    near = KDTree(places_km).sparse_distance_matrix(
        KDTree(satellites_km), farthest_km * (1 + 1e-9), output_type="ndarray"
    )
    place, satellite = near["i"].astype(np.int64), near["j"].astype(np.int64)
    visible, range_km = in_view(up[place], satellites_km[satellite], ground)
    order = np.lexsort((satellite, range_km, place))
    order = order[visible[order]]
    return place[order], satellite[order], range_km[order]


def _range_at_lowest_elevation_km(
    satellites_km: FloatArray, places_km: FloatArray, ground: GroundConfig
) -> float:
    orbit_km = np.linalg.norm(satellites_km, axis=1).max()
    earth_km = np.linalg.norm(places_km, axis=1).min()
    # The ellipsoid's zenith leans up to 0.2° from the line through the Earth's centre.
    elevation = np.radians(ground.min_elevation_deg - 0.2)
    reach_km = np.sqrt(orbit_km**2 - (earth_km * np.cos(elevation)) ** 2)
    return min(reach_km - earth_km * np.sin(elevation), ground.max_range_km or np.inf)
