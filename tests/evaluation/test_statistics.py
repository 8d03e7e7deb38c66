import numpy as np
import pytest

from dtar.evaluation.statistics import estimate, paired_difference

VALUES = np.random.default_rng(0).normal(5, 2, 400)


def test_the_interval_of_a_normal_sample_is_1_96_standard_errors_each_way():
    mean, low, high = estimate(VALUES)
    assert mean == pytest.approx(VALUES.mean())
    assert [mean - low, high - mean] == pytest.approx([1.96 * VALUES.std() / 20] * 2, rel=0.1)
    assert estimate([np.nan, *VALUES]) == (mean, low, high)


def test_few_or_equal_values_give_no_false_interval():
    np.testing.assert_equal(tuple(estimate([3.0])), (3, np.nan, np.nan))
    assert np.isnan(estimate([np.nan])).all()
    assert estimate([1.0] * 5) == (1, 1, 1)


def test_pairing_shows_a_difference_that_the_spread_would_hide():
    assert paired_difference(VALUES + 0.01, VALUES) == pytest.approx((0.01, 0.01, 0.01))
    assert paired_difference(VALUES, VALUES + 0.01).excludes_zero
    assert not paired_difference(VALUES + 0.01, VALUES[::-1]).excludes_zero
