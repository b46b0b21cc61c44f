import base64
import csv
import json
import sys
import zlib
from dataclasses import replace
from itertools import product

import numpy as np

from imsg_ros.benchmark.batch import scores_only
from imsg_ros.benchmark.metrics import score
from imsg_ros.benchmark.report import html
from imsg_ros.benchmark.report.html import Code, Plot, Table, write_report
from imsg_ros.benchmark.report.playback import playlist, worst_first
from imsg_ros.benchmark.results import write_results
from imsg_ros.benchmark.trial import Trial

MARKUP = "</script><script>alert(1)</script><!--$title"
FORMULA = "=1+1"
UTM = np.array([500_000.0, 4_000_000.0])
STEPS = 101

LISTED = """() => [...document.querySelectorAll("#list button")].map(
  (button) => [...button.children].map((part) => part.textContent))"""
# The row of the lowest pixel that is tinted like a person who gives way.
LOWEST_TINT = """(canvas) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const green = (red, i) => i % 4 === 0 && data[i + 1] - red > 15 && data[i + 1] > data[i + 2];
  return data.findLastIndex(green) / 4 / canvas.width;
}"""
GIVES_WAY, HOLDS_COURSE = [0x12, 0xA0, 0x8C], [0xEE, 0x7A, 0x1A]
CONTACT, CLOSEST = [0xD6, 0x1F, 0x3C], [0xC2, 0x18, 0x8F]
PHONE = {"width": 390, "height": 844}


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


def with_game(trial):
    """The first person may go up or down. Until step 60, the game slowly rules out going down."""
    up = np.linspace(0, 1, 6)[:, None] * (0.5, 2)
    starts = (trial.people[:, 0] - trial.robot[:, :2])[:, None, None, None]
    lean = np.where(np.arange(STEPS) <= 60, np.arange(STEPS) / 60, 0)[:, None, None] ** 8
    return replace(
        trial,
        players=np.zeros((STEPS, 1), int),
        samples=starts + np.array([up, -up]),
        sample_weights=1 + lean * (1, -1),
        means=starts + (lean * (0, 1))[..., None, None] * up,
        candidates=np.tile(up[:, ::-1], (STEPS, 1, 1, 1)),
        candidate_weights=np.ones((STEPS, 1)),
        cost_names=(MARKUP, "collision_risk"),
        costs=np.tile([0.25, 12.0], (STEPS, 1)),
    )


def draw_names(figure):
    figure.subplots().bar([MARKUP, r"$\unknown$"], [1, 2])


def test_playback_works_offline_in_a_browser_and_names_stay_text(page, pixels, tmp_path):
    from playwright.sync_api import expect

    trials = [passing(arrived=1.0), passing(MARKUP, arrived=1.0, contact=1.0)]
    table = Table(MARKUP, [MARKUP, "b"], [[FORMULA, f"1 [{MARKUP}"]], MARKUP)
    path = tmp_path / "report.html"
    write_report(
        path, MARKUP, trials, [MARKUP, table, Code("", MARKUP), Plot(f'"{MARKUP}', draw_names)]
    )
    events = []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.on("request", lambda request: events.append(request.url))
    page.goto(path.as_uri())

    expect(page.locator(".name").first).to_have_text(f"{MARKUP} · {FORMULA} · seed 7")  # the worst
    assert page.title() == page.inner_text("h1") == page.inner_text("th") == MARKUP
    assert (page.inner_text("td"), page.inner_text("pre")) == (FORMULA, MARKUP)
    assert page.locator("script").count() == 2
    assert page.locator("img").evaluate("image => image.naturalWidth") > 0

    assert page.inner_text("#clock") == "8.0 / 10.0 s"  # the nearest approach
    page.fill("#scrub", "20")
    assert page.inner_text(".nearest") == f"gap to {MARKUP}: 0.95 m"
    assert page.inner_text(".command") == "command 1.00 m/s, -0.25 rad/s"
    assert pixels(GIVES_WAY) > 100
    assert pixels(HOLDS_COURSE) == 0
    page.fill("#scrub", "80")
    assert page.inner_text(".nearest") == f"gap to {FORMULA}: 0.45 m"
    assert page.inner_text(".status") == MARKUP
    assert pixels(HOLDS_COURSE) > 100

    page.click("#play")
    expect(page.locator("#clock")).to_have_text("10.0 / 10.0 s")
    expect(page.locator("#play")).to_have_text("Play")
    page.select_option("#method", "ours")
    expect(page.locator(".name").first).to_have_text(f"ours · {FORMULA} · seed 7")
    assert page.locator("#list button").count() == 1
    assert events == [path.as_uri()]

    write_results(tmp_path, "test", trials)
    with (tmp_path / "trials.csv").open(newline="") as stream:
        assert list(csv.reader(stream))[2][:2] == [MARKUP, f"'{FORMULA}"]


