"""What a reader does with the report of a network with gateways, in a real browser."""

import io
import re
from itertools import combinations
from xml.etree import ElementTree

import pandas as pd
import pytest
from PIL import Image
from playwright.sync_api import expect

from dtar.results.standings import Standings
from dtar.results.wording import gbps
from tests.support.browser import (
    ON_PATH,
    PHONE,
    charts,
    picture,
    rows_of,
    saved,
    scrolls_sideways,
    values_of,
)

# Release 0.2.0's default report had more than this, since the charts' library alone has 4.8 MB.
FORMER_BYTES = 5e6
PRINTED_WIDTH = 688
BOX = (
    "node => { const b = node.getBoundingClientRect(); return [b.left, b.top, b.right, b.bottom]; }"
)


@pytest.fixture
def page(open_report, market):
    return open_report(market.path)


def number(text):
    return float(text.replace(",", "").removeprefix(">"))


def is_inside(inner, outer):
    left, top, right, bottom = (a - b for a, b in zip(inner, outer, strict=True))
    return min(left, top, -right, -bottom) > -1.5


def test_the_first_screen_answers_in_gbps_with_no_term_before_its_meaning(page, market):
    (normal, *_) = Standings.of(market.table("throughput"))
    served = gbps(normal.rows[normal.subject]["served_gbps"].mean())
    assert page.inner_text("#served .big") == f"{served} Gbit/s"
    assert f"the network serves {served} of the " in page.inner_text("h1")
    for card in "sellable", "delay", "limit":
        assert page.locator(f"#{card}").evaluate(BOX)[3] < page.viewport_size["height"]
    text = page.inner_text("body").partition("What was run")[2]
    for term in "flat", "optimum", "routed", "local", "ground-blocked", "domains", "gateways":
        first = re.search(rf"(.)(?<![\w-]){term}(?![\w-])(.)", text, re.DOTALL)
        assert first.groups() == ("(", ")"), term
    assert "6 domains of 8 satellites" in page.inner_text("#run")
    assert not page.locator("#episode").is_visible()
    assert (market.path / "report.html").stat().st_size < 1.5 * FORMER_BYTES


@pytest.mark.slow
def test_after_back_the_controls_and_the_figures_agree(page):
    def state():
        controls = "all => all.map(one => one.type === 'radio' ? one.checked : one.value)"
        readings = page.locator("[data-reading], output").all_text_contents()
        return page.locator("input, select").evaluate_all(controls), readings

    at_first = state()
    page.click("#paper > summary")
    for part in "#busiest", "#episode":
        page.click(f"{part} label:has([value=fault])")
        page.locator(f"{part} .side select").first.select_option(index=1)
    page.fill("#domains input", "3")
    page.fill("#episode input[type=range]", "0")
    chosen = state()
    assert chosen[0] != at_first[0] and chosen[1] != at_first[1]
    page.goto("about:blank")
    page.go_back()
    assert state() in (at_first, chosen)


@pytest.mark.slow
def test_a_click_in_a_legend_hides_a_router_on_the_page_and_in_the_saved_figure(page):
    chart = page.locator("[data-name=coarse_curve]")
    lines = chart.locator(".scatterlayer .js-line")
    shown = lines.count()
    chart.locator(".traces:has([data-unformatted=flat]) .legendtoggle").click()
    expect(lines).to_have_count(shown - 1)
    kept = ElementTree.fromstring(saved(chart, "svg")).findall(
        ".//*[@class='scatterlayer mlayer']//*[@class='js-line']"
    )
    assert len(kept) == shown - 1


@pytest.mark.slow
def test_each_router_has_its_onset_and_the_runs_own_figures_are_the_cards(page, market):
    rows = rows_of(values_of(page, "coarse_curve"))
    stored = market.table("coarse_curve").groupby("router")["sellable_gbps"].first()
    onsets = {
        name.removesuffix(", onset"): number(load) for name, load, _ in rows if "onset" in name
    }
    assert onsets == pytest.approx(stored.to_dict(), rel=0.05) and len(onsets) == 6
    assert (
        "1% lost" in page.locator("[data-name=coarse_curve] .shapelayer text").all_text_contents()
    )

    own = {name.removesuffix(", this run"): row for name, *row in rows if "this run" in name}
    for name, _, share, *_ in rows_of(page.locator("[data-table=leading-routers]")):
        assert [*map(number, own[name.split()[0]])] == pytest.approx([1000, number(share)], abs=0.1)
    offered = gbps(market.table("throughput").query("scenario == 'normal'")["offered_gbps"].mean())
    told = page.inner_text("#load")
    assert "load is 1,000 Gbit/s as the day's mean" in told and f"3 windows is {offered}" in told
    assert "1,000 Gbit/s as the day's mean" in page.inner_text("#run")


