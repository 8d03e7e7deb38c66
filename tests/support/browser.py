"""What the tests in a real browser share."""

from pathlib import Path

PHONE = {"width": 360, "height": 740}
DESKTOP = {"width": 1280, "height": 900}
HOSTILE = "</script><img src=//x.invalid onerror=alert(1)><!--{{7*7}}&amp;" + "W" * 60
# Chromium silently drops a page's eleventh download within one second.
BETWEEN_DOWNLOADS_MS = 150
# The place in the window of a point along a path, which is first scrolled into view.
ON_PATH = """(path, along) => {
    path.ownerSVGElement.scrollIntoView({ block: "center" });
    const { x, y } = path.getPointAtLength(along).matrixTransform(path.getScreenCTM());
    return new Promise((done) => requestAnimationFrame(() => setTimeout(done, 0, [x, y])));
}"""


def scrolls_sideways(page):
    return page.evaluate(
        "document.documentElement.scrollWidth > document.documentElement.clientWidth"
    )


def charts(page):
    drawn = page.locator("figure.chart:has(.point, .js-line)")
    return drawn.evaluate_all("all => all.map(chart => chart.dataset.name)")


def picture(page, name):
    return page.inner_html(f"[data-name={name}] .picture")


def rows_of(table):
    """The text of each cell of the body."""
    table.locator("tbody tr").first.wait_for(state="attached")
    cells = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
    return table.locator("tbody tr").evaluate_all(cells)


def values_of(page, name):
    """Opens the first table of a figure."""
    page.click(f"[data-name={name}] summary")
    return page.locator(f"[data-name={name}] .table").first


def saved(part, suffix):
    part.page.wait_for_timeout(BETWEEN_DOWNLOADS_MS)
    with part.page.expect_download() as download:
        part.locator(f"[data-save={suffix}]").first.click()
    assert download.value.suggested_filename.endswith(f".{suffix}")
    return Path(download.value.path()).read_bytes()
