"""The ends of demand, and the choice of its model for each level."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from dtar.arrays import BoolArray
from dtar.config.schema import Config
from dtar.network.traffic.cells import (
    MAX_GRAVITY_PLACES,
    CellGravity,
    Cells,
    LargestOfCells,
    cells_of,
)
from dtar.network.traffic.cities import Cities, Demand
from dtar.network.traffic.demand import (
    DailyWeights,
    DemandModel,
    GivenDemand,
    GravityModel,
    GroupedDemand,
)
from dtar.network.traffic.gateways import GatewayModel, TiedGatewayModel, nearest_of, tied


@dataclass(frozen=True)
class Sites:
    """Numbered in this order: the cities, the gateways, and last `any_gateway`."""

    cities: Cities
    gateways: Cities
    demand: Demand | None
    config: Config
    epoch: datetime
    literal: bool

    @property
    def any_gateway(self) -> int:
        return len(self.cities) + len(self.gateways)

    @cached_property
    def cells(self) -> Cells | None:
        """None unless the gravity model has too many places to relate every two."""
        is_long = self.demand is None and len(self.cities) > MAX_GRAVITY_PLACES
        return cells_of(self.cities) if is_long else None

    @property
    def senders(self) -> Cities:
        """The places of the traffic matrices."""
        return self.cells.merged if self.cells else self.cities

    def demand_model(self) -> DemandModel:
        """For the link level. At least one end of each pair is a city."""
        if self.demand is not None:
            return GivenDemand(self.demand)
        traffic, weights = self.config.traffic, self._weights(self.cities)
        direct: DemandModel
        if self.cells is None:
            direct = self._gravity
        elif self.literal:
            direct = LargestOfCells(self.cells, self._gravity)
        else:
            direct = CellGravity(self.cells, weights, traffic.distance_scale_km)
        if not self.gateways:
            return direct
        far_end = np.full(len(self.cities), self.any_gateway)
        return GatewayModel(direct, weights, far_end, traffic, self.config.routing.steps)

    def tied_demand(self, is_usable: BoolArray) -> GroupedDemand:
        """For the matrices: between senders and then gateways, each sender tied to its nearest."""
        if not self.gateways:
            return self._gravity if self.demand is None else GivenDemand(self.demand)
        senders, usable = self.senders, np.flatnonzero(is_usable)
        far_end = len(senders) + usable[nearest_of(self.gateways.only(usable), senders)]
        if self.demand is not None:
            return GivenDemand(tied(self.demand, self.any_gateway, far_end))
        traffic, steps = self.config.traffic, self.config.routing.steps
        return TiedGatewayModel(self._gravity, self._weights(senders), far_end, traffic, steps)

    @cached_property
    def _gravity(self) -> GravityModel:
        traffic, cells = self.config.traffic, None if self.literal else self.cells
        within = cells.own_attraction(traffic.distance_scale_km) if cells else 0.0
        step_seconds = self.config.routing.step_seconds
        return GravityModel(self.senders, traffic, self.epoch, step_seconds, within)

    def _weights(self, places: Cities) -> DailyWeights:
        config = self.config
        return DailyWeights(places, config.traffic, self.epoch, config.routing.step_seconds)
