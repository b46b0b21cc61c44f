"""The conversions, on messages that rosbags builds from the types' definitions."""

import math

import numpy as np
import pytest

from imsg_ros.data.formats.bag.reader import _DEFINITIONS
from imsg_ros.sensors import detections, messages
from imsg_ros.sensors.frame_tree import FrameTree, NoTransformError
from imsg_ros.sensors.transforms import IDENTITY, Transform
from imsg_ros.support.errors import InputError


def locate(frame, stamp):
    return {"odom": IDENTITY, "turned": Transform.from_planar(10, 0, math.pi / 2)}[frame]


def people(message, **options):
    return detections.people(message.__msgtype__, message, locate, **options)


@pytest.fixture
def markers(run):
    def markers(*specs):
        made = [
            run.make(
                "visualization_msgs/Marker",
                **{"header": run.header(0, "odom"), "type": 3, "pose": run.pose(x, 0)} | fields,
            )
            for x, fields in specs
        ]
        return people(run.make("visualization_msgs/MarkerArray", markers=made))

    return markers


def test_markers_that_are_not_people(run, markers):
    found = markers(
        (1, {"id": 1}),
        (0, {"action": 3}),
        (2, {"id": 2}),
        (2, {"id": 2, "ns": "head", "type": 2}),
        (2.3, {"id": 2, "ns": "label", "type": 9}),
        (2.5, {"id": 2, "ns": "velocity", "type": 0}),
        (3, {"id": 3}),
        (0, {"id": 3, "action": 2}),
        (4, {"id": 2, "ns": "rear", "header": run.header(0, "/turned")}),
    )
    assert found.ids == ("/2", "rear/2")
    np.testing.assert_allclose(found.positions, [(2, 0), (10, 4)], atol=1e-9)


def test_markers_that_share_an_id_lose_nobody(markers):
    assert markers((1, {}), (2, {})).for_planner().tolist() == [[1, 0], [2, 0]]


def test_lists_and_arrows_are_people_where_there_are_no_bodies(run, markers):
    points = [run.pose(1, 1).position, run.pose(2, 2).position]
    assert markers((5, {"type": 7, "points": points})).positions.tolist() == [[6, 1], [7, 2]]
    assert markers((5, {"type": 0})).positions.tolist() == [[5, 0]]


def test_detections_by_their_best_class(run):
    for name, fields in _DEFINITIONS.items():
        run.define(name.replace("/msg/", "/"), fields.replace("; ", "\n"))
    detections = []
    for x, labels in enumerate([["chair", "Person"], ["person", "chair"], [], ["0"], ["56"]]):
        detection = run.make("vision_msgs/Detection3D")
        detection.bbox.center = run.pose(x, 0)
        for score, label in enumerate(labels):
            hypothesis = run.make("vision_msgs/ObjectHypothesis", class_id=label, score=score)
            result = run.make("vision_msgs/ObjectHypothesisWithPose", hypothesis=hypothesis)
            detection.results.append(result)
        detections.append(detection)
    detections[0].results[1].pose.pose = run.pose(9, 0)
    header = run.header(0, "odom")
    message = run.make("vision_msgs/Detection3DArray", header=header, detections=detections)
    assert people(message).for_planner()[:, 0].tolist() == [9, 2, 3, 4]
    assert people(message).other_classes == {"chair"}
    assert people(message, classes=["0"]).positions[:, 0].tolist() == [2, 3]


@pytest.mark.parametrize(("numbers", "ids"), [((4, 5, 6), (4, 6)), ((-1, -1, -1), None)])
def test_zed_objects(run, numbers, ids):
    run.define("zed_msgs/Object", "string label\nint16 label_id\nfloat32[3] position")
    run.define("zed_msgs/ObjectsStamped", "std_msgs/Header header\nObject[] objects")
    objects = [
        run.make("zed_msgs/Object", label=label, label_id=number, position=np.float32([x, 0, 1]))
        for x, (label, number) in enumerate(zip(["Person", "Bag", "Person"], numbers, strict=True))
    ]
    header = run.header(0, "turned")
    found = people(run.make("zed_msgs/ObjectsStamped", header=header, objects=objects))
    assert found.ids == ids
    np.testing.assert_allclose(found.positions, [(10, 0), (10, 2)], atol=1e-9)


def test_an_empty_array_needs_no_transform_and_an_unknown_height_loses_nobody(run):
    empty = people(run.make("geometry_msgs/PoseArray", header=run.header(1, "nowhere")))
    assert (empty.stamp, empty.for_planner()) == (run.START + 1, {})
    header, poses = run.header(0, "odom"), [run.pose(1, 2, math.nan)]
    found = people(run.make("geometry_msgs/PoseArray", header=header, poses=poses))
    assert found.positions.tolist() == [[1, 2]]


def test_a_huge_message_is_refused_before_an_item_is_touched(run):
    huge = [None] * 100_000
    for convert in (
        lambda: people(run.make("geometry_msgs/PoseArray", poses=huge)),
        lambda: people(run.make("visualization_msgs/MarkerArray", markers=huge)),
        lambda: messages.path_points(run.make("nav_msgs/Path", poses=huge), locate),
    ):
        with pytest.raises(messages.TooLargeError, match="100000"):
            convert()


def test_a_scans_hits(run):
    ranges = np.float32([1, np.nan, 2, np.inf, 0, 10, -np.inf, 0.01])
    scan = run.make("sensor_msgs/LaserScan", header=run.header(0, "turned"), ranges=ranges)
    scan.angle_increment, scan.range_min, scan.range_max = math.pi / 4, 0.05, 10
    np.testing.assert_allclose(messages.scan_points(scan, locate), [(10, 1), (8, 0)], atol=1e-9)


def test_a_costmaps_lethal_cells(run):
    cells = np.int8([-1, 99, 100, 100, 0, 0])
    grid = run.make("nav_msgs/OccupancyGrid", header=run.header(0, "odom"), data=cells)
    grid.info.width, grid.info.height, grid.info.resolution = 3, 2, 2.0
    grid.info.origin = run.pose(10, 0, yaw=math.pi / 2)
    np.testing.assert_allclose(messages.costmap_points(grid, locate), [(9, 5), (7, 1)])
    grid.info.height = 3
    with pytest.raises(InputError, match="6 cells"):
        messages.costmap_points(grid, locate)


@pytest.mark.parametrize(("w", "problem"), [(0.0, "all zero"), (math.nan, "not finite")])
def test_odometry_with_a_bad_quaternion(run, w, problem):
    message = run.make("nav_msgs/Odometry")
    message.pose.pose.orientation.w = w
    with pytest.raises(InputError, match=problem):
        messages.odometry(message)


def test_frames_are_interpolated_but_not_far_extrapolated():
    tree = FrameTree()
    tree.add("odom", "base", 100.0, Transform.from_planar(500_000, 0, 3.0))
    tree.add("odom", "base", 101.0, Transform.from_planar(500_001, 0, -3.0))
    tree.add("base", "laser", None, Transform.from_planar(0.25, 0, 0))
    x, y, yaw = tree.lookup("odom", "laser", 100.5).planar()
    assert (x, y, abs(yaw)) == pytest.approx((500_000.25, 0, math.pi), abs=1e-6)
    with pytest.raises(NoTransformError, match="'laser' to 'odom'"):
        tree.lookup("odom", "laser", 102.0)
    tree.add("odom", "base", 5.0, Transform.from_planar(1, 0, 0))  # The clock jumps back.
    assert tree.lookup("laser", "odom", 0).planar() == pytest.approx((-1.25, 0, 0))
