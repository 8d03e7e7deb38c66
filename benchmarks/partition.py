"""The speed of NSGA-II against plain Python, and its front against other ways to partition."""

import time
from collections import deque
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from pymoo.indicators.hv import HV

from benchmarks import measuring
from benchmarks.plain_partition import PlainMapper
from dtar.arrays import FloatArray, IntArray
from dtar.cluster.session.startup import ray_session
from dtar.config.loading import load_config
from dtar.config.sections.partition import PartitionConfig
from dtar.network.build import Network, build_network
from dtar.partition.front import front_of, scores_of
from dtar.partition.nsga2 import Generation, evolve
from dtar.partition.offspring import InProcess, Mapper
from dtar.partition.operators.annealing import Scalarisation, Schedule, anneal
from dtar.partition.operators.repair import repair
from dtar.partition.problem import PartitionProblem, problem_of
from dtar.partition.references import metis_partition, uniform_partition
from dtar.partition.tilings import blocks, plane_runs

DTAR, PEER = "DTAR, in Ray tasks", "Plain Python on pymoo"
# The peer runs this many generations from each of several points of the whole search.
PEER_GENERATIONS, PEER_STARTS = 3, 5
ANNEALING_MOVES = 1_500_000
# The front is nearly straight, so the sums that land inside it lie close together.
IDTR_WEIGHTS = (0.1, 0.3, 0.33, 0.36, 0.4, 0.45, 0.5, 0.9)
# Times 1 / satellites. The best of five schedules tried on the sum with weight 0.4.
ANNEALING_HEAT = (0.15, 0.01)
TOLERANCE = 0.02


class Search:
    def __init__(self, network: Network) -> None:
        self.network, self.problem = network, problem_of(network)
        self.local = network.config.partition
        self.paper = self.local.model_copy(update={"local_search": 0})

    def run(
        self, config: PartitionConfig, mapper: Mapper, seed: int, last: Generation | None = None
    ) -> Any:
        return evolve(self.network.constellation, self.problem, config, seed, mapper, last)

    def seconds(self, config: PartitionConfig, mapper: Mapper) -> float:
        return measuring.seconds(lambda: deque(self.run(config, mapper, 0), maxlen=0))

    def peer_seconds(self, starts: list[Generation]) -> float:
        """For the whole search, from the mean time of the generations that it runs."""
        taken = []
        for start in starts:
            search = self.run(self.paper, PlainMapper(), 0, start)
            next(search)
            taken += [measuring.seconds(partial(next, search)) for _ in range(PEER_GENERATIONS)]
        return float(np.mean(taken)) * self.paper.generations


def compare_speed(search: Search, mapper: Mapper, rounds: int) -> dict[str, Any]:
    history = list(search.run(search.paper, mapper, 0))
    places = np.linspace(0, len(history) - PEER_GENERATIONS - 2, PEER_STARTS).astype(int)
    taken = measuring.alternate(
        {
            DTAR: partial(search.seconds, search.paper, mapper),
            PEER: partial(search.peer_seconds, [history[place] for place in places]),
            "DTAR, in one process": partial(search.seconds, search.paper, InProcess()),
            "DTAR, with local search": partial(search.seconds, search.local, mapper),
        },
        rounds,
    )
    results = {
        "seconds": measuring.show("Seconds for the whole search", taken, 2),
        "ratio": measuring.ratio(taken[PEER], taken[DTAR]),
    }
    print(f"With the same operators, DTAR is {results['ratio']:.1f} times as fast as the peer.")
    return results


def paper_scores(partitions: Sequence[IntArray], problem: PartitionProblem) -> FloatArray:
    """The (idtr, imbalance) of each partition."""
    return scores_of(np.array(partitions), problem)[:, :2]


