"""What `map.js` and `grid.js` draw: land, places, gateways, and the satellites through the day."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dtar.arrays import FloatArray, IntArray
from dtar.network.build import Network
from dtar.network.graph.domains import DomainGraph
from dtar.network.traffic.cities import Cities
from dtar.network.traffic.countries import country_of
from dtar.report.domain_layout import central_satellites, domain_colours
from dtar.report.packing import packed, rounded, shown_steps

LAND = Path(__file__).parent / "data" / "land.csv"
MOST_LARGEST, MOST_LOSING = 3_000, 1_000


def map_data(network: Network, graph: DomainGraph, places: IntArray) -> dict[str, Any]:
    """`places` are the `mapped_places`."""
    constellation, cities, gateways = network.constellation, network.cities, network.gateways
    times = network.step_times
    times = times[shown_steps(len(times), 2 * constellation.satellites)]
    sizes = np.sqrt(cities.population / (cities.population.max() or 1)).round(2)
    about = "Places: GeoNames (geonames.org, CC BY 4.0)." * (network.config.traffic.cities is None)
    if len(places) < len(cities):
        about += f" Of {len(cities):,} places, the largest and those that lose most are shown."
    rings = pd.read_csv(LAND).groupby("ring")[["longitude", "latitude"]]
    return {
        "land": [ring.to_numpy().tolist() for _, ring in rings],
        "places": [
            site(cities, place) | {"country": country_name(cities, place), "size": sizes[place]}
            for place in places
        ],
        "aboutPlaces": about,
        "gateways": [
            site(gateways, number) | {"gbps": gbps}
            for number, gbps in enumerate(rounded(network.gateway_capacities_gbps))
        ],
        "linkGbps": network.config.links.capacity_gbps,
        "seconds": times.tolist(),
        "centidegrees": packed_positions(network, times),
        "names": constellation.names,
        "plane": constellation.plane.tolist(),
        "slot": constellation.slot.tolist(),
        "column": constellation.grid.column.tolist(),
        "row": constellation.grid.row.tolist(),
        "shells": [
            {"first": own.start, "end": own.stop, "hasGrid": shell.has_grid}
            for own, shell in zip(constellation.shell_slices, constellation.shells, strict=True)
        ],
        "domain": graph.labels.tolist(),
        "links": graph.links.tolist(),
        "colours": domain_colours(graph),
        "sizes": graph.sizes.tolist(),
        "central": central_satellites(constellation, graph.labels).tolist(),
    }


def mapped_places(cities: Cities, lost_gbps: FloatArray | None = None) -> IntArray:
    """The largest, and those that lose the most, in the table's order."""
    largest = np.argsort(-cities.population, kind="stable")[:MOST_LARGEST]
    if lost_gbps is None:
        return np.sort(largest)
    losing = np.argsort(-lost_gbps, kind="stable")[: min(MOST_LOSING, np.count_nonzero(lost_gbps))]
    return np.union1d(largest, losing)


def site(sites: Cities, number: int) -> dict[str, Any]:
    at = sites.longitude_deg[number], sites.latitude_deg[number]
    return {"name": sites.names[number], "at": [round(float(angle), 2) for angle in at]}


def country_name(cities: Cities, place: int) -> str:
    """One name, however the table spells it."""
    return country_of(cities.countries[place]).label if cities.countries else ""


def packed_positions(network: Network, times: Iterable[float]) -> str:
    beneath = [_beneath_deg(network.positions_km(seconds)) for seconds in times]
    return packed(100 * np.stack(beneath), "<i2")


def _beneath_deg(positions_km: FloatArray) -> FloatArray:
    """Longitude and geocentric latitude, (satellites, 2)."""
    x, y, z = positions_km.T
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=1))
