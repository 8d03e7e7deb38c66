import pandas as pd
import pytest

from dtar.catalogue.scenarios import SCENARIOS
from dtar.config.schema import Config
from dtar.reproduce.analysis.link_tables import link_tables
from dtar.reproduce.analysis.results import Results
from dtar.results.statistics import ONE_SEED


def results_of(carried, capacity=(), **columns):
    """`carried` has a router's Gbit/s of 100 for each seed, by variant and router."""
    rows = [
        {"variant": variant, "seed": seed, "router": router, "scenario": scenario}
        | {"snapshot": snapshot, "reports": 2, "routed_gbps": 100.0, "carried_gbps": gbps}
        | {"offered_gbps": 200.0, "local_gbps": 100.0, "ground_blocked_gbps": 0.0}
        | dict.fromkeys(("path_delay_ms", "delay_p95_ms", "stretch", "peak_utilisation"), 1.0)
        for (variant, router), by_seed in carried.items()
        for seed, gbps in enumerate(by_seed)
        for scenario in SCENARIOS
        for snapshot in range(2)
    ]
    names = ["seed", "router", "offered_gbps", "ground_blocked_share", "limit"]
    return Results(
        Config(),
        throughput=pd.DataFrame(rows).assign(**columns),
        capacity=pd.DataFrame(capacity, columns=names).assign(variant="links", **columns),
    )


def tables_of(*arguments, **columns):
    return {
        table.name: table for table in link_tables(results_of(*arguments, **columns)) if table.rows
    }


def test_gains_are_paired_by_seed_and_losses_are_compared_as_a_ratio():
    tables = tables_of({("links", "flat"): [70, 80, 90], ("links", "dtar"): [75, 85, 95]})

    assert [row["router"] for row in tables["link-routers"].rows] == ["dtar", "flat"]
    # Student's t with two degrees of freedom is 4.303, and the standard error is 10 / √3.
    assert str(tables["link-routers"].rows[1]["carried % fault"]) == "80.00 [55.16, 100.00]"
    [gap] = tables["link-gaps"].rows
    assert (str(gap["served gain surge"]), str(gap["gain surge"])) == (
        "+2.50 points",
        "+5.00 points",
    )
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

    shown = "router", "offered Gbit/s", "times flat's", "ground-blocked %", "note"
    assert [str(best[key]) for key in shown] == ["dtar", "3,000", "15.0", "25.0", "never loses"]
    assert flat["note"] == ""


def test_two_seeds_that_disagree_give_no_impossible_figure():
    carried = {"dtar": [80, 99], "flat": [90, 20], "optimum": [91, 100]}
    capacity = [(0, "flat", 200, 0, "loss"), (1, "flat", 900, 0.1, "loss")]
    capacity += [(0, "optimum", 900, 0.9, "loss"), (1, "optimum", 1000, 0.5, "loss")]
    results = results_of({("links", name): own for name, own in carried.items()}, capacity)
    tables = {table.name: table for table in link_tables(results)}

    optimum, flat = tables["link-gaps"].rows
    assert str(flat["gain normal"]) == "+34.50 points [−100.00, +100.00]"
    assert (flat["loss ratio normal"].value.low, optimum["loss ratio normal"].value.low) == (0, 1)
    assert optimum["gain normal"].value.high == 0
    optimum, flat = tables["link-capacity"].rows
    assert str(flat["ground-blocked %"]) == "5.0 [0.0, 68.5]"
    assert str(optimum["ground-blocked %"]) == "70.0 [0.0, 100.0]"
    assert (flat["offered Gbit/s"].value.low, optimum["times flat's"].value.low) == (0, 1)


def test_the_served_share_leads_also_where_older_jobs_stand_beside_newer_ones():
    results = results_of({("links", "dtar"): [90, 80]})
    rows = results.tables["throughput"]
    rows.loc[rows["seed"] == 1, ["served_gbps", "uncovered_gbps", "delay_ms"]] = 180.0, 0.0, 30.0

    [row] = link_tables(results)[0].rows
    assert list(row)[2:6] == [*(f"served % {name}" for name in SCENARIOS), "delay ms"]
    assert row["served % normal"].value.mean == pytest.approx(92.5)


def test_the_price_of_knowledge_stands_beside_every_router():
    price = {"live_reads": 200.0, "report_records": 72.0, "widenings_per_flow": 0.05}
    carried = {("links", "dtar"): [90], ("links", "mine"): [80], ("links-mlp", "dtar"): [88]}
    carried["links-metis", "summary-cost"] = [60]
    tables = tables_of(carried, [(0, "flat", 200, 0, "loss")], **price)

    for name in "link-routers", "link-capacity", "link-ablations", "link-partitions":
        row = tables[name].rows[-1]
        shown = [str(row[key]) for key in ("live reads", "report records", "widenings per flow")]
        assert shown == ["200.0", "72", "0.050"]
    assert "live reads" not in tables_of(carried)["link-routers"].headings


def test_a_variant_with_one_seed_among_others_with_more_is_named():
    tables = tables_of({("links", "dtar"): [90, 80], ("links-mlp", "dtar"): [88]})

    assert tables["link-ablations"].caption.endswith(f"{ONE_SEED} That is so for links-mlp.")


def test_there_is_no_loss_ratio_to_a_router_that_loses_nothing():
    tables = tables_of({("links", "dtar"): [90, 80], ("links", "optimum"): [100 - 1e-13, 100]})

    assert str(tables["link-gaps"].rows[0]["loss ratio normal"]) == "–"
