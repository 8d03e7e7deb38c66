"""Flows routed a second on satellite links: the two steps against Dijkstra on the live prices.

All get the same normal snapshots and one thread, and each admits its flows and updates the prices.
The time of `summary-cost` includes its summaries, on uniform blocks. NetworkX runs its
bidirectional Dijkstra on a graph that is built beforehand, with each price stored on its arc.
`optimum` starts from the paths of the other two compiled routers, as it does in a run.
The snapshots are those of `city-pairs`.

Then the engine plays windows of the defaults on the smallest network, against the same loop on
NetworkX. Both are given the flows and each tick's geometry. Times are CPU time.
"""

import time
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

from benchmarks import measuring
from benchmarks.plain_window import PlainWindow
from dtar.config.loading import load_config
from dtar.envs.links import engine
from dtar.envs.links.conditions import CAPACITY_SLACK
from dtar.envs.links.course import Course
from dtar.envs.links.outcome import Fate, Outcome
from dtar.envs.links.prices import CONGESTION_MS, FULL_MS, congestion
from dtar.envs.links.snapshot import Snapshot
from dtar.envs.links.snapshots import Snapshots
from dtar.envs.links.window import Window
from dtar.envs.links.world import LinkWorld, link_world
from dtar.evaluation.links.optimum import optimum_bounds
from dtar.network.build import build_network
from dtar.partition.tilings import blocks, squarest_bands
from dtar.routers.links.flat import FlatLive
from dtar.routers.links.summary_cost import SummaryCost
from dtar.seeds import Stream

OURS, PEER = "summary-cost, both steps", "NetworkX's Dijkstra"
COMPILED = "flat-live, compiled Dijkstra"
ENGINE, PLAIN_LOOP = "flat-live in the engine", "the same loop on NetworkX"
# Rounding may decide between two paths of one price, and so change the share that is served.
SERVED_TOLERANCE = 0.002
# Planes and satellites in each, as in `growth.py`.
GRIDS = {288: (12, 24), 1_584: (36, 44), 2_880: (48, 60)}


def priced_graph(world: LinkWorld, snapshot: Snapshot) -> nx.DiGraph:
    graph, conditions = nx.DiGraph(), snapshot.conditions
    links = world.snapshots.links[conditions.working].tolist()
    delays_ms = conditions.geometry.delay_ms[conditions.working].tolist()
    for (a, b), delay_ms in zip(links, delays_ms, strict=True):
        graph.add_edges_from([(a, b), (b, a)], delay=delay_ms, price=delay_ms, flows=0)
    return graph


def carry_with_networkx(graph: nx.DiGraph, snapshot: Snapshot) -> int:
    """Does what `flat-live` does, and returns the number of flows carried."""
    capacity, carried = snapshot.conditions.capacity_gbps, 0
    room = int(capacity * CAPACITY_SLACK / snapshot.flow_gbps)
    counts = np.arange(min(room, len(snapshot.source)) + 1)
    utilisation = counts * snapshot.flow_gbps / capacity
    surcharge_ms = (CONGESTION_MS * congestion(utilisation) + FULL_MS * (counts == room)).tolist()
    arc_of = {(a, b): arc for a, b, arc in graph.edges(data=True)}
    for ends in zip(snapshot.source.tolist(), snapshot.destination.tolist(), strict=True):
        _, path = nx.bidirectional_dijkstra(graph, *ends, lambda a, b, arc: arc["price"])
        arcs = [arc_of[hop] for hop in pairwise(path)]
        if all(arc["flows"] < room for arc in arcs):
            carried += 1
            for arc in arcs:
                arc["flows"] += 1
                arc["price"] = arc["delay"] + surcharge_ms[arc["flows"]]
    return carried


def cpu_seconds(work: Callable[[], object]) -> float:
    return measuring.seconds(work, time.process_time)


def on_blocks(preset: str, overrides: Sequence[str]) -> LinkWorld:
    network = build_network(load_config(preset, overrides))
    constellation, domains = network.constellation, network.config.partition.domains
    assert domains is not None
    labels = blocks(constellation, domains, squarest_bands(constellation, domains))
    return link_world(Snapshots(network), labels)


def measure(overrides: Sequence[str], count: int, rounds: int) -> dict[str, Any]:
    world = on_blocks("city-pairs", overrides)
    rival = SummaryCost(world.config.routers.summary_cost)
    drawn = [world.snapshots.numbered(Stream.VALIDATION, "normal", n) for n in range(count)]
    snapshots = [episode.samples[0].snapshot for episode in drawn]
    flows = sum(len(snapshot.source) for snapshot in snapshots)

    def play(router: SummaryCost | FlatLive) -> list[Outcome]:
        rng = np.random.default_rng(0)
        return [engine.play(world, snapshot, router, rng).samples[0] for snapshot in snapshots]

    def peer_rate() -> float:
        graphs = [priced_graph(world, snapshot) for snapshot in snapshots]
        return flows / cpu_seconds(lambda: list(map(carry_with_networkx, graphs, snapshots)))

    # The first calls compile, so they are not timed.
    outcomes = {OURS: play(rival), COMPILED: play(FlatLive())}
    congestion(np.zeros(1))
    rates = measuring.alternate(
        {
            OURS: lambda: flows / cpu_seconds(partial(play, rival)),
            PEER: peer_rate,
            COMPILED: lambda: flows / cpu_seconds(partial(play, FlatLive())),
        },
        rounds,
    )
    title = f"{len(world.graph.labels):,} satellites in {world.graph.domains} domains"
    results = {
        "flows_per_second": measuring.show(f"{title}: flows a second", rates),
        "ratio": measuring.ratio(rates[OURS], rates[PEER]),
        "carried_share": {
            name: sum(int(outcome.carried.sum()) for outcome in own) / flows
            for name, own in outcomes.items()
        },
    }
    print(f"  summary-cost routes {results['ratio']:.1f} times as many flows as NetworkX.")
    for name, share in results["carried_share"].items():
        print(f"  {name.partition(',')[0]} carries {share:.1%} of them.")
    seeds = list(zip(*outcomes.values(), strict=True))
    return results | measure_optimum(snapshots, seeds, world.config.evaluate.optimum_seconds)