def test_it_opens_on_the_game_beside_a_rival_and_switches_strategies(page, tmp_path):
    from playwright.sync_api import expect

    ours = with_game(passing(arrived=1.0))
    ours = replace(ours, footprint="[[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]")
    others = [passing("ORCA", contact=1.0), passing("MPC"), replace(passing("other"), seed=8)]
    write_report(tmp_path / "report.html", "title", [*others, ours], [Table("table", ["a"], [])])
    errors = []
    page.on("pageerror", lambda error: errors.append(error))
    page.goto((tmp_path / "report.html").as_uri())

    names, scene = page.locator(".name:visible"), page.locator(".scene").first
    expect(names).to_have_text([f"{method} · {FORMULA} · seed 7" for method in ("ours", "MPC")])
    assert page.inner_text("#clock") == "6.0 / 10.0 s"
    assert scene.bounding_box()["y"] < page.locator("table").bounding_box()["y"]
    picture, panel = scene.bounding_box(), page.locator(".costs").first.bounding_box()
    assert panel["y"] >= picture["y"] + picture["height"]  # so it never hides the robot
    assert "risk of touching" in page.text_content("#terms")
    assert page.locator(".meaning").last.inner_text().startswith("MPC – a baseline")
    costs = page.inner_text(".costs").split("\n")
    assert costs[1:] == [MARKUP, "0.25", "collision risk", "12"]
    at_equilibrium = scene.evaluate(LOWEST_TINT)
    page.select_option("#strategy", "nominal")
    assert scene.evaluate(LOWEST_TINT) > at_equilibrium + 30  # Going down is back.

    assert page.locator("#beside option").all_inner_texts() == [
        "Alone", "Beside ORCA", "Beside MPC", "Beside other (not run)",
    ]  # fmt: skip
    page.select_option("#beside", "")
    expect(names).to_have_count(1)
    assert page.inner_text("#clock") == "6.0 / 10.0 s" and not errors


def test_the_list_is_trials_csv_and_any_trial_plays_beside_any_method_or_says_why_not(
    page, tmp_path, monkeypatch
):
    from playwright.sync_api import expect

    methods, trials = ["ours", "MPC", "ORCA"], []
    for seed, method in product(range(70), methods):
        scores = {"arrived": float(seed != 5), "contact": float((method, seed) == ("MPC", 9))}
        trial = replace(passing(method, **scores, min_distance=1 + seed / 100), seed=seed)
        is_stored = seed < 60 and (method, seed) != ("MPC", 1)
        trials += [trial if is_stored else scores_only(trial)] * ((method, seed) != ("ORCA", 2))
    monkeypatch.setattr(html, "MAX_BYTES", 100_000)
    write_report(tmp_path / "report.html", "title", trials, excuse=lambda _: MARKUP)
    write_results(tmp_path, "test", trials)
    page.goto((tmp_path / "report.html").as_uri())

    page.click("#more")
    with (tmp_path / "trials.csv").open(newline="") as stream:
        rows = list(csv.DictReader(stream))
    outcomes = {("0", "1"): "arrived", ("0", "0"): "no arrival", ("1", "1"): "contact"}
    expected = [
        [outcomes[row["contact"], row["arrived"]], row["method"], f"{FORMULA} · seed {row['seed']}"]
        for row in rows
    ]
    listed = page.evaluate(LISTED)
    assert sorted(entry[:3] for entry in listed) == sorted(expected)
    assert listed[0][:3] == ["contact", "MPC", f"{FORMULA} · seed 9"]
    playing = sum("scores only" not in entry[3] for entry in listed)
    assert page.inner_text("#count") == f"209 trials, the worst first; {playing} can be played"

    page.select_option("#method", "ours")
    reasons = [(9, "MPC", ""), (9, "ORCA", ""), (1, "MPC", MARKUP), (2, "ORCA", "did not run")]
    for seed, other, why in [*reasons, (59, "MPC", "no room"), (65, "ORCA", MARKUP)]:
        page.fill("#seed", str(seed))
        page.select_option("#beside", other)
        names = [f"{method} · {FORMULA} · seed {seed}" for method in ("ours", other)]
        expect(page.locator(".name")).to_have_text(names)
        assert page.locator(".scene").last.is_visible() == (not why)
        assert why in page.locator(".absent").last.inner_text()
    assert page.is_disabled("#play")
    page.fill("#seed", "999")
    expect(page.locator(".pane:visible")).to_have_text(
        "No trial matches the filters.", use_inner_text=True
    )


