"""Independent random streams, so that no use of a seed can meet another's numbers."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """The values are part of every stored result: never renumber them."""

    PARTITION = 0
    TRAINING = 1
    VALIDATION = 2
    EVALUATION = 3
    ROUTER = 4
    LEARNER = 5


def generator(seed: int, stream: Stream, *key: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *key)))
