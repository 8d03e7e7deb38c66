"""Takes a picture for the docs from a run's report.

    python benchmarks/report_picture.py RUN OUT.png [--part summary|load|places|utilisation|domains]

It needs Playwright, and Chromium on the PATH.
"""

import argparse
import io
import shutil
from pathlib import Path

from PIL import Image, ImageOps
from playwright.sync_api import sync_playwright

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
# Chromium otherwise calls its maker's servers at every start.
OFFLINE_FLAGS = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
)
MARGIN_PIXELS = 24
PARTS = {
    "summary": "#summary",
    "load": "#load .picture",
    "places": "#places .picture",
    "utilisation": "#load-picture",
    "domains": "#picture",
}
WITHOUT_CONTROLS = ".save, .values, .player, .side > select { display: none !important; }"


def find_chromium() -> str | None:
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def take_picture(report: Path, out: Path, chromium: str, part: str) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=OFFLINE_FLAGS)
        page = browser.new_page(viewport={"width": 1200, "height": 900}, device_scale_factor=1.5)
        page.goto(report.resolve().as_uri())
        if not page.locator(PARTS[part]).count():
            raise SystemExit(f"{report} has no {part} part. Evaluate the run, and report again.")
        shot = page.locator(PARTS[part]).first.screenshot(style=WITHOUT_CONTROLS)
    picture = ImageOps.expand(Image.open(io.BytesIO(shot)).convert("RGB"), MARGIN_PIXELS, "white")
    # A palette keeps the file small, and the map has few colours anyway.
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1).save(out, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("run", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--part", choices=PARTS, default="domains")
    arguments = parser.parse_args()
    if not (report := arguments.run / "report.html").is_file():
        parser.error(f"there is no {report}. Run `dtar report {arguments.run}`.")
    if (chromium := find_chromium()) is None:
        parser.error("Chromium is not on the PATH. Install it.")
    take_picture(report, arguments.out, chromium, arguments.part)
    print(f"{arguments.out}: {arguments.out.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
