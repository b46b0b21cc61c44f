"""When the tracker reports somebody, the planner is told of them or the user is told why not."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

pytest.importorskip("rclpy")

from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker, MarkerArray

from imsg_ros.interface.plan import Status
from imsg_ros.ros.io.conversions import to_header, to_pose
from imsg_ros.sensors.detections import IDS_LIST, MARKERS, ONE_PERSON
from imsg_ros.support.errors import InputError

NO_DEPTH = (math.nan, math.nan, math.nan)


def step(bench):
    bench.odom()
    return bench.step()


def zed_step(bench, *positions, label="Person"):
    objects = [
        SimpleNamespace(label=label, label_id=number, position=at, dimensions_3d=(0.8, 1.7, 0.4))
        for number, at in enumerate(positions)
    ]
    message = SimpleNamespace(header=to_header(bench.now, "odom"), objects=objects)
    bench.navigator.receive("people", message, "zed_msgs/msg/ObjectsStamped")
    return step(bench)


def test_sizes_reach_the_planner(bench):
    assert not zed_step(bench, (2, 0, 1)).reason
    assert bench.planner.radii.tolist() == [0.4]


def test_a_lone_person_with_no_depth_stops_it_at_once_and_is_not_an_empty_room(bench):
    plan = zed_step(bench, NO_DEPTH)
    assert plan.status is Status.BAD_INPUT and "no depth" in plan.reason
    assert not bench.planner.seen
    assert zed_step(bench, (2, 0, 1)).status is Status.DRIVING


def test_among_others_they_are_remarked_on_and_then_stop_it(bench):
    plans = [zed_step(bench, (5, 0, 1), NO_DEPTH) for _ in range(6)]
    assert [plan.status for plan in plans] == [Status.DRIVING] * 4 + [Status.BAD_INPUT] * 2
    assert all("no depth" in plan.reason for plan in plans)
    plans = [zed_step(bench, (5, 0, 1)) for _ in range(12)]
    assert (plans[0].status, plans[-1].reason) == (Status.DRIVING, "")


def test_a_stop_for_doubt_ends_when_a_tracker_that_may_be_silent_is(bench):
    bench.navigator.configure(silent_when_empty=True)
    zed_step(bench, NO_DEPTH)
    plans = [step(bench) for _ in range(12)]
    assert (plans[5].status, plans[-1].status) == (Status.BAD_INPUT, Status.DRIVING)


def test_a_class_that_is_not_listed_is_named(bench):
    plan = zed_step(bench, (2, 0, 1), label="Worker")
    assert plan.reason == "people: the tracker reports only Worker, not in person_classes"
    assert not zed_step(bench).reason


@pytest.mark.parametrize(
    ("fault", "problem"), [({"frame": "unmounted"}, "no transform"), ({"stamp": 5.0}, "behind")]
)
def test_empty_messages_do_not_cover_for_one_that_could_not_be_used(bench, fault, problem):
    for _ in range(3):
        bench.people((1.0, 0.0), **fault)
        plan = bench.quiet_step()
        assert plan.status is not Status.DRIVING and problem in plan.reason
    assert [bench.quiet_step() for _ in range(5)][-1].status is Status.DRIVING


@pytest.mark.parametrize("delay", [0.0, 0.15])
def test_a_second_camera_that_is_stamped_no_later_still_counts(bench, delay):
    for _ in range(3):
        bench.people((1.0, 0.0))
        bench.people((1.05, 0.0), (-3.0, 0.0), stamp=bench.now - delay)
        step(bench)
        assert bench.planner.seen[-1][1].tolist() == [[1, 0], [-3, 0]]


def marker_step(bench, *specs):
    markers = []
    for number, lifetime, fields in specs:
        given = {"type": 3, "id": number, "pose": to_pose((number, 0))} | fields
        markers.append(Marker(header=to_header(bench.now, "odom"), **given))
        markers[-1].lifetime.sec = lifetime
    bench.navigator.receive("people", MarkerArray(markers=markers), MARKERS)
    return step(bench)


def test_markers_that_are_not_read_are_remarked_on(bench):
    assert "only lines or text" in marker_step(bench, (1, 0, {"type": 5})).reason
    assert not marker_step(bench, (1, 0, {"type": 5}), (2, 0, {})).reason


def test_a_marker_lasts_for_its_lifetime_unless_it_is_deleted(bench):
    marker_step(bench, (1, 2, {}), (2, 5, {}), (3, 0, {}))
    for count in range(1, 25):
        marker_step(bench, (4, 0, {}), *[(2, 0, {"action": 2})] * (count == 10))
    seen = [sorted(people) for _, people in bench.planner.seen]
    assert (seen[8], seen[15], seen[24]) == (["/1", "/2", "/4"], ["/1", "/4"], ["/4"])


def test_a_marker_lasts_through_silence(bench):
    bench.navigator.configure(silent_when_empty=True)
    marker_step(bench, (1, 4, {}))
    for _ in range(50):
        step(bench)
    stamps = [stamp for stamp, people in bench.planner.seen if people == {"/1": (1, 0)}]
    assert stamps[-1] > 103 and np.diff(stamps).max() < 1


def test_a_listed_body_whose_frame_lags_the_list_is_where_it_last_was(bench):
    bench.link("base_link", "camera", 0.5, 0.0, static=True)
    bench.link("camera", "body_abcde", 2.0, 0.0)
    step(bench)
    message = SimpleNamespace(header=to_header(bench.now, "camera"), ids=["abcde"])
    bench.navigator.receive("people", message, IDS_LIST)
    assert step(bench).status is Status.DRIVING
    assert bench.planner.seen == [(100.1, {"abcde": (2.5, 0.0)})]


def test_a_message_that_could_not_be_unpacked_is_remarked_on_among_good_ones(bench):
    bench.navigator.refuse("people", InputError("a message cannot be read"))
    assert bench.quiet_step().reason == "people: a message cannot be read"


def test_a_list_of_persons_stands_while_their_frames_move(bench):
    bench.navigator.configure(silent_when_empty=True)
    message = SimpleNamespace(header=to_header(bench.now - 60, ""), ids=["ada"])  # latched
    bench.navigator.receive("people", message, IDS_LIST)
    for count in range(20):
        bench.link("odom", "person_ada", count / 10, 1.0)
        plan = step(bench)
    assert plan.status is Status.DRIVING
    assert bench.planner.seen[-1] == (101.9, {"ada": (1.9, 1.0)})
    message = SimpleNamespace(header=to_header(bench.now, ""), ids=["ben"])
    bench.navigator.receive("people", message, IDS_LIST)
    assert all("person_ben" in step(bench).reason for _ in range(20))


def test_people_who_come_one_by_one_with_no_header_are_in_the_lasers_frame(bench):
    def send():
        for number in range(12):
            person = SimpleNamespace(id=number, pose=to_pose((1.0, number / 10)))
            bench.navigator.receive("people", person, ONE_PERSON)
        return step(bench)

    assert "name no frame" in send().reason
    bench.link("base_link", "laser", 0.5, 0.0, static=True)
    bench.navigator.receive("scan", LaserScan(header=to_header(bench.now, "laser"), range_max=9.0))
    assert send().status is Status.DRIVING
    assert bench.planner.seen == [(100.1, {number: (1.5, number / 10) for number in range(12)})]
