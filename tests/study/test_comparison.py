import numpy as np
import pandas as pd
import pytest

from dtar.results.metrics import GROUND_DELAY, SERVED_SHARE
from dtar.study.comparison import Entry, LinkComparison
from dtar.study.findings import winner

A, B, C = (Entry(name, "dtar") for name in "abc")


def compared(snapshots=2, **served):
    """Each design's served Gbit/s of 100, by seed, or by seed and snapshot."""
    rows = [
        {"design": design, "seed": seed, "router": "dtar", "scenario": "normal", "snapshot": number}
        | dict.fromkeys(("served_gbps", "carried_gbps", "delay_ms"), gbps)
        for design, by_seed in served.items()
        for seed, own in enumerate(by_seed)
        for number, gbps in enumerate(np.broadcast_to(own, snapshots))
    ]
    rest = dict.fromkeys(("path_delay_ms", "delay_p95_ms", "stretch", "peak_utilisation"), 1.0)
    rest |= {"offered_gbps": 110.0, "uncovered_gbps": 10.0, "ground_blocked_gbps": 10.0}
    return LinkComparison(pd.DataFrame(rows).assign(routed_gbps=100.0, **rest))


def test_a_gain_is_paired_on_the_seeds_that_both_designs_have():
    found = compared(a=[70, 80, 90, 10], b=[74, 85, 96])
    # Student's t with two degrees of freedom is 4.303, and the standard error is 1 / √3.
    assert str(found.gain(B, A, SERVED_SHARE)) == "+5.00 points [+2.52, +7.48]"


def test_the_interval_of_a_gain_holds_the_truth_though_each_seed_has_its_own_luck():
    rng, held = np.random.default_rng(0), 0
    for _ in range(100):
        shared = rng.normal(60, 5, (3, 4))
        a, b = (shared + rng.normal(at, 2, (3, 1)) + rng.normal(0, 1, (3, 4)) for at in (0, 3))
        _, low, high = compared(4, a=a, b=b).gap(B, A, SERVED_SHARE)
        held += low <= 0.03 <= high
    assert 90 <= held < 100


@pytest.mark.parametrize(
    ("served", "metric", "said"),
    [
        (
            {"a": [70, 80], "b": [79, 89], "c": [72, 82]},
            SERVED_SHARE,
            "b wins, 84.00%, and leads c by +7.00 points and a by +9.00 points.",
        ),
        ({"a": [70, 70], "b": [79, 79]}, GROUND_DELAY, "a wins, 70.0 ms, and leads b by +9.0 ms."),
        ({"a": [70, 80], "b": [79, 79]}, SERVED_SHARE, "No design clearly wins: at 79.00%, b"),
        ({"a": [70], "b": [79]}, SERVED_SHARE, "No design clearly wins"),
        ({"a": [100, 100], "b": [100, 100]}, SERVED_SHARE, "No one design wins: a and b tie at"),
    ],
)
def test_a_design_wins_only_beyond_the_noise(served, metric, said):
    entries = [A, B, C][: len(served)]
    assert winner(compared(**served), entries, metric, "wins").startswith(said)
