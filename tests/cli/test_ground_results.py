"""The terminal's sentences, on a network whose figures are worked out by hand."""

import pandas as pd
import pytest

from dtar import load_run
from dtar.evaluation.links.coarse_curve import MOST_PLAYS
from tests.evaluation.links.test_ground_by_hand import ring_run
from tests.support.commands import settings
from tests.support.in_process import call

pytestmark = pytest.mark.usefixtures("without_ray")


def printed(*arguments):
    return " ".join(call(*arguments).stdout.split())


@pytest.mark.parametrize(
    ("key", "served", "limit"),
    [
        ("ground.gateway_gbps=20", 40, "The gateways are the limit, above all Near."),
        ("ground.capacity_gbps=40", 40, "(downlinks) are the limit, above all near Alder."),
        ("links.capacity_gbps=25", 50, "between satellites are the limit, above all near Alder."),
    ],
)
def test_an_evaluation_says_what_is_served_what_limits_it_and_what_could_be_sold(
    tmp_path, key, served, limit
):
    told = printed("evaluate", run := ring_run(tmp_path), *settings(key))
    share = f"{served / 90:.1%}"
    assert f"serves {served} of the 90 Gbit/s offered within coverage ({share})" in told
    assert "Another 10 Gbit/s, 10.0% of the demand, has no satellite in view" in told
    assert f"{limit} Served worst: Alder ({share} of 90 Gbit/s)." in told

    curve = load_run(run).table("coarse_curve")
    assert len(curve[curve["load_gbps"] != 100]) <= MOST_PLAYS
    sellable = curve.groupby("router")["sellable_gbps"].first()
    assert sellable["flat-live"] == pytest.approx(served / 0.9, rel=0.1)
    assert pd.notna(sellable).all()


def test_a_light_load_is_followed_up_to_its_onset(tmp_path):
    told = printed("evaluate", run := ring_run(tmp_path), *settings("ground.gateway_gbps=120"))
    assert "Nothing is lost at this load." in told
    sellable = load_run(run).table("coarse_curve").query("router == 'flat-live'")["sellable_gbps"]
    assert sellable.iloc[0] == pytest.approx(240 / 0.9, rel=0.1)


def test_capacity_leads_with_what_can_be_sold_and_what_the_worst_loss_leaves(tmp_path):
    run = ring_run(tmp_path)
    told = printed("capacity", run, *settings("ground.gateway_gbps=20"), "--outages", "gateways")
    sold = load_run(run).table("capacity").set_index("router")["sellable_gbps"]
    left = load_run(run).table("outages").iloc[0]
    assert told.startswith(f"The network can sell {sold['dijkstra']:g} Gbit/s with ")
    assert "The gateways are the limit" in told and "over " not in told
    assert f"No router could sell more than {sold['optimum']:g}, a proved bound" in told
    assert "Of each load, 10.0% has no satellite in view" in told
    assert "Served worst just above that load: Alder (" in told
    assert f"that of {left['name']}, leaves {left['sellable_gbps']:g} of the " in told


def test_every_answer_says_what_is_down(tmp_path):
    run, keys = ring_run(tmp_path), settings("ground.gateway_gbps=20", "outage.gateways=Far")

    assert printed("capacity", run, *keys).startswith("Without gateway Far, the network can sell ")
    claim = "On a normal day, without gateway Far, the network serves 20 of the 90 Gbit/s"
    assert printed("evaluate", run, *keys).startswith(claim)
    call("report", run)
    report = (run / "report.html").read_text(encoding="utf-8")
    assert f"<h1>{claim}" in report
    assert "<dd>Demand follows the day. Down in every scenario: gateway Far.</dd>" in report
