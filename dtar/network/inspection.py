"""What was read, what was left out, and how well the constellation covers the demand."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dtar.config.sizing import sized_shells
from dtar.network.build import Network, shell_sizes
from dtar.network.orbits.screening import kind_of
from dtar.network.traffic.cities import Cities, some_of

# Sight is checked this many times in each step, since a link can be blocked between two steps.
SIGHT_CHECKS_PER_STEP = 5
REASONS_OF_A_KIND = 5


def inspect_network(network: Network) -> dict[str, Any]:
    """The facts that `dtar inspect --json` prints."""
    constellation, config, demand = network.constellation, network.config, network.demand
    return {
        "satellites": constellation.satellites,
        "planes": constellation.plane_sizes.tolist(),
        "links": len(constellation.links),
        "shells": shell_facts(network),
        "left_out": [item._asdict() for item in constellation.left_out],
        "cities": len(network.cities),
        "places": places(network.cities),
        "gateways": places(network.gateways),
        "gateway_capacities_gbps": [
            None if gbps == np.inf else gbps for gbps in network.gateway_capacities_gbps.tolist()
        ],
        "demand_total": None if demand is None else float(demand.volume.sum()),
        "pattern": constellation.pattern,
        "epoch": constellation.epoch.isoformat(),
        "domains": config.partition.domains,
        "max_hops": config.routing.max_hops,
        "steps": config.routing.steps,
        "coverage": coverage(network),
        "blocked_links": blocked_links(network),
        "notes": notes(network),
    }


def places(cities: Cities) -> list[dict[str, Any]]:
    columns = cities.names, cities.latitude_deg.tolist(), cities.longitude_deg.tolist()
    return [
        {"name": name, "latitude_deg": latitude, "longitude_deg": longitude}
        for name, latitude, longitude in zip(*columns, strict=True)
    ]


def shell_facts(network: Network) -> list[dict[str, Any]]:
    """For each shell: its orbit, its size, and its share of the demand that goes over links."""
    constellation = network.constellation
    configs = sized_shells(network.config, shell_sizes(constellation, network.given_domains))
    volumes = network.shell_volumes
    return [
        {
            "inclination_deg": round(part.shells[0].inclination_deg, 4),
            "altitude_km": round(part.shells[0].altitude_km, 1),
            "satellites": part.satellites,
            "planes": len(part.plane_sizes),
            "has_grid": part.shells[0].has_grid,
            "pattern": part.pattern,
            "links": len(part.links),
            "domains": config.partition.domains,
            "traffic_share": float(volume / (volumes.sum() or 1)),
        }
        for part, config, volume in zip(constellation.split(), configs, volumes, strict=True)
    ]


def names_by_reason(left_out: Sequence[Mapping[str, str]]) -> dict[str, list[str]]:
    """The largest group first. A kind with many reasons, as for each orbit, makes one group."""
    variety = Counter(map(kind_of, {item["reason"] for item in left_out}))
    groups = defaultdict(list)
    for item in left_out:
        kind = kind_of(item["reason"])
        groups[kind if variety[kind] > REASONS_OF_A_KIND else item["reason"]].append(item["name"])
    return dict(sorted(groups.items(), key=lambda group: -len(group[1])))


def coverage(network: Network) -> dict[str, Any]:
    """Where the day's demand goes, as shares that add up to 1, and the places left uncovered."""
    traffic = network.traffic
    volumes = {
        "carried_share": float(traffic.step_totals.sum()),
        "local_share": traffic.local_volume,
        "uncovered_share": traffic.uncovered_volume,
    }
    whole = sum(volumes.values()) or 1
    steps = traffic.uncovered_steps[: len(network.senders)]
    worst_first = np.argsort(-steps, kind="stable")
    return {name: volume / whole for name, volume in volumes.items()} | {
        "uncovered_cities": [
            {"name": traffic.places[place], "steps": int(steps[place])}
            for place in worst_first[: np.count_nonzero(steps)]
        ]
    }


def blocked_links(network: Network) -> list[dict[str, Any]]:
    """The links that lose sight or grow too long, each with its share of the day."""
    rules, links = network.config.routing, network.constellation.links
    checks = rules.steps * SIGHT_CHECKS_PER_STEP
    blocked = np.zeros(len(links))
    times = np.arange(checks) * rules.step_seconds / SIGHT_CHECKS_PER_STEP
    for seconds in network.tracked(times, "Checking sight"):
        blocked += ~network.links_in_reach(seconds)
    return [
        {"a": a, "b": b, "share": count / checks}
        for (a, b), count in zip(links.tolist(), blocked.tolist(), strict=True)
        if count
    ]


def gateway_notes(network: Network) -> list[str]:
    gateways, demand = network.gateways, network.demand
    if not gateways:
        return []
    said = list(gateways.notes)
    if blind := gateways.only(np.flatnonzero(~network.gateway_has_sight)).names:
        said.append(
            "Gateways that see no satellite at any step of the day, and carry nothing: "
            f"{some_of(blind)}. Check their coordinates, and ground.min_elevation_deg."
        )
    steps = network.traffic.uncovered_steps[len(network.senders) :] * network.gateway_has_sight
    if steps.any():
        worst_first = np.argsort(-steps, kind="stable")[: np.count_nonzero(steps)]
        said.append(
            f"Gateways that see no satellite in some steps, the first in {steps.max()} of "
            f"{len(network.step_times)}: {some_of(gateways.only(worst_first).names)}. The coverage "
            "counts the traffic of their nearest places as uncovered then."
        )
    is_alone = demand is None and np.count_nonzero(network.cities.population) == 1
    if is_alone and network.config.traffic.gateway_share:
        said.append("Only one place has people, so all the demand is between it and the gateways.")
    if demand and max(demand.source.max(), demand.destination.max()) < len(network.cities):
        said.append(
            "The demand file states all the traffic, and no row of it has a gateway, so the "
            "gateways carry nothing. For any gateway, write gateway as an end."
        )
    return said


def notes(network: Network) -> list[str]:
    """Choices made while reading, in sentences."""
    said = [*network.constellation.notes, *network.cities.notes]
    if network.outdated:
        said.append(network.outdated)
    said += gateway_notes(network)
    if cells := network.cells:
        merged = (
            f"{len(network.cities):,} places were merged into {len(cells.largest):,}, one for "
            f"each cell of {cells.size_deg:.2f}°"
        )
        said.append(
            f"For the gravity model, the {merged}. Demand within a cell is left out."
            if network.literal
            else f"For the partition, the domain level and the coverage, the {merged}. At link "
            "level each place has its own flows, with the gravity model's distances taken "
            "between cells."
        )
    demand, steps = network.demand, network.config.routing.steps
    if demand is None:
        return said
    said += demand.notes
    if demand.step is not None:
        if unused := demand.volume[demand.step >= steps].sum():
            said.append(
                f"Demand of {unused:,.6g} lies in steps from {steps} on and is not simulated. "
                f"Set routing.steps to {demand.step.max() + 1} to use it."
            )
        if idle := steps - len(np.unique(demand.step[demand.step < steps])):
            said.append(
                f"The demand file has no rows for {idle} of the {steps} steps. They count in the "
                "day's mean, so the other steps offer more than it."
            )
    return said