def test_exactly_the_contacts_that_count_are_drawn(page, pixels, tmp_path):
    from playwright.sync_api import expect

    # Somebody runs across the robot between two steps; and somebody stands 0.45 m from its way.
    dash, near = passing(), replace(passing(), scenario="crowdnav", seed=8)
    dash.people[:, 0] = UTM + np.where(np.arange(STEPS) < 30, -1, 1)[:, None] * (0, 1) + (3, 0)
    near.people[:, 0] = UTM + np.array([2, -0.45])
    trials = [replace(dash, scores=score(dash, 0.3)), replace(near, scores={"contact": 0.0})]
    write_report(tmp_path / "report.html", "title", trials)
    page.goto((tmp_path / "report.html").as_uri())

    expect(page.locator(".nearest").first).to_have_text(f"contact with {MARKUP}")
    assert page.inner_text("#clock") == "3.0 / 10.0 s" and pixels(CONTACT) > 100
    page.fill("#scrub", "28")
    assert pixels(CONTACT) == 0
    page.click(".encounters button")
    assert page.inner_text("#clock") == "3.0 / 10.0 s"

    page.select_option("#scenario", "crowdnav")
    expect(page.locator(".nearest").first).to_have_text(f"centre of {MARKUP}: 0.45 m")
    assert pixels(CONTACT) == 0 and pixels(CLOSEST) > 10
    assert "differ in size" in page.inner_text("#legend")


def test_on_a_phone_a_tapped_trial_is_in_sight_and_back_keeps_the_list(page, tmp_path):
    from playwright.sync_api import expect

    trials = [replace(passing(m), seed=seed) for m in ("ours", "MPC") for seed in range(9)]
    write_report(tmp_path / "report.html", "title", trials, [Table("wide", ["a" * 200], [])])
    page.set_viewport_size(PHONE)
    page.goto((tmp_path / "report.html").as_uri())
    page.select_option("#method", "MPC")
    page.locator("#list button").last.click()
    for scene in page.locator(".scene").all():
        expect(scene).to_be_in_viewport(ratio=0.99)
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]

    page.goto("about:blank")
    page.go_back()
    expect(page.locator(".name").first).to_have_text(f"MPC · {FORMULA} · seed 8")
    assert page.input_value("#method") == "MPC"
    assert [entry[1] for entry in page.evaluate(LISTED)] == ["MPC"] * 9

    page.click("header a")
    page.select_option("#method", "ours")
    page.go_back()
    page.wait_for_url("**/report.html")
    assert {entry[1] for entry in page.evaluate(LISTED)} == {page.input_value("#method")}


def test_a_report_keeps_to_its_size_with_whole_episodes_the_game_and_each_methods_worst(
    tmp_path, monkeypatch
):
    trials = [replace(passing("MPC", min_distance=seed / 10), seed=seed) for seed in range(200)]
    trials += [replace(with_game(passing(min_distance=300.0 - s)), seed=s) for s in range(150, 200)]
    content = playlist(trials, 60_000)
    listed = json.loads(zlib.decompress(base64.b64decode(content["index"])))
    kept = {(listed[index][0], int(listed[index][2])) for index in content["motions"]}
    assert len(listed) == 250 and len(kept) < 150
    assert {("ours", 199), ("MPC", 0)} <= kept
    assert all((("ours", seed) in kept) == (("MPC", seed) in kept) for seed in range(150, 200))
    assert "game" in content["motions"][content["first"]]
    monkeypatch.setattr(html, "MAX_BYTES", 100_000)
    write_report(tmp_path / "report.html", "title", trials, ["é" * 10_000])
    assert 85_000 < (tmp_path / "report.html").stat().st_size <= 100_000


def test_the_worst_trials_come_first():
    ordered = [
        passing("deep contact", contact=1.0, arrived=1.0, min_distance=0.1),
        passing("contact", contact=1.0, arrived=0.0, min_distance=0.5),
        passing("collision", collision=1.0, arrived=1.0, min_distance=0.9),
        passing("stuck", arrived=0.0, min_distance=3.0),
        passing("close", arrived=1.0, min_distance=0.6),
        passing("alone", arrived=1.0, min_distance=np.nan),
    ]
    found = worst_first(ordered[::-1])
    assert [trial.method for trial in found] == [trial.method for trial in ordered]


def test_without_matplotlib_the_report_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    write_report(tmp_path / "report.html", "title", [passing()], [Plot("plot", draw_names)])
    assert ".[tools]" in (tmp_path / "report.html").read_text("utf-8")