def peer_scores(network: Network, problem: PartitionProblem, seed: int) -> dict[str, FloatArray]:
    """The (idtr, imbalance) of each peer's partitions."""
    constellation, domains = network.constellation, problem.limits.domains
    uniform = uniform_partition(constellation, problem)
    bands = range(1, min(len(constellation.plane_sizes), domains) + 1)
    tilings = [plane_runs(constellation, domains)]
    tilings += [blocks(constellation, domains, count) for count in bands]
    idtr, imbalance = paper_scores([uniform], problem)[0]
    schedule = Schedule(ANNEALING_MOVES, *(heat / len(uniform) for heat in ANNEALING_HEAT))
    annealed, rng = [uniform.copy() for _ in IDTR_WEIGHTS], np.random.default_rng(seed)
    for labels, weight in zip(annealed, IDTR_WEIGHTS, strict=True):
        scale = idtr / weight, imbalance / (1 - weight), 0.0
        scalarisation = Scalarisation((0.0, 0.0, 0.0), scale, sharpness=0.0)
        anneal(labels, problem, scalarisation, schedule, rng)
    partitions: dict[str, list[Any]] = {
        "metis": [metis_partition(problem, seed)],
        "tilings": [t for t in tilings if repair(t, problem.neighbours, problem.limits)],
        "annealing": annealed,
    }
    return {name: paper_scores(found, problem) for name, found in partitions.items()}


def worst_shortfall(front: FloatArray, points: FloatArray) -> float:
    """How far the front's best answer trails on its worse objective, for the hardest point."""
    behind = np.maximum(1 - front[:, 0] / points[:, :1], front[:, 1] / points[:, 1:] - 1)
    return float(behind.min(axis=1).max())


def compare_fronts(search: Search, mapper: Mapper, rounds: int) -> dict[str, Any]:
    shortfalls: dict[str, list[float]] = {}
    volumes: dict[str, list[float]] = {}
    blocks_labels = uniform_partition(search.network.constellation, search.problem)
    uniform = paper_scores([blocks_labels], search.problem)[0]
    volume = HV(ref_point=np.array([0, 1.25 * uniform[1]]))
    for seed in range(rounds):
        fronts = {}
        for name, config in (("local search", search.local), ("paper's operators", search.paper)):
            *_, last = search.run(config, mapper, seed)
            fronts[name] = front_of(last.labels, search.problem, config.objectives).scores[:, :2]
        peers = peer_scores(search.network, search.problem, seed)
        for name, points in (fronts | peers).items():
            volumes.setdefault(name, []).append(float(volume(points * [-1, 1])))
        for name, front in fronts.items():
            for peer, points in peers.items():
                shortfall = 100 * worst_shortfall(front, points)
                shortfalls.setdefault(f"{name} against {peer}", []).append(shortfall)
    worst = max(max(shortfalls[f"local search against {peer}"]) for peer in peers)
    return {
        "hypervolume": measuring.show("Hypervolume, one seed a round", volumes, 4),
        "shortfall_percent": measuring.show(
            "Worst shortfall in %; below 0 is ahead", shortfalls, 2
        ),
        "within_tolerance": worst <= 100 * TOLERANCE,
    }


def main() -> None:
    arguments = measuring.parser(__doc__, rounds=3).parse_args()
    # The peers and the hypervolume are those of the paper's two objectives.
    overrides = ["partition.objectives=idtr,imbalance", *arguments.overrides]
    search = Search(build_network(load_config("city-pairs", overrides)))
    started = time.perf_counter()
    with ray_session(None, None):
        from dtar.cluster.fitness import RayMapper

        mapper = RayMapper()
        next(search.run(search.paper, mapper, 0))
        start_seconds = time.perf_counter() - started
        print(f"Ray and its first tasks took {start_seconds:.1f} s to start, which is not counted.")
        results = compare_speed(search, mapper, arguments.rounds)
        results |= compare_fronts(search, mapper, arguments.rounds)
    measuring.finish(results | {"start_seconds": start_seconds}, arguments.json)


if __name__ == "__main__":
    main()
