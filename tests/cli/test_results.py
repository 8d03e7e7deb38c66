"""What `dtar evaluate` ends with, on sound input and on bad."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

from dtar import load_run
from dtar.catalogue.routers import UNTRAINED
from dtar.cli import results
from dtar.cli.domain_results import domain_level
from dtar.config.loading import load_config
from dtar.report.links.cautions import _damage
from dtar.report.page import render_page
from dtar.results.wording import gbps
from dtar.results.writers import terminal
from dtar.runs.folder import CHECKPOINTS, RunFolder
from tests.support.commands import FLEET, SMALL, settings
from tests.support.in_process import call
from tests.support.link_runs import partitioned

pytestmark = pytest.mark.usefixtures("without_ray")


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    return partitioned(tmp_path_factory.mktemp("results") / "run").path


@pytest.fixture
def run(bare, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copytree(bare, "run")


def test_the_details_never_round_a_dropped_flow_up_to_full_success(run):
    call("evaluate", run)
    folder = RunFolder.open(run)
    folder.write_table("episodes", folder.table("episodes").assign(success_rate=1 - 1 / 43_200))

    first = next(line for line in domain_level(folder) if line.startswith("dijkstra "))
    assert first.split()[1] == ">99.99"


def test_the_first_screen_has_the_answer_two_tables_and_the_report(run):
    output = call("evaluate", run)
    rows = load_run(run).table("throughput").query("scenario == 'normal' and router == 'flat'")
    served, covered = rows["served_gbps"], rows["offered_gbps"] - rows["uncovered_gbps"]
    delay = np.average(rows["delay_ms"], weights=served)
    lines = output.stdout.splitlines()
    flat, knowledge = (line.split() for line in lines if line.startswith("flat  "))
    assert flat[1:4] == [
        gbps(served.mean()),
        f"{served.sum() / covered.sum():.1%}"[:-1],
        f"{delay:.0f}",
    ]
    assert knowledge[-1] == "delays"
    assert lines[0].startswith("On a normal day, the network serves ") and lines[-1].startswith(
        "Report: "
    )
    assert sum(line.startswith("---") for line in lines) == 2
    assert "dtar is left out" in output.stderr and "`dtar train run`" in output.stderr


@pytest.mark.slow
@pytest.mark.parametrize("has_price", [True, False])
def test_the_price_of_knowledge_is_shown_for_the_runs_that_have_it(run, capsys, has_price):
    call("capacity", run, *settings("evaluate.link_routers=[]", "evaluate.snapshots=1"))
    call("evaluate", run)
    folder = RunFolder.open(run)
    price = {"live_reads": 1234.0, "report_records": 72.0, "widenings_per_flow": 0.05}
    for name in "throughput", "capacity":
        rows = folder.table(name).assign(**price)
        rows.loc[rows["router"] == "optimum", list(price)] = np.nan
        folder.write_table(name, rows if has_price else rows.drop(columns=list(price)))

    results.print_results(folder, details=True)
    results.print_capacity(folder, as_json=False)
    printed, page = capsys.readouterr().out, render_page(folder).split("<footer")[0]

    # The first screen, the three scenarios, and the capacities.
    assert len(re.findall(r"\nflat +1,234 +72 +0.050 +delays", printed)) == 5 * has_price
    assert ("live reads: the arcs" in printed) == has_price
    assert page.count(">Live reads</th>") == 2 * has_price
    assert ("<dt>Widenings per flow</dt>" in page) == has_price


def test_details_add_the_intervals_and_the_domain_level(run):
    printed = call("evaluate", run, "--details").stdout
    assert printed.index("In a surge, ") < printed.index("Scenario surge")
    assert "p95 ms" in printed and "Partition: 6 domains" in printed


def test_a_run_for_the_domain_level_keeps_its_tables_after_the_link_levels(finished_run, capsys):
    results.print_results(RunFolder.open(finished_run), details=False)
    printed = capsys.readouterr().out
    assert printed.startswith("On a normal day, the network serves ")
    assert "the learned router (DTAR)" in " ".join(printed.split())
    assert printed.index("dtar's policy") < printed.index("Scenario normal")


@pytest.mark.slow
@pytest.mark.parametrize("columns", [80, 100])
def test_many_routers_on_a_fleet_fit_the_screen(columns, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for module in results, terminal:
        monkeypatch.setattr(module, "page_width", lambda: columns)
    routers = (
        f"evaluate.routers=[{','.join(UNTRAINED)},elb,elb-masked,flat-reported,rehearsal-cost]"
    )
    partitioned(tmp_path / "run", *FLEET, routers, "evaluate.snapshots=1")
    lines = call("evaluate", "run", *settings("ground.capacity_gbps=20")).stdout.splitlines()
    assert len(lines) <= results.MOST_LINES and max(map(len, lines)) <= columns
    assert any(line.startswith("shell ") for line in lines)

    stored, keys = load_run("run"), ["router", "scenario", "snapshot"]
    summed = stored.table("shell_throughput").groupby(keys)[["routed_gbps", "carried_gbps"]].sum()
    whole = stored.table("throughput").set_index(keys).loc[summed.index, summed.columns]
    pd.testing.assert_frame_equal(summed, whole)


def test_dtar_is_not_left_out_if_it_is_named_or_being_trained(run):
    named = settings("evaluate.routers=dtar,ecmp")
    assert "evaluate.routers" in call("evaluate", run, *named, expect=2).stderr
    checkpoint = RunFolder.open(run).path / CHECKPOINTS["train"]
    checkpoint.parent.mkdir(exist_ok=True)
    checkpoint.touch()
    assert "dtar train run --resume" in call("evaluate", run, expect=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("overrides", "statements"),
    [
        (["ground.capacity_gbps=0.001"], ["no router serves any", "ground.capacity_gbps"]),
        (
            ["links.capacity_gbps=1", "traffic.offered_gbps=2000"],
            ["is larger than a link", "links.flows"],
        ),
        (["links.failed_links=0.8"], ["in pieces in 2 snapshots of fault"]),
        (["links.failed_links=1"], ["is local. Lower links.failed_satellites or links.failed_l"]),
        (["links.failed_satellites=1"], ["every satellite down", "links.failed_satellites"]),
        (["ground.access=shortest"], ["most of the demand reaches no link", "access=nearest"]),
    ],
    ids=lambda words: words[0],
)
def test_odd_input_is_explained_in_the_terminal_and_the_report(run, overrides, statements):
    printed = call("evaluate", run, *settings(*overrides), "--details").stdout
    call("report", run)
    page = (RunFolder.open(run).path / "report.html").read_text().split("<footer")[0]
    for text in printed, page:
        assert not re.search(r"\b(nan|inf)\b", text, re.IGNORECASE)
        assert [words for words in statements if words not in " ".join(text.split())] == []


def test_inspect_gives_the_offered_load_and_how_a_demand_file_is_taken(tmp_path):
    (demand := tmp_path / "demand.csv").write_text("source,destination,volume\nLima,Tokyo,70\n")
    asked = "inspect", *settings(*SMALL, f"traffic.demand={demand}")
    scaled = "1,143 Gbit/s as the day's mean, in 816 flows at a time. The file's volumes are scaled"
    assert scaled in call(*asked).stdout
    taken = call(*asked, *settings("traffic.offered_gbps=file")).stdout
    assert "Offered load: 70 Gbit/s" in taken and "are taken as Gbit/s" in taken


def test_pieces_in_a_later_normal_snapshot_are_not_blamed_on_failures():
    states = pd.DataFrame({"scenario": ["normal", "normal"], "cut_off_satellites": [0, 24]})

    (statement,) = _damage(states.assign(working_satellites=48, dead_domains=0), load_config())

    assert statement.endswith("See links.polar_cutoff_deg and `dtar inspect`.")