@pytest.mark.slow
def test_a_full_link_tells_its_ends_its_load_and_the_nearest_place(page, market):
    full = page.locator("[data-name=links-first] svg svg > path[stroke-linecap=round]").last
    tips = set()
    for along in range(10, 70, 10):
        page.mouse.move(*full.evaluate(ON_PATH, along))
        tips.add(page.inner_text("#tip"))
    pattern = r"Link from (\S+) to (\S+)\n(\d+)% full: [\d.]+ of 4 Gbit/s\nNear (.+)"
    a, b, percent, near = next(filter(None, (re.fullmatch(pattern, tip) for tip in tips))).groups()
    names, router = (
        market.table("satellites")["name"],
        page.locator("#busiest select").first.input_value(),
    )
    loads = market.table("link_loads").query(f"scenario == 'normal' and router == '{router}'")
    (load,) = loads[(loads["a"].map(names) == a) & (loads["b"].map(names) == b)]["utilisation"]
    assert int(percent) == pytest.approx(100 * load, abs=1)
    assert load > 0.75 and near in set(market.table("places")["place"])


@pytest.mark.slow
def test_a_copied_table_pastes_with_its_rows_and_columns(page):
    table = page.locator("#served-normal table")
    page.evaluate("document.body.append(document.createElement('textarea'))")
    table.evaluate("table => getSelection().selectAllChildren(table.parentNode)")
    page.keyboard.press("Control+C")
    page.focus("textarea")
    page.keyboard.press("Control+V")
    lines = page.input_value("textarea").strip("\n").splitlines()
    assert [line.count("\t") + 1 for line in lines] == [table.locator("thead th").count()] * 7


@pytest.mark.slow
def test_on_upright_a4_every_figure_is_whole_and_the_terms_are_there(page):
    page.click("#paper > summary")
    # A printer does not wait for a script, so here none hears of the new width.
    page.evaluate("dispatchEvent(new Event('beforeprint')); Figure.prototype.draw = () => {}")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PRINTED_WIDTH, "height": 1000})
    boxes = []
    for holder in page.locator(".picture").all():
        boxes.append(box := holder.evaluate(BOX))
        parts = holder.locator(".xtitle, .ytitle, .legendtext, .key, svg.main-svg")
        assert all(is_inside(part, box) for part in parts.evaluate_all(f"all => all.map({BOX})"))
    assert all(a[3] <= b[1] or b[3] <= a[1] for a, b in combinations(boxes, 2))
    assert page.locator("#routers .glossary dd").first.is_visible()
    assert not scrolls_sideways(page)


@pytest.mark.slow
def test_the_keyboard_reaches_a_table_for_every_figure(page):
    page.focus("#paper > summary")
    page.keyboard.press("Enter")
    for figure in page.locator("figure").all():
        figure.locator("[data-save=png]").focus()
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        assert rows_of(figure.locator(".table").first), figure.get_attribute("data-name")


@pytest.mark.slow
def test_on_a_phone_a_tooltip_stays_on_the_screen_and_goes_with_its_scenario(open_report, market):
    page = open_report(market.path, PHONE)
    tip, screen = page.locator("#tip"), [0, 0, PHONE["width"], PHONE["height"]]
    page.touchscreen.tap(*page.locator("[data-name=links-second] .rings").evaluate(ON_PATH, 1))
    assert tip.inner_text().endswith("Gbit/s lost") and is_inside(tip.evaluate(BOX), screen)
    before = picture(page, "links-second")
    page.locator("#busiest [value=fault]").evaluate("choice => choice.click()")
    assert tip.is_hidden() and picture(page, "links-second") != before
    page.evaluate("showTip({ clientX: 355, clientY: 735 }, 'A long name '.repeat(9))")
    assert is_inside(tip.evaluate(BOX), screen)
    assert not scrolls_sideways(page)


