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
