"""Uses the pages that test_page.sh has written, with the mouse as a reader would."""

import bisect
import json
import math
import sys
from pathlib import Path

from browser import SHIFT, Browser

SPEED = 20 * math.pi  # rad/s, imposed


def first_plot(browser: Browser, section: str) -> tuple[float, float, float]:
    """Left and right end of the x axis, and a height within the plot, in pixels."""
    browser.evaluate(f"document.querySelector('{section} .plot').scrollIntoView({{block: 'center'}})")
    box = browser.each(f"{section} .plot", "e.getBoundingClientRect().toJSON()")[0]
    return box["left"] + 90, box["right"] - 20, box["top"] + 60


def time_at(browser: Browser, x: float, y: float) -> float:
    browser.mouse("Moved", x, y)
    return float(browser.each("#traces .time")[0].split()[0])


def readings(browser: Browser) -> list[float]:
    return [float(text) for text in browser.each("#traces output:not(.time)")]


def axis_labels(browser: Browser, axis: str) -> list[list[float]]:
    return browser.each("#traces .plot", f"[...e.querySelectorAll('.dygraph-axis-label-{axis}')]"
                                         ".map(label => Number(label.textContent))")


def findings_come_first_and_text_stays_text(browser: Browser, text: str) -> None:
    summary = json.loads(Path("zooms/summary.json").read_text(encoding="utf-8"))
    assert browser.each("h1") == browser.each("title") == [text]
    assert summary["warnings"]
    classes = ["warning"] * len(summary["warnings"]) + ["failed", "passed"]
    assert browser.each("li, #traces", "e.className || e.id") == [*classes, "traces"]
    assert browser.each(".failed .hint") == [text]
    assert "bold" not in browser.each("b")
    assert json.loads(browser.each("#scenario")[0]) == summary["scenario"]
    assert "Permission is hereby granted" in browser.each("#licence")[0]


def zoom_and_cursor_are_shared(browser: Browser) -> None:
    left, right, y = first_plot(browser, "#traces")
    middle, eighth = (left + right) / 2, (right - left) / 8
    whole = axis_labels(browser, "x")
    assert len(whole) == 4
    browser.drag(middle, middle + 2 * eighth, y)  # 0.2 to 0.3 s
    for labels in axis_labels(browser, "x"):
        assert len(labels) > 3 and 0.199 < min(labels) and max(labels) < 0.301, labels
    time = time_at(browser, middle, y)
    assert abs(time - 0.25) < 1e-3, time  # a pixel was 0.35 ms
    speed, _, cogging, angle = readings(browser)
    assert abs(speed - SPEED) < 1e-5 and abs(angle - SPEED * time) < 1e-5  # floats have 7 digits
    assert abs(cogging - 0.05 * math.sin(12 * angle)) < 1e-5
    assert len(set(browser.each("#traces .cursor:not([hidden])", "e.offsetLeft"))) == 1

    browser.drag(middle, middle - 4 * eighth + 1, y, SHIFT)  # to 0.25 to 0.35 s
    for labels in axis_labels(browser, "x"):
        assert 0.249 < min(labels) and 0.33 < max(labels) < 0.351, labels
    browser.double_click(middle, y)
    assert axis_labels(browser, "x") == whole


def a_bar_names_its_source(browser: Browser) -> None:
    """Six slots and four poles cog 12 times a turn."""
    assert browser.each("#spectra td") == ["12", "120", "0.05", "motor.cogging.native"]
    left, right, y = first_plot(browser, "#spectra")
    browser.mouse("Moved", left + (right - left) * 12 / 21, y)
    assert browser.each("#spectra output") == ["order 12, 120 Hz: 0.05 Nm from motor.cogging.native"]


def a_peak_of_one_tick_outlasts_thinning(browser: Browser) -> None:
    assert "Thinned from 150001 points" in browser.each("#traces .hint")[0]
    assert max(axis_labels(browser, "y")[0]) >= 120
    left, right, y = first_plot(browser, "#traces")
    start, end = 0.0, 15.0
    for _ in range(2):
        x = left + (right - left) * (7.7777 - start) / (end - start)
        browser.drag(x - 10, x + 10, y)
        start, end = time_at(browser, left + 1, y), time_at(browser, right - 1, y)
    x = left + (right - left) * (7.7777 - start) / (end - start)
    found = [(time_at(browser, x + shift, y), readings(browser)[0]) for shift in range(-120, 121, 20)]
    assert (7.7777, 123) in found, found


def the_cursor_reads_one_row_of_the_file(browser: Browser, section: str, file: str) -> None:
    """In the whole run, and then zoomed in twice around two thirds of it."""
    assert "Thinned from" in browser.each(f"{section} .hint")[0]
    header, *lines = Path(file).read_text(encoding="utf-8").splitlines()
    left, right, y = first_plot(browser, section)
    middle = left + (right - left) * 0.6777
    for _ in range(3):
        seen = set()
        for shift in range(-300, 301, 100):
            browser.mouse("Moved", middle + shift, y)
            (clock,) = set(browser.each(f"{section} .time"))
            seen.add(time := float(clock.split()[0]))
            shown = [float(text) for text in browser.each(f"{section} output:not(.time)")]
            assert len(shown) == header.count(",")
            first, end = (bisect.bisect(lines, time + rounding, key=lambda line: float(line.split(",")[0]))
                          for rounding in (-1e-6, 1e-6))
            rows = [[float(cell) for cell in line.split(",")[1:]] for line in lines[first:end]]
            assert any(all(math.isclose(a, b, rel_tol=1e-6) for a, b in zip(shown, row))  # 7 digits
                       for row in rows), (time, shown, rows)
        assert len(seen) == 7, seen
        browser.drag(middle - 20, middle + 20, y)


def main() -> None:
    with Browser("zooms/report.html") as browser:
        findings_come_first_and_text_stays_text(browser, sys.argv[1])
        zoom_and_cursor_are_shared(browser)
        a_bar_names_its_source(browser)
        assert not browser.problems(), browser.problems()

        browser.open("long/report.html")
        a_peak_of_one_tick_outlasts_thinning(browser)
        assert not browser.problems(), browser.problems()

        for section, file in ("#traces", "spin/trace.csv"), ("#waveform", "edges/waveform.csv"):
            browser.open(str(Path(file).with_name("report.html")))
            the_cursor_reads_one_row_of_the_file(browser, section, file)
            assert not browser.problems(), browser.problems()

        browser.open("run-up/report.html")
        assert browser.each("img", "e.naturalWidth > 0 && e.alt") == ["campbell.png"]

        for folder, pictures in ("fixed", ["trace.png", "harmonics.png"]), ("bare", []):
            browser.open(f"{folder}/report.html")
            assert browser.each("img", "e.naturalWidth > 0 && e.alt") == pictures
            assert browser.each("#no-library, #credit", "e.hidden") == [False, True]
            assert "motor.cogging.native" in browser.each("#spectra td")
            assert not browser.problems(), browser.problems()


main()
