"""A replay's page, from made-up steps."""

import numpy as np
import pytest

from imsg_ros.benchmark.report.html import write_run_report
from imsg_ros.benchmark.report.long_run import playlist
from imsg_ros.benchmark.report.packing import size
from imsg_ros.interface.plan import Plan, Players, RobotState, Status
from imsg_ros.interface.settings import Settings
from imsg_ros.replay import report, run
from imsg_ros.replay.slowing import cause_of
from imsg_ros.sensors.detections import People

MARKUP = "</script><b>scan"
OBJECT, CAUSE = [0x86, 0x57, 0xC9], [0xE8, 0x59, 0x0C]


def made_up_steps():
    """It stops at 2 s for a fault, and slows at 13 s for a long cart that no tracker reports."""
    cart = np.array([[[15.0, 0.5]], [[15.0, 1.1]]])
    samples, weights = np.tile(cart[:, None], (1, 2, 3, 1)), np.full((2, 2), 0.5)
    players = Players(("moving object 4",) * 2, np.zeros(2), cart, samples, weights, np.zeros(2))
    before, goal = 1.0, (30.0, 0.0)
    for step in range(200):
        plan = Plan(1.0, 0.0, Status.DRIVING)
        if 20 <= step < 25:
            plan = Plan(0.0, 0.0, Status.BAD_INPUT, MARKUP)
        elif 130 <= step < 140 and step != 134:
            plan = Plan(0.3, 0.0, Status.DRIVING, players=players, costs={"crowding": 9.0})
        time, robot = 1.7e9 + step / 10, RobotState(step / 10, 0.0, 0.0, 1.0)
        reports = [People(time, ("a",), np.array([[15.0, -0.4]]))]
        cause, before = cause_of(plan, robot, goal, before, 1.0, 1.0), plan.linear
        yield run.Step(time, robot, reports, goal, np.empty((0, 2)), None, plan, 0.01, cause)


@pytest.fixture
def parts(monkeypatch):
    monkeypatch.setattr(run, "PART_STEPS", 100)
    return list(run.trials(made_up_steps(), Settings(), "bag"))


def test_a_moving_object_is_shown_whole_and_is_not_counted_as_a_person(parts):
    assert parts[1].objects == ("moving object 4", "moving object 4, part 2")
    summary = report.summary(parts, report.slowings(parts))
    assert "with 1 person;" in summary.note and "2 times" in summary.note
    assert "| 13.0, 13.5" in summary.text() and "probably for a moving object" in summary.text()


def test_games_give_way_to_motion_when_room_is_short(parts):
    whole = playlist(parts, [], 10**6)
    assert "game" in whole["motions"][1]
    short = playlist(parts, [], size(whole) - 100)["motions"]
    assert list(short) == [0, 1] and "game" not in short[1]


def test_the_page_says_when_and_why_it_slows_and_a_click_leads_there(page, pixels, parts, tmp_path):
    from playwright.sync_api import expect

    moments = report.slowings(parts)
    sections = [report.speeds(parts, moments), report.summary(parts, moments)]
    write_run_report(tmp_path / "report.html", "title", parts, moments, sections)
    page.goto((tmp_path / "report.html").as_uri())
    status, clock = page.locator(".status").first, page.locator("#clock")

    expect(page.locator("#list button")).to_have_text(
        [
            f"2.0 sbad_input: {MARKUP}0.5 s, to a stop",
            "13.0 sslowing, probably for moving object 41.0 s, down to 0.30 m/s",
        ]
    )
    page.locator("#list button").first.click()
    expect(status).to_have_text(f"bad_input: {MARKUP}")
    assert clock.inner_text() == "2.0 / 19.9 s" and pixels(OBJECT) == pixels(CAUSE) == 0

    page.click("td a:text-is('13.5')")  # in the second part
    expect(status).to_have_text("driving: slowing, probably for moving object 4")
    expect(status).to_be_in_viewport()
    assert clock.inner_text() == "13.5 / 19.9 s" and min(pixels(OBJECT), pixels(CAUSE)) > 100
    assert "moving object" in page.inner_text("#legend")

    plot = page.locator("img")
    left, right = (float(plot.get_attribute(f"data-{edge}")) for edge in ("left", "right"))
    assert left < 0 < 19.9 < right
    plot.click(position={"x": plot.bounding_box()["width"] * (7 - left) / (right - left), "y": 99})
    expect(clock).to_have_text("7.0 / 19.9 s")
    expect(status).to_be_in_viewport()
