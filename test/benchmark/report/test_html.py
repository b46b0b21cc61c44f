import csv
import shutil
import sys
from dataclasses import replace

import numpy as np
import pytest

from imsg_ros.benchmark.report.html import Plot, Table, write_report
from imsg_ros.benchmark.report.playback import worst_first
from imsg_ros.benchmark.results import write_results
from imsg_ros.benchmark.trial import Trial

MARKUP = "</script><script>alert(1)</script><!--$title"
FORMULA = "=1+1"
UTM = np.array([500_000.0, 4_000_000.0])
STEPS = 101

COUNT_PIXELS = """(canvas, wanted) => {
  const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
  copy.drawImage(canvas, 0, 0);
  const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
  return data.filter((_, i) => i % 4 === 0 && wanted.every((v, c) => data[i + c] === v)).length;
}"""
GIVES_WAY, HOLDS_COURSE = [0x12, 0xA0, 0x8C], [0xEE, 0x7A, 0x1A]


def passing(method="ours", **scores):
    """The robot passes two who stand: one who gives way, and from step 50 one who does not."""
    times = 0.1 * np.arange(STEPS)
    robot = np.column_stack([UTM + times[:, None] * (1, 0), 0 * times, 1 + 0 * times])
    people = np.tile(UTM + np.array([[2.0, -1.5], [8.0, 1.0]]), (STEPS, 1, 1))
    people[:50, 1] = np.nan
    return Trial(
        method, FORMULA, 7, 0.3, 0.25,
        times=1.7e9 + times,
        robot=robot,
        commands=np.tile([1.0, -0.25], (STEPS, 1)),
        goals=np.tile(robot[-1, :2], (STEPS, 1)),
        names=(MARKUP, FORMULA),
        people=people,
        gives_way=np.tile([1.0, 0.0], (STEPS, 1)),
        plans=np.full((STEPS, 8, 2), np.nan),
        statuses=("driving",) * 80 + (MARKUP,) * (STEPS - 80),
        step_seconds=np.full(STEPS, np.nan),
        walls=UTM + np.array([[[0.0, 3.0], [10.0, 3.0]]]),
        scores=scores,
    )  # fmt: skip


def draw_names(figure):
    figure.subplots().bar([MARKUP, r"$\unknown$"], [1, 2])


@pytest.fixture
def page():
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("chromium is not on PATH")
    playwright.expect.set_options(timeout=60_000)
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=chromium)
        yield browser.new_page(offline=True)
        browser.close()


def test_playback_works_offline_in_a_browser_and_names_stay_text(page, tmp_path):
    from playwright.sync_api import expect

    trials = [passing(arrived=1.0), passing(MARKUP, arrived=1.0, contact=1.0)]
    table = Table(MARKUP, [MARKUP, "b"], [[FORMULA, f"1 [{MARKUP}"]], MARKUP)
    path = tmp_path / "report.html"
    write_report(path, MARKUP, trials, [MARKUP, table, Plot(f'"{MARKUP}', draw_names)])
    events = []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.on("request", lambda request: events.append(request.url))
    page.goto(path.as_uri())

    expect(page.locator("#name")).to_have_text(f"{MARKUP} · {FORMULA} · seed 7")  # the worst
    assert page.title() == page.inner_text("h1") == page.inner_text("th") == MARKUP
    assert page.inner_text("td") == FORMULA
    assert page.locator("script").count() == 2
    assert page.locator("img").evaluate("image => image.naturalWidth") > 0

    scene = page.locator("#scene")
    page.fill("#scrub", "20")
    assert page.inner_text("#nearest") == f"gap to {MARKUP}: 0.95 m"
    assert page.inner_text("#command") == "command 1.00 m/s, -0.25 rad/s"
    assert scene.evaluate(COUNT_PIXELS, GIVES_WAY) > 100
    assert scene.evaluate(COUNT_PIXELS, HOLDS_COURSE) == 0
    page.fill("#scrub", "80")
    assert page.inner_text("#nearest") == f"gap to {FORMULA}: 0.45 m"
    assert page.inner_text("#status") == MARKUP
    assert scene.evaluate(COUNT_PIXELS, HOLDS_COURSE) > 100

    page.click("#play")
    expect(page.locator("#clock")).to_have_text("10.0 / 10.0 s")
    expect(page.locator("#play")).to_have_text("Play")
    page.select_option("#method", "ours")
    expect(page.locator("#name")).to_have_text(f"ours · {FORMULA} · seed 7")
    assert page.locator("#list button").count() == 1
    assert events == [path.as_uri()]

    write_results(tmp_path, "test", trials)
    with (tmp_path / "trials.csv").open(newline="") as stream:
        assert list(csv.reader(stream))[2][:2] == [MARKUP, f"'{FORMULA}"]


def test_the_worst_trials_come_first():
    ordered = [
        passing("deep contact", contact=1.0, arrived=1.0, min_distance=0.1),
        passing("contact", contact=1.0, arrived=0.0, min_distance=0.5),
        passing("collision", collision=1.0, arrived=1.0, min_distance=0.9),
        passing("stuck", arrived=0.0, min_distance=3.0),
        passing("close", arrived=1.0, min_distance=0.6),
        passing("alone", arrived=1.0, min_distance=np.nan),
    ]
    empty = replace(passing(), times=np.empty(0))
    found = worst_first([empty, *ordered[::-1]])
    assert [trial.method for trial in found] == [trial.method for trial in ordered]


def test_without_matplotlib_the_report_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    write_report(tmp_path / "report.html", "title", [passing()], [Plot("plot", draw_names)])
    assert ".[tools]" in (tmp_path / "report.html").read_text("utf-8")
