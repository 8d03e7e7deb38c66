"""The routers' own settings. `dtar tune --router` chose the defaults on validation snapshots."""

from typing import Annotated, Any

from pydantic import Field

from dtar.config.marks import IfNotStored, Searched
from dtar.config.section import FreeGroups, Section

Weight = Annotated[float, Field(ge=0, le=1e6)]
Share = Annotated[float, Field(ge=0, le=1)]
Power = Annotated[float, Field(ge=0, le=16)]
SignedPower = Annotated[float, Field(ge=-16, le=16)]


class SummaryCostConfig(Section):
    congestion_weight: Annotated[Weight, Searched(0.1, 30), IfNotStored(1.67)] = 5.6
    """On the part of a summary that the reported loads cause."""
    surcharge_ms: Annotated[Weight, Searched(1, 500), IfNotStored(15.9)] = 3.4
    """For an edge under a pressure of 1: its domains' traffic for each link that leaves them."""
    exponent: Annotated[Power, Searched(0.5, 4), IfNotStored(0.806)] = 0.52
    """On the pressure."""
    transit: Annotated[Share, Searched(0, 1), IfNotStored(0.05)] = 0.05
    """How far the pressure counts traffic that runs the other way."""
    length: Annotated[SignedPower, Searched(-5, 3), IfNotStored(-2.84)] = -3.99
    """The exponent with which the surcharge follows an edge's delay."""
    utilisation_ms: Annotated[Weight, Searched(0, 200), IfNotStored(2.29)] = 2.29
    """For the reported utilisation of the edge's own links."""
    peak_ms: Annotated[Weight, Searched(0, 100), IfNotStored(9.8)] = 9.8
    """For the highest reported utilisation in its two domains."""
    end_weight: Annotated[Weight, Searched(0, 3), IfNotStored(0.97)] = 1.01
    """On how far the flow's own two satellites move the delay."""
    end_congestion_weight: Annotated[Weight, Searched(0.1, 30), IfNotStored(2.17)] = 0.32
    """On how far they move the reported congestion."""
    temperature_ms: Annotated[Weight, Searched(1, 80), IfNotStored(16.8)] = 8.4
    """Each hop is drawn from a softmin over the costs of finishing the path by it."""
    heat: Annotated[Power, Searched(0, 2), IfNotStored(0.63)] = 0.63
    """The exponent with which the temperature follows the traffic of the flow's two domains."""
    cooling: Annotated[Power, Searched(0, 3), IfNotStored(0.47)] = 0.33
    """The exponent with which the temperature follows the share that is unreported."""
    memory: Annotated[Share, Searched(0, 1), IfNotStored(0)] = 0.28
    """In a window, the weight of the reports' running mean against the last report."""
    gateway_weight: Annotated[Weight, Searched(0.1, 30)] = 1.62
    """On the reported price of a domain's gateways."""
    switch_ms: Annotated[Weight, Searched(0, 30)] = 0
    """For a gateway in another domain than that of the shortest route."""
    gateway_temperature_ms: Annotated[Weight, Searched(0, 30)] = 0
    """The gateway's domain is drawn from a softmin over these costs."""


class RehearsalCostConfig(Section):
    rehearsals: int = Field(6, ge=1, le=1_000)
    """Times that it plays the snapshot on other flows."""
    congestion_weight: Annotated[Weight, Searched(0.2, 5), IfNotStored(0.617)] = 1.12
    """On the part of a summary that the reported and the expected loads cause."""
    temperature_ms: Annotated[Weight, Searched(0.5, 30), IfNotStored(17.1)] = 17.1
    """As `summary-cost`'s."""
    surcharge_ms: Annotated[Weight, Searched(0, 60), IfNotStored(9.0)] = 17.8
    """As `summary-cost`'s."""
    inertia: Annotated[Weight, Searched(0.3, 3), IfNotStored(1.27)] = 1.14
    """Rehearsal n, from 0, moves the expected loads 1 / (1 + this × n) of the way to its own."""
    most_utilisation: Annotated[Weight, Searched(0.8, 2), IfNotStored(1.43)] = 1.43
    """An expected load counts only up to this share of a link, since the rest would be lost."""
    memory: Annotated[Share, Searched(0, 1), IfNotStored(0)] = 0.36
    """In a window, the weight of the reports' running mean against the last report."""
    gateway_weight: Annotated[Weight, Searched(0.1, 30)] = 1
    """On the reported price of a domain's gateways."""
    switch_ms: Annotated[Weight, Searched(0, 30)] = 0.7
    """For a gateway in another domain than that of the shortest route."""
    gateway_temperature_ms: Annotated[Weight, Searched(0, 30)] = 3.8
    """The gateway's domain is drawn from a softmin over these costs."""


