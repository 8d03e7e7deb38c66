"""The reports of each kind of run. Every page must also stay free of errors and requests."""

import csv
import io
import shutil
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect

from dtar.report import write_report
from dtar.runs.folder import RunFolder
from dtar.stages import pipeline
from tests.evaluation.links.test_ground_by_hand import ring_run
from tests.release.folders import STORED
from tests.support.browser import (
    HOSTILE,
    PHONE,
    charts,
    picture,
    rows_of,
    saved,
    scrolls_sideways,
    values_of,
)
from tests.support.commands import FLEET, settings
from tests.support.in_process import call
from tests.support.link_runs import partitioned
from tests.support.orbit_files import CASES, omm_json, walker_orbits
from tests.support.plugin_files import EXAMPLES
from tests.support.studies import TINY

BOXES = """labels => labels.map(label => {
    const { x, y, width, height } = label.getBBox();
    return [x, y + 0.1 * height, x + width, y + 0.9 * height];
})"""


def reported(name, tmp_path):
    write_report(folder := RunFolder.open(shutil.copytree(STORED / name, tmp_path / "run")))
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "headline", "is_open"),
    [
        ("0.1.0/default", "With ", True),
        ("0.2.0/default", "On a normal day, the network serves ", False),
        ("0.2.0/domains", "On a normal day, the network serves ", True),
    ],
)
def test_a_run_of_each_release_shows_the_parts_that_it_has(
    open_report, tmp_path, name, headline, is_open
):
    folder = reported(name, tmp_path)
    page = open_report(folder.path, PHONE)
    assert page.inner_text("h1").startswith(headline)
    assert page.locator("#paper").evaluate("part => part.open") == is_open
    assert page.locator("#answer article").count() == 4
    assert {"front", "training"} <= set(charts(page))
    assert page.locator("#places, #knowledge").count() == 0
    assert "nan" not in page.inner_text("main").lower().split()
    assert ("earns reward for arriving" in page.inner_text("#making")) == is_open
    assert not scrolls_sideways(page)
    if folder.is_done("capacity"):
        assert "searched for the limit of the links alone" in page.inner_text("#capacities")


@pytest.mark.slow
def test_the_days_follow_their_sliders_scenarios_and_routers(open_report, tmp_path):
    page = open_report(reported("0.2.0/domains", tmp_path).path)
    slider, at_start = page.locator("#domains input"), picture(page, "domains")
    slider.fill("2")
    assert page.inner_text("#domains output") == "00 h 20 min"
    assert picture(page, "domains") != at_start
    last = slider.get_attribute("max")
    slider.fill(str(int(last) - 2))
    page.click("#domains .player button")
    expect(slider).to_have_value(last)
    expect(page.locator("#domains .player button")).to_have_text("Play")

    seen = [picture(page, "edges-first")]
    page.fill("#episode input[type=range]", "0")
    seen.append(picture(page, "edges-first"))
    page.fill("#episode input[type=range]", last)
    page.click("#episode label:has([value=fault])")
    seen.append(picture(page, "edges-first"))
    page.locator("#episode .side select").first.select_option("dijkstra")
    seen.append(picture(page, "edges-first"))
    assert len(set(seen)) == 4
    assert page.locator("#episode [data-reading=dropped]").first.inner_text() == "0"


@pytest.mark.slow
def test_capacities_alone_show_what_can_be_sold_and_the_ranked_outages(open_report, tmp_path):
    path = ring_run(tmp_path)
    write_report(
        folder := pipeline.capacity(path, ["ground.gateway_gbps=20"], outages=["gateways"])
    )
    page = open_report(path, PHONE)
    sold = folder.table("capacity").set_index("router")["sellable_gbps"]["dijkstra"]
    assert page.inner_text("h1").startswith(f"The network can sell {sold:g} Gbit/s")
    assert "The gateways are the limit" in page.inner_text("header")
    ranked = folder.table("outages")
    assert [row[:2] for row in rows_of(page.locator("#outages"))] == [
        [f"gateway {row.name}", f"{row.sellable_gbps:g}"] for row in ranked.itertuples()
    ]
    assert rows_of(page.locator("[data-table=bottlenecks]"))[0][1] == "gateway"
    assert charts(page) == ["capacity_curve", "front"]
    assert "--outages gateways" in page.inner_text("#commands")
    assert not scrolls_sideways(page)


