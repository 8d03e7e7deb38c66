import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks.report_picture import OFFLINE_FLAGS, find_chromium
from dtar.report import write_report
from dtar.stages import pipeline
from tests.support.browser import DESKTOP
from tests.support.commands import SMALL, SMALL_WINDOWS

PATIENCE_MS = 60_000
MARKET = (
    *SMALL_WINDOWS,
    "partition.method=uniform",
    "routing.steps=6",
    "evaluate.episodes=1",
    "evaluate.link_routers=[summary-cost,flat-live,optimum]",
    "traffic.offered_gbps=1000",
    "links.capacity_gbps=4",
    "links.flows=800",
    "evaluate.snapshots=3",
    "evaluate.routers=[ecmp,dijkstra]",
)


@pytest.fixture(scope="session")
def untrained_run(tmp_path_factory):
    """Makes a small run without Ray, and evaluates it if `evaluation` holds any settings."""

    def make(*settings, evaluation=(), name="run"):
        path = tmp_path_factory.mktemp("report") / name
        request = pipeline.Request((*SMALL, "partition.method=uniform", *settings))
        folder = pipeline.run(None, path, request, whole=False)
        return pipeline.evaluate(path, evaluation) if evaluation else folder

    return make


@pytest.fixture(scope="session")
def market(tmp_path_factory):
    """Gateways and windows, at a load at which every router loses. Tests only read it."""
    request = pipeline.Request(MARKET)
    path = pipeline.run(
        "broadband", tmp_path_factory.mktemp("market") / "run", request, whole=False
    ).path
    write_report(folder := pipeline.evaluate(path))
    return folder


@pytest.fixture(scope="module")
def browser():
    if (chromium := find_chromium()) is None:
        pytest.skip("Chromium is not on the PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFFLINE_FLAGS)


@pytest.fixture
def open_report(browser):
    context, trouble = browser.new_context(offline=True, has_touch=True), []
    context.set_default_timeout(PATIENCE_MS)

    def opened(run, viewport=DESKTOP):
        page, address = context.new_page(), (run / "report.html").as_uri()
        page.set_viewport_size(viewport)
        page.on("console", lambda said: said.type == "error" and trouble.append(said.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on(
            "request",
            lambda asked: (
                asked.url.partition("#")[0] not in (address, "about:blank")
                and trouble.append(asked.url)
            ),
        )
        page.goto(address)
        return page

    yield opened
    context.close()
    assert trouble == []
