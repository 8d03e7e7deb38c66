"""Results on standard output."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from dtar.network.inspection import names_by_reason
from dtar.network.orbits.constellation import shell_name
from dtar.progress import escaped
from dtar.report.links.offered import offered_in_words
from dtar.report.partition_pick import carried_pick_account
from dtar.report.shells import shell_partitions
from dtar.results.wording import span
from dtar.runs.folder import RunFolder

NAMES_SHOWN = 5


def show(text: str) -> None:
    print(escaped(text))


def print_partition(folder: RunFolder) -> None:
    front, sizes = folder.table("front"), np.bincount(folder.labels())
    chosen = front[front["chosen"]].iloc[0]
    account = carried_pick_account(folder)
    origin = f", from a front of {len(front)}" if len(front) > 1 and not account else ""
    cut = f", and cut {chosen['cut']:,} links" if "cut" in chosen else ""
    show(
        f"Partition: {len(sizes)} domains of {span(sizes)} satellites{origin}. They keep "
        f"{chosen['idtr']:.1%} of the traffic inside, at an imbalance of "
        f"{chosen['imbalance']:.3f}{cut}."
    )
    if folder.has_table("shell_front"):
        for shell in shell_partitions(folder, folder.network().constellation):
            show(
                f"  {shell.title}: {len(shell.sizes)} domains of {span(shell.sizes)}, {shell.idtr} "
                f"inside, imbalance {shell.imbalance}, {shell.cut} links cut; {shell.origin}."
            )
    if account:
        show(account)


def print_inspection(facts: Mapping[str, Any]) -> None:
    planes, coverage, blocked = facts["planes"], facts["coverage"], facts["blocked_links"]
    shells = facts["shells"]
    if len(shells) > 1:
        layout = f" in {len(shells)} shells and {len(planes)} planes,"
    elif shells[0]["has_grid"]:
        layout = f" in {len(planes)} planes of {span(planes)}, a {facts['pattern']} pattern"
    else:
        layout = " in no full planes,"
    show(
        f"Satellites: {facts['satellites']:,}{layout} with {facts['links']:,} links. "
        f"Epoch {facts['epoch']}."
    )
    for number, shell in enumerate(shells if len(shells) > 1 else []):
        held = f"{shell['planes']} planes" if shell["has_grid"] else "no full planes"
        show(
            f"  Shell {number}, {shell_name(shell['inclination_deg'], shell['altitude_km'])}: "
            f"{shell['satellites']:,} in {held}, {shell['links']:,} links, "
            f"{shell['domains']} domains, {shell['traffic_share']:.1%} of the traffic."
        )
    show(
        f"Routing: {facts['domains']} domains, at most {facts['max_hops']} hops.\n"
        f"Cities: {facts['cities']:,}."
    )
    if facts["gateways"]:
        gateways = [
            gateway["name"] + ("" if gbps is None else f" ({gbps:,g} Gbit/s)")
            for gateway, gbps in zip(
                facts["gateways"], facts["gateway_capacities_gbps"], strict=True
            )
        ]
        show(f"Gateways: {_counted(gateways, '; ')}")
    if facts["demand_total"] is not None:
        show(f"Demand in the file: {facts['demand_total']:,.10g}.")
    show(f"Offered load: {offered_in_words(facts)}")
    show(
        f"Demand over the day: {coverage['carried_share']:.2%} on links, "
        f"{coverage['local_share']:.2%} within one satellite, "
        f"{coverage['uncovered_share']:.2%} uncovered."
    )
    uncovered = [
        f"{city['name']} ({city['steps']} of {facts['steps']} steps)"
        for city in coverage["uncovered_cities"]
    ]
    show(f"Uncovered cities: {_counted(uncovered)}")
    lost = [f"{link['a']}–{link['b']} ({link['share']:.1%} of the day)" for link in blocked]
    show(f"Links that lose line of sight or are too long: {_counted(lost)}")
    show(f"Left out: {len(facts['left_out']):,}" if facts["left_out"] else "Left out: none")
    for reason, names in names_by_reason(facts["left_out"]).items():
        show(f"  {reason}: {_counted(names)}")
    for note in facts["notes"]:
        show(f"Note: {note}")


def _counted(items: Sequence[str], separator: str = ", ") -> str:
    if not items:
        return "none"
    more = f"{separator}... (--json lists all)" if len(items) > NAMES_SHOWN else ""
    return f"{len(items):,}: {separator.join(items[:NAMES_SHOWN])}{more}"