class FlatReportedConfig(Section):
    congestion_weight: Annotated[Weight, Searched(0.02, 20), IfNotStored(0.415)] = 0.45
    """On the congestion of the reported loads."""
    exponent: Annotated[Power, Searched(1, 8), IfNotStored(2.39)] = 2.05
    """On the reported utilisation."""
    projection: Annotated[Share, Searched(0, 1), IfNotStored(0.105)] = 0.1
    """How far a load is scaled up by the share of the flows that it holds."""
    surcharge_ms: Annotated[Weight, Searched(0.5, 300), IfNotStored(27.7)] = 2.2
    """For a link whose two satellites, with those near them, have one link's worth of traffic."""
    spread: Annotated[int, Field(ge=0, le=1_000), Searched(0, 12), IfNotStored(6)] = 6
    """How often each satellite's traffic is averaged with its neighbours' for that."""
    length: Annotated[SignedPower, Searched(-5, 3), IfNotStored(-1.0)] = 3
    """The exponent with which the surcharge follows a link's delay."""
    noise: Annotated[Power, Searched(0, 1.5), IfNotStored(0.413)] = 0.7
    """Each flow sees each price times a lognormal factor of this σ."""
    noise_ms: Annotated[Weight, Searched(0.1, 50), IfNotStored(0.1)] = 0.1
    """And plus an exponential term of this mean."""
    memory: Annotated[Share, Searched(0, 1), IfNotStored(0)] = 0.36
    """In a window, the weight of the reports' running mean against the last report."""


class FlatProbingConfig(Section):
    paths: int = Field(8, ge=1, le=64)
    """The paths that it probes for each flow. The other keys are as `flat-reported`'s."""
    congestion_weight: Annotated[Weight, Searched(0.02, 20)] = 0.28
    """On the congestion of the reported loads."""
    exponent: Annotated[Power, Searched(1, 8)] = 1.94
    """On the reported utilisation."""
    projection: Annotated[Share, Searched(0, 1)] = 0.06
    """How far a load is scaled up by the share of the flows that it holds."""
    surcharge_ms: Annotated[Weight, Searched(0.5, 300)] = 4.2
    """For a link near busy satellites."""
    spread: Annotated[int, Field(ge=0, le=1_000), Searched(0, 12)] = 10
    """How far near is."""
    length: Annotated[SignedPower, Searched(-5, 3)] = -0.06
    """The exponent with which the surcharge follows a link's delay."""
    noise: Annotated[Power, Searched(0, 1.5)] = 0.76
    """Each path is the cheapest under prices times a lognormal factor of this σ."""
    noise_ms: Annotated[Weight, Searched(0.1, 50)] = 0.104
    """And plus an exponential term of this mean."""
    memory: Annotated[Share, Searched(0, 1), IfNotStored(0)] = 0.58
    """In a window, the weight of the reports' running mean against the last report."""


class RoutersConfig(FreeGroups):
    """The keys under the name of a user's router are the arguments that it is made with."""

    summary_cost: SummaryCostConfig = Field(SummaryCostConfig(), alias="summary-cost")
    rehearsal_cost: RehearsalCostConfig = Field(RehearsalCostConfig(), alias="rehearsal-cost")
    flat_reported: FlatReportedConfig = Field(FlatReportedConfig(), alias="flat-reported")
    flat_probing: FlatProbingConfig = Field(FlatProbingConfig(), alias="flat-probing")

    def of(self, router: str) -> Section | None:
        """The settings of a built-in router, if it has any."""
        names = {field.alias: name for name, field in type(self).model_fields.items()}
        return getattr(self, names[router]) if router in names else None

    def arguments(self, router: str) -> dict[str, Any]:
        return self.model_dump().get(router, {})