def measure_optimum(
    snapshots: Sequence[Snapshot], outcomes: Sequence[Sequence[Outcome]], limit_seconds: float
) -> dict[str, Any]:
    optimum_bounds(snapshots[0], seconds=0)
    gaps = []

    def solve(snapshot: Snapshot, seeds: Sequence[Outcome]) -> None:
        at_least, at_most, _ = optimum_bounds(snapshot, seeds, limit_seconds)
        gaps.append(at_most / at_least - 1 if at_least else 0.0)

    starts = {"from the routers' paths": outcomes, "alone": [()] * len(snapshots)}
    times = {
        name: [cpu_seconds(partial(solve, *pair)) for pair in zip(snapshots, seeds, strict=True)]
        for name, seeds in starts.items()
    }
    shown = measuring.show("  optimum: seconds a snapshot", times, 3)
    print(f"  Its widest gap is {max(gaps):.2%}.")
    return {"optimum_seconds": shown, "optimum_gap": max(gaps)}


def measure_windows(overrides: Sequence[str], count: int, rounds: int) -> dict[str, Any]:
    world = on_blocks("broadband", overrides)
    drawn = [world.snapshots.numbered(Stream.VALIDATION, "normal", n) for n in range(count)]
    windows = [one for one in drawn if isinstance(one, Window) and one.is_joint]
    if not windows:
        raise SystemExit("The loop on NetworkX needs windows and ground.access=joint.")
    rival = SummaryCost(world.config.routers.summary_cost)

    def play(router: SummaryCost | FlatLive) -> list[Course]:
        return [engine.play(world, window, router, np.random.default_rng(0)) for window in windows]

    def play_plainly() -> list[bool]:
        return [served for window in windows for served in PlainWindow(window).play()]

    # The first calls compile, so they are not timed.
    placements = {OURS: sum(len(course.placements.flow) for course in play(rival))}
    ours = np.concatenate([course.placements.fate == Fate.SERVED for course in play(FlatLive())])
    theirs = np.array(play_plainly())
    if abs(ours.mean() - theirs.mean()) > SERVED_TOLERANCE:
        raise SystemExit(f"The engine serves {ours.mean():.2%}, and NetworkX {theirs.mean():.2%}.")
    placements |= {ENGINE: len(ours), PLAIN_LOOP: len(theirs)}
    seconds = measuring.alternate(
        {
            ENGINE: partial(cpu_seconds, partial(play, FlatLive())),
            PLAIN_LOOP: partial(cpu_seconds, play_plainly),
            OURS: partial(cpu_seconds, partial(play, rival)),
        },
        rounds,
    )
    simulated_s = sum(window.length_s - window.tick_s[0] for window in windows)
    rates = {name: [placements[name] / each for each in own] for name, own in seconds.items()}
    speeds = {name: [simulated_s / each for each in own] for name, own in seconds.items()}
    title = f"Windows on {len(world.graph.labels):,} satellites: flows placed a second"
    results = {
        "flows_per_second": measuring.show(title, rates),
        "simulated_seconds_per_second": measuring.show("Simulated seconds a second", speeds),
        "ratio": measuring.ratio(rates[ENGINE], rates[PLAIN_LOOP]),
        "served_placements": {ENGINE: int(ours.sum()), PLAIN_LOOP: int(theirs.sum())},
    }
    print(f"  The engine places {results['ratio']:.1f} times as many flows as NetworkX.")
    print(f"  It serves {ours.sum():,} of {len(ours):,}, and NetworkX {theirs.sum():,}.")
    return results


def grid_of(satellites: int) -> list[str]:
    planes, per_plane = GRIDS[satellites]
    return [f"constellation.planes={planes}", f"constellation.per_plane={per_plane}"]


def main() -> None:
    parser = measuring.parser(__doc__, rounds=3)
    parser.add_argument("--snapshots", type=int, default=3, help="of each network")
    parser.add_argument("--windows", type=int, default=2, help="of the smallest network")
    parser.add_argument("--satellites", type=int, nargs="+", choices=GRIDS, default=[*GRIDS])
    arguments = parser.parse_args()
    results: dict[str, Any] = {}
    for size in arguments.satellites:
        overrides = [*grid_of(size), *arguments.overrides]
        results[str(size)] = measure(overrides, arguments.snapshots, arguments.rounds)
    least, most = min(arguments.satellites), max(arguments.satellites)
    small, large = (
        results[str(size)]["flows_per_second"][OURS]["median"] for size in (least, most)
    )
    results["growth"] = small / large
    print(f"\nOn {most:,} satellites a flow costs {small / large:.1f} times as much as on {least}.")
    overrides = [*grid_of(least), *arguments.overrides]
    results["windows"] = measure_windows(overrides, arguments.windows, arguments.rounds)
    measuring.finish(results, arguments.json)


if __name__ == "__main__":
    main()