@pytest.mark.slow
def test_a_fleet_is_shown_a_shell_at_a_time(open_report, tmp_path):
    partitioned(tmp_path, *FLEET, "evaluate.link_routers=[]", "evaluate.snapshots=1")
    pipeline.capacity(tmp_path)
    write_report(pipeline.evaluate(tmp_path))
    page = open_report(tmp_path, PHONE)
    assert charts(page)[0] == "capacity_curve"
    assert page.locator("#capacities tbody tr").count() == 2
    assert page.locator("#by-shell .panel").count() == 4
    expect(page.locator("#shells tbody th")).to_have_text(
        ["Shell 0, 60° and 3,000 km", "Shell 1, 10° and 2,000 km", "The fleet"]
    )
    page.click("#paper > summary")
    assert not scrolls_sideways(page)
    for section, name in ("#domains", "domains"), ("#domains", "grid"), ("#episode", "edges-first"):
        pictures = set()
        for shell in 0, 1:
            page.locator(f"{section} .shell").select_option(index=shell)
            pictures.add(picture(page, name))
        assert len(pictures) == 2
    page.hover("[data-name=grid] .picture")
    expect(page.locator("#tip")).to_contain_text("P7-S")


@pytest.mark.slow
def test_a_study_has_the_same_frame_and_its_figures_and_tables_can_be_saved(
    open_report, tmp_path, shared_ray
):
    keys = *TINY, "study.seeds=0", "study.capacity=false", "links.flows=200", "evaluate.snapshots=1"
    call("study", EXAMPLES / "hardware_study.yaml", *settings(*keys), "--out", tmp_path)
    page = open_report(tmp_path, PHONE)
    assert "three-lasers" in page.inner_text("header")
    for suffix in "csv", "tex":
        expected = (tmp_path / f"tables/designs.{suffix}").read_bytes()
        assert saved(page.locator("[data-table=designs]"), suffix) == expected
    for suffix in "svg", "png", "pdf":
        expected = (tmp_path / f"figures/designs.{suffix}").read_bytes()
        assert saved(page.locator("#figure-designs"), suffix) == expected
    assert page.locator("#figure-designs img").evaluate("image => image.naturalWidth") > 0
    assert not scrolls_sideways(page)


@pytest.mark.slow
def test_a_run_with_only_a_partition_gets_the_parts_that_it_has(open_report, untrained_run):
    folder = untrained_run("routing.steps=1")
    write_report(folder)
    page = open_report(folder.path, PHONE)
    assert "No router has been evaluated" in page.inner_text("h1")
    assert page.locator("section").evaluate_all("all => all.map(part => part.id)") == [
        "domains",
        "making",
        "run",
    ]
    assert charts(page) == ["front"]
    assert "6 domains of 8 satellites" in page.inner_text("#run")
    assert not scrolls_sideways(page)


@pytest.mark.slow
def test_domain_numbers_on_a_crowded_grid_do_not_overlap(open_report, untrained_run):
    folder = untrained_run(
        "constellation={planes: 72, per_plane: 22}",
        "partition.method=metis",
        "partition.domains=96",
        "routing.steps=1",
    )
    write_report(folder)
    page = open_report(folder.path)
    boxes = page.locator("[data-name=grid] .label").evaluate_all(BOXES)
    assert len(boxes) > 96 / 2
    overlapping = [
        (a, b)
        for a, b in combinations(boxes, 2)
        if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
    ]
    assert overlapping == []


@pytest.mark.slow
def test_objects_that_are_left_out_are_counted_by_reason(open_report, untrained_run, tmp_path):
    elements = tmp_path / "orbits.json"
    elements.write_text(
        omm_json(walker_orbits(6, 8, 3000) + walker_orbits(4, 8, 900, 80, first=99))
    )
    folder = untrained_run(f"constellation.elements={elements}", "routing.steps=1")
    write_report(folder)
    (reason,) = open_report(folder.path).locator("#reasons li").all_text_contents()
    assert reason.startswith("32 objects: another shell: at 80° and ")


