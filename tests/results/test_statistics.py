import numpy as np
import pandas as pd
import pytest
from scipy import stats

from dtar.results.metrics import SHARES
from dtar.results.statistics import (
    Estimate,
    above_bound,
    estimate,
    paired_difference,
    ratio,
    ratio_difference,
    relation_of,
    relative_difference,
)

VALUES = np.random.default_rng(0).normal(5, 2, 400)
TRIALS = 600


def by_seed(values):
    values = np.asarray(values)
    index = pd.MultiIndex.from_product(map(range, values.shape), names=["seed", "episode"])
    return pd.Series(values.ravel(), index)


def coverage(simulate, truth):
    rng = np.random.default_rng(0)
    return np.mean([low <= truth <= high for _, low, high in map(simulate, [rng] * TRIALS)])


def test_the_interval_is_students_t():
    expected = stats.ttest_1samp(VALUES[:7], 0).confidence_interval(0.95)
    assert estimate([np.nan, *VALUES[:7]]) == pytest.approx((VALUES[:7].mean(), *expected))


def test_few_or_equal_values_give_no_false_interval():
    np.testing.assert_equal(tuple(estimate([3.0])), (3, np.nan, np.nan))
    assert np.isnan([estimate([np.nan]), estimate([]), ratio([1, 2], [0, 0])]).all()
    assert len(set(estimate([0.1] * 7))) == 1


def test_several_seeds_count_once_each_and_one_seed_counts_its_episodes():
    assert estimate(by_seed([[1, 3], [4, 4], [5, 7]]).drop((1, 1))) == estimate([2, 4, 6])
    assert estimate(by_seed([VALUES])) == estimate(VALUES)


@pytest.mark.parametrize("seeds", [3, 5])
def test_intervals_over_a_few_seeds_hold_the_truth(seeds):
    def draw(rng, mean):
        return by_seed(rng.normal(mean, 1, (seeds, 1)) + rng.exponential(1, (seeds, 20)) - 1)

    assert 0.92 <= coverage(lambda rng: estimate(draw(rng, 10)), 10) <= 0.98
    relative = coverage(lambda rng: relative_difference(draw(rng, 9), draw(rng, 10)), -0.1)
    assert 0.92 <= relative <= 0.98


def test_a_ratio_of_sums_weighs_each_snapshot_by_its_traffic():
    assert ratio([1, 90, np.nan], [10, 90, 50]).mean == pytest.approx(0.91)
    assert ratio_difference(([1, 90], [10, 90]), ([5, 20], [10, 40])).mean == pytest.approx(0.41)


def test_the_intervals_of_a_ratio_and_of_its_paired_difference_hold_the_truth():
    def snapshots(rng):
        routed = rng.uniform(1, 3, 24)
        share = 1 - routed / 10 + rng.normal(0, 0.03, 24)
        return (routed * share, routed), (routed * (share - rng.normal(0.02, 0.01, 24)), routed)

    # For a uniform x on (1, 3), the mean of x² is 13 / 3.
    assert 0.92 <= coverage(lambda rng: ratio(*snapshots(rng)[0]), 1 - 13 / 60) <= 0.98
    assert 0.92 <= coverage(lambda rng: ratio_difference(*snapshots(rng)), 0.02) <= 0.98


def test_an_interval_that_is_cut_to_the_possible_holds_the_truth_just_as_often():
    def shares(rng):
        return estimate(rng.beta(8, 2, 3))

    cut = coverage(lambda rng: shares(rng).within(SHARES), 0.8)
    assert cut == coverage(shares, 0.8) >= 0.92
    assert Estimate(0.9, -0.2, 1.48).within(SHARES) == (0.9, 0, 1)


def test_a_mean_past_the_possible_is_hidden_only_if_that_is_rounding():
    assert Estimate(-1e-17, -1e-16, 0.1).within(SHARES) == (0, 0, 0.1)
    assert Estimate(1.2, 1.1, 1.3).within(SHARES) == (1.2, 1.1, 1.3)


def test_series_are_paired_by_seed_and_episode_not_by_position():
    hard_and_easy = by_seed(np.random.default_rng(0).uniform(1, 100, size=(3, 50)))
    shuffled = hard_and_easy.sample(frac=1, random_state=0).drop(2, level="seed")
    assert paired_difference(shuffled + 1, hard_and_easy) == pytest.approx((1, 1, 1))
    assert relative_difference(shuffled * 0.9, hard_and_easy) == pytest.approx((-0.1,) * 3)


@pytest.mark.parametrize(
    ("gap", "relation"),
    [
        ((-0.02, -0.03, -0.01), "ahead"),
        ((-0.005, -0.02, -0.001), "slightly ahead"),
        ((0.05, -0.01, 0.11), "level"),
        ((0, 0, 0), "level"),
        ((0.005, 0.001, 0.009), "slightly behind"),
        ((0.01, 0.001, 0.02), "behind"),
    ],
)
def test_a_gap_is_named_by_its_interval_and_its_size(gap, relation):
    assert relation_of(Estimate(*gap)) == relation
    assert relation_of(Estimate(*gap).scaled(-1), higher_is_better=True) == relation


def test_only_a_drop_in_a_bounded_episode_takes_away_the_distance():
    peak, bound, whole = pd.Series([3.0, 5, 9]), pd.Series([2.0, 4]), pd.Series([1.0, 1, 1])
    assert above_bound(peak, bound, whole - [0, 0, 0.1], whole).dropna().tolist() == [0.5, 0.25]
    assert above_bound(peak, bound, whole - [0, 0.1, 0], whole).isna().all()
