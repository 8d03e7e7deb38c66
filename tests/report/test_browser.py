"""The report as a reader meets it. Every page must also stay free of errors and requests."""

import csv
import shutil
from dataclasses import replace
from itertools import combinations

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.report_picture import OFFLINE_FLAGS, find_chromium
from dtar.report import write_report
from dtar.runs.folder import RunFolder
from dtar.stages import pipeline
from tests.support.commands import FLEET
from tests.support.link_runs import partitioned
from tests.support.orbit_files import CASES, omm_json, walker_orbits

PHONE = {"width": 360, "height": 740}
DESKTOP = {"width": 1280, "height": 900}
HOSTILE = "</script><img src=//x.invalid onerror=alert(1)><!--{{7*7}}&amp;" + "W" * 60
PATIENCE_MS = 120_000
LINES_OF_FIRST_WORD = """cell => {
    const word = document.createRange();
    word.setStart(cell.firstChild, 0);
    word.setEnd(cell.firstChild, cell.firstChild.data.trimEnd().length);
    return word.getClientRects().length;
}"""
NUMBERS_ON_THE_GRID = """() => {
    const pen = document.querySelector("#grid").getContext("2d"), boxes = [];
    pen.fillText = (text, x, y) => {
        const { width, actualBoundingBoxAscent: up, actualBoundingBoxDescent: down } =
            pen.measureText(text);
        if (!pen.font.startsWith("600")) return;
        boxes.push([x - width / 2, y - up, x + width / 2, y + down]);
    };
    window.boxes = boxes;
}"""
RED_PIXELS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((red, at) => at % 4 === 0 && red > data[at + 1] + 90).length;
}"""
FIRST_RING = """() => {
    const snapshot = drawn.linkLoads.scenarios.normal;
    const map = new LoadMap(document.querySelectorAll(".world canvas")[1], drawn.map, snapshot);
    map.show(snapshot.routers[1], 1e9, null);
    return map.satellites[0];
}"""


@pytest.fixture(scope="module")
def browser():
    if (chromium := find_chromium()) is None:
        pytest.skip("Chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE_FLAGS)


@pytest.fixture
def open_report(browser):
    context, trouble = browser.new_context(offline=True), []
    context.set_default_timeout(PATIENCE_MS)

    def opened(run, viewport=DESKTOP):
        page, address = context.new_page(), (run / "report.html").as_uri()
        page.set_viewport_size(viewport)
        page.on("console", lambda said: said.type == "error" and trouble.append(said.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda asked: asked.url != address and trouble.append(asked.url))
        page.goto(address)
        return page

    yield opened
    context.close()
    assert trouble == []


def picture(canvas):
    return canvas.evaluate("canvas => canvas.toDataURL()")


def scrolls_sideways(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def charts(page):
    drawn = page.locator("[data-chart]:has(.point)")
    return drawn.evaluate_all("all => all.map(chart => chart.dataset.chart)")


def test_a_whole_run_shows_every_part_on_a_phone(open_report, finished_run):
    page = open_report(finished_run, PHONE)
    assert page.locator("#answer article").count() == 4
    assert charts(page) == [
        *("coarse_curve", "coarse_curve-share"),
        *("normal", "surge", "fault", "links", "front", "training"),
    ]
    assert "Natural Earth" in page.inner_text("#picture")
    assert "GeoNames" in page.inner_text("#picture")
    assert page.inner_text("#commands").startswith("dtar run")
    assert "earns reward for arriving" in page.inner_text("#making")
    assert not scrolls_sideways(page)
    assert (finished_run / "report.html").stat().st_size < 7e6


def test_the_link_maps_mark_what_each_router_lost(open_report, tmp_path):
    partitioned(tmp_path, "traffic.offered_gbps=1500", "ground.capacity_gbps=900")
    folder = pipeline.evaluate(tmp_path)
    write_report(folder)
    page = open_report(tmp_path)
    left, right = page.locator(".world").all()
    left.locator("select").select_option("flat-live")
    rows = folder.table("throughput").query("scenario == 'normal'")
    busiest = rows[rows["routed_gbps"] == rows["routed_gbps"].max()].set_index("router")
    shares = (100 * busiest["carried_gbps"] / busiest["routed_gbps"])[["flat-live", "flat"]]
    assert shares["flat"] < shares["flat-live"] == 100
    assert page.locator("[data-figure=carried]").all_inner_texts() == [f"{s:.1f}" for s in shares]
    assert left.locator("canvas").evaluate(RED_PIXELS) == 0
    assert right.locator("canvas").evaluate(RED_PIXELS) > 50

    x, y = page.evaluate(FIRST_RING)
    right.locator("canvas").hover(position={"x": x, "y": y})
    assert page.inner_text("#tip").endswith("Gbit/s lost")
    normal = picture(left.locator("canvas"))
    page.click("#utilisation label:has([value=fault])")
    assert picture(left.locator("canvas")) != normal
    expect(page.locator("[data-chart=delay-surge] .js-line")).to_have_count(4)
    assert page.inner_text("h1").startswith("On a normal day, ")


def test_a_fleet_shows_its_shells_and_its_capacities_on_a_phone(open_report, tmp_path):
    partitioned(tmp_path, *FLEET, "evaluate.link_routers=[]", "evaluate.snapshots=1")
    write_report(pipeline.capacity(tmp_path))
    assert open_report(tmp_path, PHONE).inner_text("h1").startswith("The network can sell ")
    write_report(pipeline.evaluate(tmp_path))
    page = open_report(tmp_path, PHONE)
    assert charts(page)[:2] == ["capacity_curve", "capacity_curve-share"]
    assert page.locator("#capacities tbody tr").count() == 2
    assert page.locator("#shell-traffic .panel").count() == 4
    assert "dtar capacity again --loss 0.01" in page.inner_text("#commands")
    assert not scrolls_sideways(page)


def test_a_link_level_training_is_shown_with_its_own_reward(open_report, finished_run, tmp_path):
    folder = RunFolder.open(shutil.copytree(finished_run, tmp_path / "run"))
    folder.record["config"]["train"]["level"] = "links"
    write_report(RunFolder(folder.path, folder.record))

    text = open_report(folder.path).inner_text("#making")
    assert "the cheapest path minus the cost of its own" in text
    assert "arriving" not in text


def test_the_map_follows_its_slider_and_its_play_button(open_report, finished_run):
    page = open_report(finished_run)
    slider, canvas = page.locator("#domains input"), page.locator("#map")
    at_start = picture(canvas)
    slider.fill("7")
    assert page.inner_text("#domains output") == "01 h 10 min"
    assert picture(canvas) != at_start
    slider.fill("27")
    page.click("#domains button")
    expect(slider).to_have_value("29")
    expect(page.locator("#domains button")).to_have_text("Play")


def test_the_episode_follows_its_slider_scenario_and_routers(open_report, finished_run):
    page = open_report(finished_run)
    left, right = page.locator(".side").all()
    seen = [picture(left.locator("canvas"))]
    page.fill("#episode input[type=range]", "0")
    seen.append(picture(left.locator("canvas")))
    page.fill("#episode input[type=range]", "29")
    page.click("#episode label:has([value=fault])")
    seen.append(picture(left.locator("canvas")))
    left.locator("select").select_option("dijkstra-static")
    right.locator("select").select_option("dijkstra")
    seen.append(picture(left.locator("canvas")))
    assert len(set(seen)) == 4
    dropped = page.locator("[data-reading=dropped]").all_inner_texts()
    assert int(dropped[0]) > int(dropped[1]) == 0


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
    assert "6 of 8 satellites" in page.inner_text("#run")
    assert not scrolls_sideways(page)


def test_domain_numbers_on_a_crowded_grid_do_not_overlap(open_report, untrained_run):
    folder = untrained_run(
        "constellation={planes: 72, per_plane: 22}",
        "partition.method=metis",
        "partition.domains=96",
        "routing.steps=1",
    )
    write_report(folder)
    page = open_report(folder.path)
    page.evaluate(NUMBERS_ON_THE_GRID)
    page.hover("#grid")
    boxes = page.wait_for_function("boxes.length && boxes").json_value()
    boxes = set(map(tuple, boxes))
    assert len(boxes) > 96 / 2
    overlapping = [
        (a, b)
        for a, b in combinations(boxes, 2)
        if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]
    ]
    assert overlapping == []


def test_objects_that_are_left_out_are_counted_by_reason(open_report, untrained_run, tmp_path):
    elements = tmp_path / "orbits.json"
    elements.write_text(
        omm_json(walker_orbits(6, 8, 3000) + walker_orbits(4, 8, 900, 80, first=99))
    )
    folder = untrained_run(f"constellation.elements={elements}", "routing.steps=1")
    write_report(folder)
    (reason,) = open_report(folder.path).locator("#reasons li").all_text_contents()
    assert reason.startswith("32 objects: another shell: at 80° and ")


def test_one_episode_shows_its_bound_and_no_interval(open_report, untrained_run):
    settings = "routers=ecmp,marginal-cost", "episodes=1", "bound_episodes=1"
    folder = untrained_run(
        "routing.telemetry_delay=2", evaluation=[f"evaluate.{setting}" for setting in settings]
    )
    write_report(folder)
    page = open_report(folder.path, PHONE)
    assert "too early" in page.inner_text("#paper-answer")
    assert "too early" in page.inner_text("#carried")
    assert "nan" not in page.inner_text("main").lower().split()
    assert page.locator(".bar b").count() == 0
    assert page.locator(".bound").count() == 3
    assert page.locator("#results .board thead th").nth(1).evaluate(LINES_OF_FIRST_WORD) == 1
    assert "loads that are 2 steps old" in page.inner_text("header")
    assert not scrolls_sideways(page)


def test_names_from_files_stay_text(open_report, untrained_run, tmp_path):
    orbits = [*walker_orbits(6, 8, 3000), *walker_orbits(1, 1, 500, 20, first=900)]
    elements, cities = tmp_path / "<img src=x>.json", tmp_path / "cities.csv"
    elements.write_text(omm_json([replace(one, name=f"{HOSTILE}{one.number}") for one in orbits]))
    places = [(HOSTILE, 89, 0), ("Lima", -12, -77), ("Oslo", 60, 11), ("Perth", -32, 116)]
    with cities.open("w", newline="") as file:
        csv.writer(file).writerows([("name", "lat", "lon"), *places])
    folder = untrained_run(
        f"constellation.elements={elements}",
        f"traffic.cities={cities}",
        "ground.min_elevation_deg=25",
        evaluation=["evaluate.routers=ecmp,dijkstra"],
        name="<img src=y>",
    )
    link_level = "throughput", "delays", "link_loads", "lost_flows", "coarse_curve"
    for name in ("episodes", "link_episodes", *link_level):
        folder.write_table(name, folder.table(name).replace({"router": {"ecmp": HOSTILE}}))
    folder.write_table("references", folder.table("references").assign(method="<b>bold</b>"))
    write_report(folder)

    page = open_report(folder.path, PHONE)
    for summary in page.locator("summary").all():
        summary.click()
    assert page.inner_text("#run-name") == "<img src=y>"
    assert page.locator("#left-out bdi").all_inner_texts() == [f"{HOSTILE}900", HOSTILE]
    assert HOSTILE in page.inner_text("#board-normal")
    assert HOSTILE in page.inner_text("#carried-normal")
    assert HOSTILE in page.locator(".world option").all_text_contents()
    assert "<b>bold</b>" in page.locator(".legendtext").all_text_contents()
    assert "GeoNames" not in page.inner_text("main")
    page.hover("#grid")
    assert page.inner_text("#tip").startswith(HOSTILE)
    assert page.locator("img").count() == 0
    assert not scrolls_sideways(page)
    assert str(tmp_path.parent) not in (folder.path / "report.html").read_text(encoding="utf-8")


def test_a_fleet_is_shown_a_shell_at_a_time(open_report, untrained_run):
    run = untrained_run(
        *FLEET, evaluation=["evaluate.routers=dijkstra,ecmp", "evaluate.episodes=2"]
    )
    write_report(run)
    page = open_report(run.path, PHONE)
    expect(page.locator("#shells tbody th")).to_have_text(
        ["Shell 0, 60° and 3,000 km", "Shell 1, 10° and 2,000 km", "The fleet"]
    )
    assert not scrolls_sideways(page)
    for section, canvas in ("#domains", "#map"), ("#domains", "#grid"), ("#episode", "canvas"):
        pictures = set()
        for shell in 0, 1:
            page.locator(f"{section} .shell").select_option(index=shell)
            pictures.add(picture(page.locator(f"{section} {canvas}").first))
        assert len(pictures) == 2
    page.locator("#grid").hover()
    expect(page.locator("#tip")).to_contain_text("P7-S")


def test_a_shell_with_no_full_planes_fills_its_grid(open_report, untrained_run):
    run = untrained_run(f"constellation.elements={CASES / 'one-per-plane.tle'}")
    write_report(run)
    page = open_report(run.path)
    expect(page.locator("#run")).to_contain_text("144 in no full planes")
    assert page.evaluate("[drawn.map.column, drawn.map.row].map((of) => Math.max(...of))") == [
        11,
        11,
    ]
