import math

import numpy as np
import pytest

pytest.importorskip("rclpy")

from sensor_msgs.msg import LaserScan, PointCloud2, PointField

from imsg_ros.interface.plan import Status
from imsg_ros.ros.io.conversions import to_header
from imsg_ros.sensors.messages import TooLargeError


@pytest.fixture
def bench(bench):
    bench.link("base_link", "front", 0.3, 0.0, static=True)
    bench.link("base_link", "rear", -0.3, 0.0, math.pi, static=True)
    return bench


def scan(bench, frame, distance=2.0, delay=0.0, bearing=0.0):
    message = LaserScan(header=to_header(bench.now - delay, frame), range_min=0.1, range_max=9.0)
    message.angle_min, message.angle_increment = bearing - 1.0, 1.0
    message.ranges = [math.inf, distance, math.inf]
    bench.navigator.receive("scan", message)


def test_two_lasers_both_count_whichever_is_stamped_later(bench):
    scan(bench, "front")
    scan(bench, "/rear", delay=0.05)
    assert bench.quiet_step().status is Status.DRIVING
    front, rear = bench.planner.scans
    assert (front["sensor"], rear["sensor"], rear["stamp"]) == ("front", "rear", 99.95)
    assert (*rear["pose"], rear["fov"]) == pytest.approx((-0.3, 0, math.pi, 3))
    np.testing.assert_allclose(bench.navigator.obstacles, [(2.3, 0), (-2.3, 0)], atol=1e-6)


def test_lasers_in_one_frame_are_told_apart_by_their_fans_but_not_by_jitter(bench):
    for jitter in 0.0, 0.05:
        scan(bench, "base_link", bearing=jitter)
        scan(bench, "base_link", bearing=math.pi - jitter)
        bench.quiet_step()
    assert [seen["sensor"] for seen in bench.planner.scans] == [
        "base_link",
        "base_link at 180°",
    ] * 2


def test_a_laser_that_falls_silent_is_named_until_it_is_back(bench):
    scan(bench, "rear")
    for _ in range(5):
        scan(bench, "front")
        plan = bench.quiet_step()
    assert plan.status is Status.STALE_INPUT
    assert plan.reason == "scan (rear): no usable message for 0.4 s"
    ages = bench.navigator.diagnostics()
    assert (ages["scan_age_s"], ages["scan (front)_age_s"]) == ("0.40", "0.00")
    scan(bench, "rear")
    assert bench.quiet_step().status is Status.DRIVING


def test_a_fast_laser_neither_evicts_a_slow_one_nor_floods_the_planner(bench):
    scan(bench, "rear", delay=0.1)
    for count in range(30):
        scan(bench, "front", distance=1.0 + count / 10, delay=0.1 - count / 300)
    bench.quiet_step()
    assert [seen["hits"][0, 0] for seen in bench.planner.scans] == pytest.approx([-2.3, 4.2])


@pytest.mark.parametrize("fault", ["transform", "size"])
def test_a_good_laser_does_not_cover_for_a_bad_one(bench, fault):
    if fault == "size":
        bench.navigator.refuse("scan", TooLargeError("too large"))
    else:
        scan(bench, "unmounted")
    scan(bench, "front")
    assert ("too large" if fault == "size" else "scan (unmounted)") in bench.quiet_step().reason


def test_a_cloud_is_cut_at_the_heights_that_are_set(bench):
    points = np.float32([(1, 0, 0.02), (2, 0, 0.3), (3, 0, 1.0), (4, 0, 2.5)])
    fields = [PointField(name=name, offset=4 * at, datatype=7) for at, name in enumerate("xyz")]
    for heights, kept in ({}, [2.3, 3.3]), ({"max_obstacle_height": 0.5}, [2.3]):
        bench.navigator.configure(**heights)
        message = PointCloud2(header=to_header(bench.now, "front"), height=1, width=4)
        message.fields, message.point_step, message.data = fields, 12, points.tobytes()
        bench.navigator.receive("scan", message)
        bench.quiet_step()
        assert bench.planner.scans[-1]["hits"][:, 0] == pytest.approx(kept)


