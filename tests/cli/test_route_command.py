"""`dtar route` over time, and to gateways."""

import json
from itertools import pairwise

import pytest

from dtar import load_run
from tests.support.in_process import call

pytestmark = pytest.mark.usefixtures("without_ray")
ENDS = "--from", "Manila", "--to", "Lima"


def routes(*arguments):
    return json.loads(call("route", *arguments, "--json").stdout)


def test_for_and_every_are_so_many_times_and_the_summary_counts_the_changes(window_run):
    times, span = range(100, 3100, 150), ("--at", 100, "--for", 3000, "--every", 150)

    found = routes(window_run, *ENDS, *span)
    printed = call("route", window_run, *ENDS, *span).stdout

    assert found == routes(window_run, *ENDS, *(word for at in times for word in ("--at", at)))
    changes = [now["at"] for was, now in pairwise(found) if was["satellites"] != now["satellites"]]
    journey = load_run(window_run).follow("Manila", "Lima", times)
    assert journey.changes == changes and 1 < len(journey.handovers) < len(changes)
    assert f"The best path changes {len(changes)} times." in printed
    assert f"has {len(journey.handovers)} handovers." in printed
    assert printed.count("ms one way") == 1 + len(changes)


def test_any_gateway_is_the_one_with_the_shortest_route(window_run):
    run = load_run(window_run)
    names = run._network.gateways.names
    delays_ms = {name: run.route("Perth", f"gateway {name}").delay_ms for name in names}
    nearest = min((name for name in names if delays_ms[name]), key=delays_ms.get)

    for ends in ("--from", "Perth", "--to", "gateway"), ("--from", "gateway", "--to", "Perth"):
        [found] = routes(window_run, *ends)
        assert (found["gateway"], found["delay_ms"]) == (nearest, pytest.approx(delays_ms[nearest]))
        assert f"gateway:    {nearest}" in call("route", window_run, *ends).stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--to Lima --every 5", "--every needs --for"),
        ("--to Lima --for 9 --at 0 --at 1", "Give --at once"),
        ("--to Lima --for 9 --every 0", "must be above 0"),
        ("--to Lima --for nan", "must be above 0"),
        ("--to Lima --for 1e9", "over 100,000 routes"),
        ("--to gateway", "both gateways"),
    ],
)
def test_a_mistake_is_named(window_run, words, cause):
    told = call("route", window_run, "--from", "gateway", *words.split(), expect=2).stderr
    assert cause in told
