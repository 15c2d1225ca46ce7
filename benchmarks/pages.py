"""How fast the page of `sentences` opens, edits and saves, with 20,000 pairs in Chromium."""

import shutil
import statistics
import time
from itertools import islice
from pathlib import Path

from bench import IBM1, Bench, heading, row, start
from measure import measure
from playwright.sync_api import Page, sync_playwright

_PAIRS = 20_000
_TURNS = 5
_EDITS = {"Confirm": "c", "Join": "j", "Split": "s", "Next doubtful": "n", "Undo": "z"}
_TIMES = 40
# From a key until the frame that shows its result has been drawn.
_TIMED_KEY = """(key) => new Promise((done) => {
    const started = performance.now();
    document.dispatchEvent(new KeyboardEvent("keydown", {key, ctrlKey: key === "z"}));
    requestAnimationFrame(() => setTimeout(() => done(performance.now() - started)));
})"""
_DRAWN = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def _page_of_pairs(bench: Bench) -> Path:
    with bench.corpus("eng-ger").open(encoding="utf-8") as lines:
        pairs = [line.strip().split(" ||| ") for line in islice(lines, _PAIRS + 500)]
    files = [bench.work / name for name in ("long.en.txt", "long.de.txt")]
    for side, file in enumerate(files):
        file.write_text("".join(f"{pair[side]}\n" for pair in pairs), encoding="utf-8")
    path = bench.work / "long.html"
    outputs = ["--out", bench.work / "long.tmx", "--report", path, "--overwrite"]
    measure([*IBM1, "sentences", *files, "--presplit", *outputs])
    return path


def _seconds_to_open(page: Page, path: Path) -> float:
    page.goto("about:blank")
    started = time.perf_counter()
    page.goto(path.as_uri())
    page.evaluate(_DRAWN)
    return time.perf_counter() - started


def editing(bench: Bench) -> None:
    path = _page_of_pairs(bench)
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        opening = [1000 * _seconds_to_open(page, path) for _ in range(_TURNS)]
        print(f"{path.stat().st_size / 1e6:.1f} MB. {page.inner_text('#status')}")
        heading("Step", "Median, ms", "Slowest, ms")
        row("Open", round(statistics.median(opening)), round(max(opening)))
        for label, key in _EDITS.items():
            times = [page.evaluate(_TIMED_KEY, key) for _ in range(_TIMES)]
            row(label, round(statistics.median(times)), round(max(times)))
        started = time.perf_counter()
        with page.expect_download() as download:
            page.keyboard.press("Control+s")
        download.value.path()
        row("Save TMX", round(1000 * (time.perf_counter() - started)), "")


def main() -> None:
    bench, parts = start(__doc__, editing)
    for part in parts:
        part(bench)


if __name__ == "__main__":
    main()
