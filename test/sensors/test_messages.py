"""The conversions, on messages that rosbags builds from the types' definitions."""

import math

import numpy as np
import pytest

from imsg_ros.sensors import detections, messages
from imsg_ros.sensors.frame_tree import FrameTree, NoTransformError
from imsg_ros.sensors.transforms import IDENTITY, Transform
from imsg_ros.support.errors import InputError


def locate(frame, stamp):
    return {"odom": IDENTITY, "turned": Transform.from_planar(10, 0, math.pi / 2)}[frame]


def people(message):
    return detections.people(message.__msgtype__, message, locate)


def test_a_huge_message_is_refused_before_an_item_is_touched(run):
    huge = [None] * 100_000
    for convert in (
        lambda: people(run.make("geometry_msgs/PoseArray", poses=huge)),
        lambda: people(run.make("visualization_msgs/MarkerArray", markers=huge)),
        lambda: messages.path_points(run.make("nav_msgs/Path", poses=huge), locate),
    ):
        with pytest.raises(messages.TooLargeError, match="100000"):
            convert()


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


def test_a_strict_tree_answers_as_tf2_and_keeps_static_transforms_when_cleared():
    tree = FrameTree(strict=True)
    tree.add("base", "laser", None, Transform.from_planar(0.25, 0, 0))
    for stamp in (100.0, 104.0):
        tree.add("odom", "base", stamp, Transform.from_planar(stamp, 0, 0))
    assert tree.lookup("odom", "base", 102.0).planar()[0] == pytest.approx(102)
    with pytest.raises(NoTransformError):
        tree.lookup("odom", "base", 104.01)
    tree.clear()
    assert tree.frames() == ["laser"]
