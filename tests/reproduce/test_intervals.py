import numpy as np
import pandas as pd
import pytest

from dtar.evaluation.statistics import estimate
from dtar.reproduce.intervals import difference, pooled, relative_difference


def by_seed(values):
    return pd.DataFrame(values).stack().rename_axis(["seed", "episode"])


def test_one_seed_has_the_interval_of_the_plain_bootstrap():
    values = np.random.default_rng(0).normal(size=(1, 100))
    assert pooled(by_seed(values)) == pytest.approx(estimate(values[0]), abs=0.03)


def test_seeds_that_disagree_widen_the_interval_however_many_episodes_there_are():
    values = np.random.default_rng(0).normal([[-1], [0], [1]], 0.01, size=(3, 200))
    _, low, high = pooled(by_seed(values))
    assert low < -0.6 and high > 0.6


def test_differences_pair_episodes_by_seed_and_number_not_by_position():
    hard_and_easy = by_seed(np.random.default_rng(0).uniform(1, 100, size=(3, 50)))
    shuffled = hard_and_easy.sample(frac=1, random_state=0).drop(2, level="seed")
    assert difference(shuffled + 1, hard_and_easy) == pytest.approx((1, 1, 1))
    assert relative_difference(shuffled * 0.9, hard_and_easy) == pytest.approx((-0.1,) * 3)


def test_one_episode_has_a_mean_and_no_interval():
    assert pooled(by_seed([[2.0]])) == pytest.approx((2, np.nan, np.nan), nan_ok=True)