@pytest.mark.slow
def test_places_countries_and_bottlenecks_have_the_stored_figures(page, market):
    page.click("#places label:has([value=surge])")
    page.select_option("#places select", "flat")
    places, bottlenecks = (
        market.table(name).query("router == 'flat' and scenario == 'surge'")
        for name in ("places", "bottlenecks")
    )
    listed = pd.read_csv(io.BytesIO(saved(values_of(page, "places"), "csv")))
    countries = pd.read_csv(io.BytesIO(saved(page.locator("[data-table=countries]"), "csv")))
    for table in listed, countries:
        assert table["Offered (Gbit/s)"].sum() == pytest.approx(
            places["offered_gbps"].sum(), rel=0.005
        )
    assert listed["Served (Gbit/s)"].sum() == pytest.approx(places["served_gbps"].sum(), rel=0.005)
    china = places.query("country == 'CN'").sum(numeric_only=True)
    share = 100 * china["served_gbps"] / (china["offered_gbps"] - china["uncovered_gbps"])
    assert countries.set_index("Country")["Served (%)"]["China (CN)"] == pytest.approx(
        share, abs=0.1
    )
    worst = rows_of(page.locator("[data-table=bottlenecks]"))[0]
    assert worst[1:4] == bottlenecks.iloc[0][["kind", "name", "near"]].tolist()
    assert page.locator("#places .rank").all_text_contents() == list("12345")
    assert "Tokyo" in page.locator("#places .label").all_text_contents()
    page.click("#places label:has([value=delay])")
    assert "Delay (ms)" in page.text_content("#places .key")


def test_a_window_plays_with_the_stored_figures_and_shows_where_its_surge_is(page, market):
    router = page.input_value("#course select")
    course, links, places = (
        market.table(name).query(f"router == '{router}' and scenario == 'surge'")
        for name in ("course", "course_links", "course_places")
    )
    at_start, last = picture(page, "window"), course.iloc[-1]
    page.click("#course .player button")
    expect(page.locator("#course output")).to_have_text(f"{last['time_s']:g} s")
    assert picture(page, "window") != at_start
    assert page.inner_text("#course [data-reading=served]") == gbps(last["served_gbps"])
    assert page.inner_text("#course [data-reading=handovers]") == str(last["handovers"])
    used, lost = (rows[rows["time_s"] == last["time_s"]] for rows in (links, places))
    assert len(rows_of(values_of(page, "window"))) == len(used)
    worst = rows_of(page.locator("#course [data-table=lost]"))[0]
    assert number(worst[2]) == pytest.approx(lost["lost_gbps"].max(), rel=0.01)
    centre = market.table("snapshots").query("scenario == 'surge'")["surge_place"].iloc[0]
    assert centre in page.locator("[data-name=window] .label").all_text_contents()
    surge = market.table("throughput").query("scenario == 'surge'")["offered_gbps"].mean()
    told = page.inner_text("#summary")
    assert f"demand reaches {gbps(surge)} Gbit/s" in told and "times their demand" not in told


@pytest.mark.slow
def test_every_figure_saves_with_its_legend_and_every_table_in_both_forms(page):
    page.click("#paper > summary")
    assert charts(page)[:3] == ["coarse_curve", "course", "knowledge"]
    for figure in page.locator("figure").all():
        legend = figure.locator(".legendtext, .key text").all_text_contents()
        words = set(ElementTree.fromstring(saved(figure, "svg")).itertext())
        assert legend and set(legend) <= words, figure.get_attribute("data-name")
    for name in "places", "knowledge":
        image = Image.open(io.BytesIO(saved(page.locator(f"[data-name={name}]"), "png")))
        assert image.width == 2700 and len(image.convert("L").getcolors()) > 50
    for kind in "csv", "tex":
        assert page.locator(f".table [data-save={kind}]").count() == page.locator("table").count()
    table = page.locator("[data-table=routers-normal]")
    assert len(pd.read_csv(io.BytesIO(saved(table, "csv")))["served % low"]) == 6
    assert saved(table, "tex").startswith(rb"\begin{longtable}")
