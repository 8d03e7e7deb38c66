"""The built-in gateways, and the demand between places and any gateway."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from dtar.arrays import FloatArray, IntArray
from dtar.config.sections.traffic import TrafficConfig
from dtar.network.earth import zenith
from dtar.network.traffic.cities import Cities, Demand
from dtar.network.traffic.demand import DailyWeights, DemandModel, GravityModel, at_marks

_HUBS = (
    ("Seattle", "US", 47.61, -122.33),
    ("Los Angeles", "US", 34.05, -118.24),
    ("Dallas", "US", 32.78, -96.80),
    ("Chicago", "US", 41.88, -87.63),
    ("Ashburn", "US", 39.04, -77.49),
    ("Mexico City", "MX", 19.43, -99.13),
    ("Bogotá", "CO", 4.71, -74.07),
    ("São Paulo", "BR", -23.55, -46.63),
    ("Santiago", "CL", -33.45, -70.67),
    ("London", "GB", 51.51, -0.13),
    ("Frankfurt", "DE", 50.11, 8.68),
    ("Madrid", "ES", 40.42, -3.70),
    ("Lagos", "NG", 6.52, 3.38),
    ("Nairobi", "KE", -1.29, 36.82),
    ("Johannesburg", "ZA", -26.20, 28.05),
    ("Doha", "QA", 25.29, 51.53),
    ("Mumbai", "IN", 19.08, 72.88),
    ("Singapore", "SG", 1.35, 103.82),
    ("Tokyo", "JP", 35.68, 139.69),
    ("Sydney", "AU", -33.87, 151.21),
)
ANY_GATEWAY = "gateway"
NO_GATEWAYS = Cities((), np.zeros(0), np.zeros(0), np.zeros(0))


def internet_hubs() -> Cities:
    names, countries, latitude, longitude = zip(*_HUBS, strict=True)
    ones = np.ones(len(names))
    return Cities(names, np.array(latitude), np.array(longitude), ones, countries=countries)


def nearest_of(candidates: Cities, places: Cities) -> IntArray:
    """For each place, the position of the candidate that is nearest over the ground."""
    tree = KDTree(zenith(candidates.latitude_deg, candidates.longitude_deg))
    return tree.query(zenith(places.latitude_deg, places.longitude_deg))[1].astype(np.int64)


class GatewayModel:
    """`gateway_share` of the day's demand follows each place's weight, and the rest is `direct`.

    `far_end` is the site at the other end of each place's gateway traffic.
    """

    def __init__(
        self,
        direct: DemandModel,
        weights: DailyWeights,
        far_end: IntArray,
        config: TrafficConfig,
        steps: int,
    ) -> None:
        self._direct, self._weights, self._far_end = direct, weights, far_end
        self._down_and_up = np.array([1 - config.upload_share, config.upload_share])
        between_places, weight = direct.totals(steps).mean(), self._weight_totals(steps).mean()
        # A place that is alone has nobody to send to but the gateways.
        self._direct_factor = 1 - config.gateway_share
        self._factor = config.gateway_share * (between_places / weight if between_places else 1.0)

    def totals(self, steps: int) -> FloatArray:
        direct = self._direct_factor * self._direct.totals(steps)
        return direct + self._factor * self._weight_totals(steps)

    def sample(self, step: int, surge: FloatArray, marks: FloatArray) -> tuple[IntArray, float]:
        volume = self._volumes(step) * surge
        direct = self._direct_factor * self._direct.sample(step, surge, marks[:0])[1]
        pairs, total = np.zeros((2, len(marks)), np.int64), direct + float(volume.sum())
        if not total:
            return pairs, 0.0
        share = direct / total
        first = int(np.searchsorted(marks, share)) if share < 1 else len(marks)
        if first:
            pairs[:, :first] = self._direct.sample(step, surge, marks[:first] / share)[0]
        if first < len(marks):
            entry = at_marks(volume.ravel(), (marks[first:] - share) / (1 - share))[0]
            pairs[:, first:] = self._ends()[:, entry]
        return pairs, total

    def _volumes(self, step: int) -> FloatArray:
        """Each place's download and upload, (2, places)."""
        return np.outer(self._factor * self._down_and_up, self._weights(step))

    def _ends(self) -> IntArray:
        """Of all the downloads and then all the uploads, (2, 2 × places)."""
        downloads = np.stack([self._far_end, np.arange(len(self._far_end))])
        return np.hstack([downloads, downloads[::-1]])

    def _weight_totals(self, steps: int) -> FloatArray:
        return np.array([self._weights(step).sum() for step in range(steps)])


class TiedGatewayModel(GatewayModel):
    """For the traffic matrices, where each `far_end` is one gateway."""

    _direct: GravityModel

    def between(self, group: IntArray, groups: int, step: int) -> sparse.coo_array:
        direct = self._direct.between(group[: len(self._far_end)], groups, step)
        volume = np.concatenate([self._direct_factor * direct.data, self._volumes(step).ravel()])
        ends = np.hstack([np.stack(direct.coords), group[self._ends()]])
        return sparse.coo_array((volume, tuple(ends)), shape=(groups, groups))


def tied(demand: Demand, any_gateway: int, far_end: IntArray) -> Demand:
    """With the `far_end` of the place at the other end in the place of any gateway."""
    source, destination = demand.source.copy(), demand.destination.copy()
    for end, other in (source, demand.destination), (destination, demand.source):
        rows = end == any_gateway
        end[rows] = far_end[other[rows]]
    return replace(demand, source=source, destination=destination)