@pytest.mark.slow
def test_one_episode_shows_its_bound_and_no_interval(open_report, untrained_run):
    settings = "routers=ecmp,marginal-cost", "episodes=1", "bound_episodes=1"
    folder = untrained_run(
        "routing.telemetry_delay=2", evaluation=[f"evaluate.{setting}" for setting in settings]
    )
    write_report(folder)
    page = open_report(folder.path, PHONE)
    assert "too early" in page.text_content("#paper-answer")
    assert "too early" in page.inner_text("#summary")
    assert "nan" not in page.inner_text("main").lower().split()
    assert page.locator(".bar.ranged").count() == 0
    assert page.locator(".bound").count() == 3
    assert "loads that are 2 steps old" in page.inner_text("header")
    assert not scrolls_sideways(page)


def test_names_from_files_stay_text(open_report, untrained_run, tmp_path):
    orbits = [*walker_orbits(6, 8, 3000), *walker_orbits(1, 1, 500, 20, first=900)]
    elements, cities = tmp_path / "<img src=x>.json", tmp_path / "cities.csv"
    elements.write_text(omm_json([replace(one, name=f"{HOSTILE}{one.number}") for one in orbits]))
    places = [(HOSTILE, 89, 0), ("=Lima", -12, -77), ("Oslo", 60, 11), ("Perth", -32, 116)]
    with cities.open("w", newline="") as file:
        csv.writer(file).writerows([("name", "lat", "lon"), *places])
    folder = untrained_run(
        f"constellation.elements={elements}",
        f"traffic.cities={cities}",
        "ground.min_elevation_deg=25",
        evaluation=["evaluate.routers=ecmp,dijkstra"],
        name="<img src=y>",
    )
    link_level = (
        "throughput",
        "delays",
        "link_loads",
        "lost_flows",
        "coarse_curve",
        "places",
        "bottlenecks",
    )
    for name in ("episodes", "link_episodes", *link_level):
        folder.write_table(name, folder.table(name).replace({"router": {"ecmp": HOSTILE}}))
    folder.write_table("references", folder.table("references").assign(method="<b>bold</b>"))
    write_report(folder)

    page = open_report(folder.path, PHONE)
    page.locator("details:not(.values)").evaluate_all("all => all.forEach(one => one.open = true)")
    assert page.inner_text("#run-name") == "<img src=y>"
    assert page.locator("#left-out bdi").all_inner_texts() == [f"{HOSTILE}900", HOSTILE]
    assert HOSTILE in page.inner_text("#board-normal")
    assert HOSTILE in page.inner_text("#served-normal")
    assert HOSTILE in page.locator("#busiest option").all_text_contents()
    assert "<b>bold</b>" in page.locator(".legendtext").all_text_contents()
    assert "GeoNames" not in page.inner_text("main")
    page.hover("[data-name=grid] .picture")
    assert page.inner_text("#tip").startswith(HOSTILE)
    page.locator("#places select").select_option(HOSTILE)
    for name, shown in ("places", HOSTILE), ("coarse_curve", HOSTILE[:31]):
        drawing = ElementTree.fromstring(saved(page.locator(f"[data-name={name}]"), "svg"))
        assert shown in " ".join(drawing.itertext())
        assert not [node for node in drawing.iter() if node.tag.endswith(("img", "script", "}a"))]
    listed = values_of(page, "places")
    assert set(pd.read_csv(io.BytesIO(saved(listed, "csv")))["Place"]) >= {HOSTILE, "'=Lima"}
    for table in listed, page.locator("#served-normal"):
        assert rb"\textless{}/script\textgreater{}" in saved(table, "tex")
    assert page.locator("img").count() == 0
    assert not scrolls_sideways(page)
    assert str(tmp_path.parent) not in (folder.path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_shell_with_no_full_planes_fills_its_grid(open_report, untrained_run):
    run = untrained_run(f"constellation.elements={CASES / 'one-per-plane.tle'}")
    write_report(run)
    page = open_report(run.path)
    expect(page.locator("#run")).to_contain_text("144 in no full planes")
    assert page.evaluate("[drawn.map.column, drawn.map.row].map((of) => Math.max(...of))") == [
        11,
        11,
    ]
