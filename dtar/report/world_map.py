"""What `map.js` and `grid.js` draw: land, cities, and the satellites through the day."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dtar.arrays import FloatArray
from dtar.network.build import Network
from dtar.network.graph.domains import DomainGraph
from dtar.network.traffic.cities import Cities
from dtar.report.domain_layout import central_satellites, domain_colours
from dtar.report.packing import packed, shown_steps

LAND = Path(__file__).parent / "data" / "land.csv"
MOST_CITIES = 3_000


def map_data(network: Network, graph: DomainGraph) -> dict[str, Any]:
    constellation = network.constellation
    times = network.step_times
    times = times[shown_steps(len(times), 2 * constellation.satellites)]
    beneath = np.stack([beneath_deg(network.positions_km(seconds)) for seconds in times])
    rings = pd.read_csv(LAND).groupby("ring")[["longitude", "latitude"]]
    return {
        "land": [ring.to_numpy().tolist() for _, ring in rings],
        "cities": _largest(network.cities),
        "seconds": times.tolist(),
        "centidegrees": packed(100 * beneath, "<i2"),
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


def beneath_deg(positions_km: FloatArray) -> FloatArray:
    """Longitude and geocentric latitude, (satellites, 2)."""
    x, y, z = positions_km.T
    return np.degrees(np.stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))], axis=1))


def _largest(cities: Cities) -> list[dict[str, Any]]:
    largest = cities.population.max() or 1
    return [
        {
            "name": cities.names[city],
            "at": [round(cities.longitude_deg[city], 2), round(cities.latitude_deg[city], 2)],
            "size": round(np.sqrt(cities.population[city] / largest), 2),
        }
        for city in np.argsort(-cities.population, kind="stable")[:MOST_CITIES]
    ]
