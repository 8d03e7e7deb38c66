import pandas as pd
import pytest

from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.schema import Config
from dtar.reproduce.analysis.link_tables import link_tables
from dtar.reproduce.analysis.results import Results
from dtar.results.statistics import ONE_SEED


def tables_of(carried, capacity=()):
    """`carried` has a router's Gbit/s of 100 for each seed, by variant and router."""
    rows = [
        {"variant": variant, "seed": seed, "router": router, "scenario": scenario}
        | {"snapshot": snapshot, "reports": 2, "routed_gbps": 100.0, "carried_gbps": gbps}
        | dict.fromkeys(("path_delay_ms", "delay_p95_ms", "stretch", "peak_utilisation"), 1.0)
        for (variant, router), by_seed in carried.items()
        for seed, gbps in enumerate(by_seed)
        for scenario in SCENARIOS
        for snapshot in range(2)
    ]
    columns = ["seed", "router", "offered_gbps", "ground_blocked_share", "limit"]
    results = Results(
        Config(),
        pd.DataFrame(),
        throughput=pd.DataFrame(rows),
        capacity=pd.DataFrame(capacity, columns=columns),
    )
    return {table.name: table for table in link_tables(results)}


def test_gains_are_paired_by_seed_and_losses_are_compared_as_a_ratio():
    tables = tables_of({("links", "flat"): [70, 80, 90], ("links", "dtar"): [75, 85, 95]})

    assert [row["router"] for row in tables["link-routers"].rows] == ["dtar", "flat"]
    # Student's t with two degrees of freedom is 4.303, and the standard error is 10 / √3.
    assert str(tables["link-routers"].rows[1]["carried % fault"]) == "80.00 [55.16, 100.00]"
    [gap] = tables["link-gaps"].rows
    assert str(gap["gain surge"]) == "+5.00 points"
    assert gap["loss ratio normal"].value.mean == pytest.approx(15 / 20)
    assert ONE_SEED not in tables["link-gaps"].caption


def test_an_ablation_meets_the_default_agent_on_the_seeds_that_both_have():
    tables = tables_of({("links", "dtar"): [90, 80, 10], ("links-mlp", "dtar"): [88, 78]})

    assert str(tables["link-ablations"].rows[0]["gain normal"]) == "−2.00 points"


def test_a_variant_without_the_default_one_has_its_figures_and_no_gain():
    tables = tables_of({("links-metis", "summary-cost"): [60]})

    [row] = tables["link-partitions"].rows
    assert (str(row["carried % normal"]), row["gain normal"]) == ("60.00", "")
    assert list(tables) == ["link-partitions"]
    assert ONE_SEED in tables["link-partitions"].caption


def test_capacity_says_where_the_search_found_no_limit():
    capacity = [(0, "flat", 200, 0, "loss"), (0, "dtar", 3000, 0.25, "never loses")]

    best, flat = tables_of({("links", "dtar"): [90]}, capacity)["link-capacity"].rows

    assert list(map(str, best.values())) == ["dtar", "3,000", "15.0", "25.0", "never loses"]
    assert flat["note"] == ""


def test_a_variant_with_one_seed_among_others_with_more_is_named():
    tables = tables_of({("links", "dtar"): [90, 80], ("links-mlp", "dtar"): [88]})

    assert tables["link-ablations"].caption.endswith(f"{ONE_SEED} That is so for links-mlp.")


def test_there_is_no_loss_ratio_to_a_router_that_loses_nothing():
    tables = tables_of({("links", "dtar"): [90, 80], ("links", "optimum"): [100 - 1e-13, 100]})

    assert str(tables["link-gaps"].rows[0]["loss ratio normal"]) == "n/a"