def test_scans_reach_the_planner_while_the_tracker_stops_the_robot(bench):
    bench.odom()
    bench.people((1.0, 0.0), frame="nowhere")
    scan(bench, "front")
    assert bench.step().reason.startswith("people")
    assert len(bench.planner.scans) == 1


def all_round(bench, ranges, range_min=0.1):
    message = LaserScan(
        header=to_header(bench.now, "base_link"), range_min=range_min, range_max=9.0
    )
    message.angle_min, message.angle_increment = -math.pi, math.tau / 360
    message.ranges = np.broadcast_to(ranges, 360).tolist()
    bench.navigator.receive("scan", message)


@pytest.mark.parametrize("frame", ["", "elsewhere"])
def test_one_blank_scan_is_not_required_for_ever(bench, frame):
    bench.navigator.receive("scan", LaserScan(header=to_header(0, frame)))
    assert bench.quiet_step().status is Status.BAD_INPUT
    for _ in range(12):
        scan(bench, "front")
        plan = bench.quiet_step()
    assert plan.status is Status.DRIVING
    assert bench.navigator.diagnostics()["scan_age_s"] == "0.00"


def test_a_slow_laser_may_lose_one_scan_but_not_two(bench):
    statuses = []
    for step in range(24):
        if step in (0, 2, 4, 6, 10, 12, 14):
            scan(bench, "front")
        if step == 9:
            bench.now += 0.07
        statuses.append(bench.quiet_step().status)
    assert set(statuses[:19]) == {Status.DRIVING}
    assert statuses[20] is Status.STALE_INPUT


@pytest.mark.parametrize("settings", [{"require_scan": True}, {"people_source": "both"}, {}])
def test_a_laser_that_was_never_heard_stops_it_if_required_and_is_else_a_warning(bench, settings):
    bench.navigator.configure(**settings)
    assert ("no laser has been heard" in bench.quiet_step().reason) == bool(settings)
    assert "no laser has been heard" in bench.navigator.warning
    scan(bench, "front")
    assert bench.quiet_step().status is Status.DRIVING
    assert not bench.navigator.warning


def test_with_a_laser_and_no_tracker_the_status_names_the_setting_that_drives(real_bench):
    real_bench.goal((3.0, 0.0))
    for source, status in ("tracker", Status.STALE_INPUT), ("scan", Status.DRIVING):
        real_bench.navigator.configure(people_source=source)
        real_bench.odom()
        all_round(real_bench, 5.0)
        plan = real_bench.step()
        assert (plan.status, "people_source" in plan.reason) == (status, source == "tracker")


@pytest.mark.parametrize(
    ("ranges", "is_covered"),
    [
        *((value, True) for value in (math.nan, 0.0, -math.inf, 0.05, 0.12)),
        (math.inf, False),
        (np.where(np.arange(360) < 150, 0.01, 5.0), False),
        (np.where(np.arange(360) < 260, math.inf, 5.0), False),
    ],
    ids=["NaN", "zero", "too near", "low", "a hood", "open", "many low", "outdoors"],
)
@pytest.mark.parametrize("goal", [True, False])
def test_a_covered_laser_is_told_from_an_open_place(real_bench, ranges, is_covered, goal):
    if goal:
        real_bench.goal((3.0, 0.0))
    for _ in range(3):
        all_round(real_bench, ranges)
        plan = real_bench.quiet_step()
    assert (plan.status is Status.BAD_INPUT, "covered" in plan.reason) == (is_covered, is_covered)


def test_a_lasers_blind_zone_is_the_least_that_it_has_stated(bench):
    for range_min, most in (2.999, 0.0), (0.4, 0.0), (1.0, 0.0), (1.0, 0.2):
        bench.navigator.configure(obstacle_min_range=most)
        all_round(bench, 3.0, range_min)
        bench.quiet_step()
    assert [seen["min_range"] for seen in bench.planner.scans] == pytest.approx([0, 0.4, 0.4, 0.2])
