"""How long each dashboard page takes, with all public data and four detectors stored.

The time runs from a click in the navigation until the page's figures are drawn.
"""

import subprocess
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import atrialab
from benchmarks.common import DATA, LUDB_GAIN, print_table
from tests.browsing import Visitor, chromium, dashboard

DETECTORS = ("unet", "gabor", "packet", "spline-net")
DATASETS = ("ludb", "qtdb", "but-pdb-rebuilt", "mitdb-pwave", "mitdb", "ptbdb", "stdb")
PAGES = (
    *("Cohort", "Review", "Compare", "Record", "Trends", "Morphology", "Indices"),
    *("Late potentials", "Cycles", "Run", "History", "Overview"),
)
REPEATS = 3
HAS_LOADED = """s => {
    const host = document.querySelector('[data-testid=stBidiComponentIsolated]')
    const { data, frame } = host.shadowRoot.querySelector('.viewer').viewer
    return !frame && Math.abs(data.stretch.start / data.fs + 30 - s) < 20
}"""


def fill(store: atrialab.Store) -> None:
    for name in DATASETS:
        store.import_files(DATA / name, gain=LUDB_GAIN if name == "ludb" else None)
        store.run(name, DETECTORS)
    for name in ("ludb", "ptbdb"):
        store.run(name, classifiers=["gabor-lines", "gabor-phase"], measurers="p-indices")
    store.run("ptbdb", measurers="late-potentials", normalisers=["gaussian", "linear"])


def page_seconds(visitor: Visitor, title: str) -> float:
    started = time.monotonic()
    visitor.page.get_by_test_id("stSidebarNav").get_by_text(title, exact=True).click()
    visitor.page.get_by_role("heading", name=title, exact=True).wait_for()
    visitor.settle()
    if title == "Review" and visitor.page.get_by_text("Type your name").count():
        visitor.sign_in("benchmark")  # only then are the queue and the marks shown
    return time.monotonic() - started


def window_seconds(address: Path, dataset: str) -> float:
    """From entering a time, far into a long record, until the ECG there is drawn."""
    times = []
    with chromium() as browser, dashboard(address, stderr=subprocess.DEVNULL) as url:
        visitor = Visitor(browser, url).open("record", dataset=dataset, t=5005)
        for step in range(1, 2 * REPEATS):
            visitor.page.get_by_role("textbox", name="Time").fill(str(5005 + 300 * step))
            started = time.monotonic()
            visitor.page.keyboard.press("Enter")
            visitor.page.wait_for_function(HAS_LOADED, arg=5005 + 300 * step)
            times.append(time.monotonic() - started)
    return median(times)


def print_visits(visitor: Visitor, dataset: str) -> None:
    """A page's first visit fills the caches. For Overview, that is the dashboard's opening."""
    started = time.monotonic()
    visitor.open(dataset=dataset)
    opening_s = time.monotonic() - started
    rounds = [[page_seconds(visitor, page) for page in PAGES] for _ in range(1 + REPEATS)]
    rows = [
        (page, round(opening_s if page == "Overview" else first, 1), round(median(later), 1))
        for page, first, *later in zip(PAGES, *rounds, strict=True)
    ]
    print_table(f"Seconds a page, on {dataset}", ("Page", "First visit", "Later visits"), rows)


def main() -> None:
    with TemporaryDirectory() as folder:
        with atrialab.Store(Path(folder, "store.db")) as store:
            fill(store)
        with chromium() as browser, dashboard(store.address, stderr=subprocess.DEVNULL) as url:
            visitor = Visitor(browser, url)
            for dataset in ("ludb", "qtdb", "ptbdb"):
                print_visits(visitor, dataset)


if __name__ == "__main__":
    main()
