"""PPO steps a second. At domain level, also the time until the CV is as low as `least-loaded`'s.

Every contender trains the same network on the same environment, with the same batch, minibatch
and epochs. The peer takes whichever of one thread or all is faster for it.
"""

import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any, Protocol

import torch

from benchmarks import measuring
from benchmarks.maskable_ppo import Peer
from dtar.cluster.session.startup import ray_session
from dtar.cluster.training.worlds import TrainingWorld, training_world
from dtar.config.loading import load_config, with_values
from dtar.config.schema import Config
from dtar.envs.domains.world import World
from dtar.evaluation.domains.episodes import evaluate_routers
from dtar.models.gat.policy import Policy
from dtar.network.build import build_network
from dtar.routers.domains.heuristics import LeastLoaded
from dtar.routers.domains.protocol import Router
from dtar.routers.trained import PolicyRouter
from dtar.seeds import Stream

DTAR, PEER = "DTAR", "MaskablePPO on stock GATConv"
ALONE = "DTAR with train.workers=0"
VALIDATION_EPISODES = 8
MAX_ITERATIONS = 50


class Learner(Protocol):
    @property
    def steps(self) -> int: ...

    @property
    def policy(self) -> Policy: ...

    def iterate(self) -> Any: ...


def steps_per_second(learner: Learner, iterations: int, threads: int = 1) -> float:
    torch.set_num_threads(threads)
    before = learner.steps
    taken = measuring.seconds(lambda: [learner.iterate() for _ in range(iterations)])
    return (learner.steps - before) / taken


def steady_rate(learner: Learner, iterations: int, threads: int = 1) -> float:
    """Without the first iteration, whose batch a worker may have sampled off the clock."""
    steps_per_second(learner, 1, threads)
    return steps_per_second(learner, iterations, threads)


def best_peer(world: TrainingWorld, config: Config, fast_encoder: bool) -> tuple[Peer, int]:
    peers = {n: Peer(world, config, fast_encoder, n) for n in {1, os.cpu_count() or 1}}
    threads = max(peers, key=lambda n: steady_rate(peers[n], 1))
    return peers[threads], threads


def validation_cv(world: World, router: Router) -> float:
    scored = evaluate_routers(
        world, {"router": router}, VALIDATION_EPISODES, Stream.VALIDATION, ["normal"]
    )
    return float(scored.episodes["cv"].mean())


def time_to_quality(world: World, make: Callable[[], Learner]) -> tuple[float, float, int]:
    """Seconds of set-up, seconds of training with the checks off the clock, and steps."""
    target, started = validation_cv(world, LeastLoaded()), time.perf_counter()
    learner = make()
    set_up, training = time.perf_counter() - started, 0.0
    with ExitStack() as stack:
        if not isinstance(learner, Peer):
            stack.enter_context(learner)  # type: ignore[arg-type]
        for _ in range(MAX_ITERATIONS):
            training += measuring.seconds(learner.iterate)
            if validation_cv(world, PolicyRouter(learner.policy)) <= target:
                return set_up, training, learner.steps
    raise SystemExit(f"A policy missed least-loaded's CV after {learner.steps:,} steps.")


def compare_throughput(
    world: TrainingWorld, config: Config, rounds: int
) -> tuple[dict[str, Any], int]:
    from dtar.cluster.training.trainer import Trainer

    peer, peer_threads = best_peer(world, config, fast_encoder=False)
    with Trainer(world, config) as ours, ExitStack() as others:
        contenders = {
            DTAR: partial(steady_rate, ours, 10, config.train.threads),
            PEER: partial(steps_per_second, peer, 2),
        }
        if isinstance(world, World):
            fast_peer, _ = best_peer(world, config, fast_encoder=True)
            stock = others.enter_context(Trainer(world, with_values(config, {"train.fast": False})))
            stock.iterate()
            contenders |= {
                "MaskablePPO with DTAR's encoder": partial(steps_per_second, fast_peer, 2),
                "Stock RLlib": partial(steps_per_second, stock, 1, os.cpu_count() or 1),
            }
        rates = measuring.alternate(contenders, rounds)
    results = {
        "steps_per_second": measuring.show("Steps a second, sampling and learning", rates),
        "peer_threads": peer_threads,
        "ratio": measuring.ratio(rates[DTAR], rates[PEER]),
    }
    print(f"DTAR trains {results['ratio']:.2f} times as fast as the peer.")
    return results, peer_threads


def compare_time_to_quality(
    world: World, config: Config, rounds: int, peer_threads: int
) -> dict[str, Any]:
    from dtar.cluster.training.trainer import Trainer

    found: dict[str, list[tuple[float, float, int]]] = {DTAR: [], ALONE: [], PEER: []}
    for seed in range(rounds):
        # With overlap, a worker would sample while the clock is stopped for a check.
        seeded = with_values(config, {"seed": seed, "train.overlap": False})
        alone = with_values(seeded, {"train.workers": 0})
        found[ALONE].append(time_to_quality(world, partial(Trainer, world, alone)))
        found[DTAR].append(time_to_quality(world, partial(Trainer, world, seeded)))
        found[PEER].append(
            time_to_quality(world, partial(Peer, world, seeded, False, peer_threads))
        )
    training = {name: [each[1] for each in runs] for name, runs in found.items()}
    whole = {name: [each[0] + each[1] for each in runs] for name, runs in found.items()}
    steps = {name: [each[2] for each in runs] for name, runs in found.items()}
    results = {
        "steps": measuring.show("Steps until the CV is as low as least-loaded's", steps),
        "training_seconds": measuring.show("Seconds of training until then", training, 2),
        "whole_seconds": measuring.show("The same with set-up, workers' start included", whole, 2),
        "ratio": measuring.ratio(training[PEER], training[DTAR]),
        "ratio_with_set_up": measuring.ratio(whole[PEER], whole[DTAR]),
    }
    print(
        f"DTAR gets there {results['ratio']:.2f} times as soon, "
        f"or {results['ratio_with_set_up']:.2f} times with set-up."
    )
    return results


def main() -> None:
    arguments = measuring.parser(__doc__, rounds=3).parse_args()
    network = build_network(load_config("city-pairs", arguments.overrides))
    world, config = training_world(network, measuring.searched_world(network)), network.config
    with ray_session(None, None):
        results, peer_threads = compare_throughput(world, config, arguments.rounds)
        if isinstance(world, World):
            results["time_to_quality"] = compare_time_to_quality(
                world, config, arguments.rounds, peer_threads
            )
    measuring.finish(results, arguments.json)


if __name__ == "__main__":
    main()
