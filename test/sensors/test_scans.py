import math

import numpy as np
import pytest

from imsg_ros.sensors import scans
from imsg_ros.sensors.messages import TooLargeError
from imsg_ros.sensors.transforms import IDENTITY, Transform
from imsg_ros.support.errors import InputError

HEIGHTS = (0.1, 1.8)
OPTICAL = Transform.of((0.2, 0, 1), (-0.5, 0.5, -0.5, 0.5))
DATATYPES = {"i2": 3, "u2": 4, "f4": 7, "f8": 8}
XYZ = [("x", "<f4"), ("y", "<f4"), ("z", "<f4")]


def laser(run, ranges, mounting, start=0.0, step=math.pi / 4):
    scan = run.make("sensor_msgs/LaserScan", ranges=np.float32(ranges), angle_min=start)
    scan.angle_increment, scan.range_min, scan.range_max = step, 0.5, 10
    return scans.laser_scan(scan, lambda *_: mounting)


def test_a_beam_is_a_hit_within_its_range_and_when_it_is_too_near(run):
    ranges = [1, np.nan, 2, np.inf, 0, 10, -np.inf, 0.01]
    scan = laser(run, ranges, Transform.from_planar(10, 0, math.pi / 2))
    np.testing.assert_allclose(scan.hits, [(10, 1), (8, 0), (10.5, 0)], atol=1e-9)
    assert scan[2:5] == (math.tau, 0.5, 10)


@pytest.mark.parametrize(
    ("roll", "start", "step", "middle"),
    [(0, 0.0, 0.01, 1.5), (0, 1.0, -0.01, 1.5), (math.pi, 0.0, 0.01, 0.5)],
    ids=["upright", "clockwise", "upside down"],
)
def test_the_fan_is_where_the_mounting_turns_it(run, roll, start, step, middle):
    rolled = Transform.of((0, 0, 0), (math.sin(roll / 2), 0, 0, math.cos(roll / 2)))
    scan = laser(run, [1.0] * 101, Transform.from_planar(2, 3, 1.0) @ rolled, start, step)
    assert (*scan.pose, scan.fov) == pytest.approx((2, 3, middle, 1.01))
    assert scan.hits[50] == pytest.approx((2 + math.cos(middle), 3 + math.sin(middle)))


@pytest.mark.parametrize("roll", [0, math.pi], ids=["upright", "upside down"])
def test_a_wide_sector_of_nan_is_blind_but_a_missed_echo_is_not(run, roll):
    ranges = np.full(200, 3.0)
    ranges[[20, 21]], ranges[40:90], ranges[140:180] = np.nan, 0.0, np.nan
    rolled = Transform.of((0, 0, 0), (math.sin(roll / 2), 0, 0, math.cos(roll / 2)))
    expected = (-0.8, -0.4) if roll else (0.4, 0.8)
    np.testing.assert_allclose(laser(run, ranges, rolled, step=0.01).blind, [expected])


def cloud(run, points, layout=XYZ, height=1, padding=0):
    rows = np.zeros(len(points), layout)
    for axis, name in enumerate("xyz"):
        rows[name] = np.reshape(points, (-1, 3))[:, axis]
    fields = [
        run.make("sensor_msgs/PointField", name=name, offset=at, datatype=DATATYPES[kind.str[1:]])
        for name, (kind, at) in rows.dtype.fields.items()
    ]
    data = np.pad(rows.view(np.uint8).reshape(height, -1), [(0, 0), (0, padding)])
    return run.make(
        "sensor_msgs/PointCloud2", height=height, width=len(points) // height, fields=fields,
        is_bigendian=rows.dtype["x"].str[0] == ">", point_step=rows.itemsize,
        row_step=data.shape[1], data=data.ravel(),
    )  # fmt: skip


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"height": 2, "padding": 5},
        {"layout": [("ring", "<u2"), ("z", "<f8"), ("intensity", "<f4"), *XYZ[1::-1]]},
        {"layout": [(axis, ">f4") for axis in "xyz"], "height": 3},
    ],
)
def test_a_cloud_in_any_layout_keeps_what_is_between_floor_and_ceiling(run, form):
    points = [(1, 0, -0.95), (2, 1, 0), (3, 0, 0.9), (np.nan, 0, 0), (0, 0, 0), (np.inf, 1, 0)]
    base = Transform.of((500_000, 4_000_000, 7), (0, 0, 0, 1))  # on an upper floor
    sensor = base @ Transform.of((0, 0, 1), (0, 0, 0, 1))
    scan = scans.cloud_scan(cloud(run, points, **form), sensor, base, HEIGHTS)
    assert scan.hits.tolist() == [[500_002, 4_000_001]]


def test_a_ramp_that_the_robot_is_on_is_floor(run):
    base = Transform.of((0, 0, 0), (0, -0.1, 0, 1))
    scan = scans.cloud_scan(cloud(run, [(3, 0, 0), (3, 1, 0.5)]), base, base, HEIGHTS)
    assert scan.hits[:, 1].tolist() == [1]


def depth_image(width, height):
    """A camera of 90° sees the floor, a wall 4 m away, and at 2 m a pole one pixel wide."""
    right, down = np.meshgrid(np.linspace(-1, 1, width), np.linspace(-0.7, 0.7, height))
    depth = np.full(right.shape, 4.0)
    depth[:, width * 3 // 4] = 2.0
    depth = np.minimum(depth, 1 / np.maximum(down, 1e-9))
    return np.stack([right * depth, down * depth, depth], axis=-1).reshape(-1, 3)


@pytest.mark.parametrize(("width", "height"), [(160, 120), (639, 480), (1280, 720)])
def test_a_depth_image_is_thinned_but_keeps_a_pole_and_shows_its_own_fan(run, width, height):
    message = cloud(run, depth_image(width, height), height=height)
    base = Transform.from_planar(0, 0, math.pi)
    scan = scans.cloud_scan(message, base @ OPTICAL, base, HEIGHTS)
    assert 100 < len(scan.hits) < 400
    pole = scan.hits[scan.hits[:, 0] > -4.19]
    np.testing.assert_allclose(pole, [(-2.2, 1)], atol=0.03)
    assert (*scan.pose[:2], abs(scan.pose[2])) == pytest.approx((-0.2, 0, math.pi), abs=0.02)
    assert (scan.fov, scan.min_range) == pytest.approx((math.pi / 2, scans.BLIND_RANGE), abs=0.04)


def test_a_cluttered_cloud_keeps_every_near_cell_and_a_bounded_number(run):
    points = np.random.default_rng(0).uniform((-10, -10, -0.2), (10, 10, 1.5), (50_000, 3))
    scan = scans.cloud_scan(cloud(run, points), IDENTITY, IDENTITY, HEIGHTS)
    assert len(scan.hits) <= scans.MAX_HITS and scan.fov == math.tau
    near = points[(np.hypot(*points.T[:2]) < 2) & (points[:, 2] > 0.1), :2]
    assert np.linalg.norm(near[:, None] - scan.hits, axis=-1).min(axis=1).max() < 0.071


@pytest.mark.parametrize("points", [[], [(4, 4, 1)]])
def test_a_filtered_cloud_on_the_map_is_seen_from_the_robot_as_the_settings_say(run, points):
    base, told = Transform.from_planar(3, 4, 0.5), {"fov": 1.0, "min_range": 0.4}
    scan = scans.cloud_scan(cloud(run, points), IDENTITY, base, HEIGHTS, mounted=False, **told)
    assert (*scan.pose, scan.fov, scan.min_range) == pytest.approx((3, 4, 0.5, 1.0, 0.4))
    assert scan.hits.tolist() == [[4, 4]] * len(points)


@pytest.mark.parametrize(
    ("change", "error", "problem"),
    [
        ({"width": 3}, InputError, "24 bytes"),
        ({"point_step": 8}, InputError, "do not hold"),
        ({"fields": []}, InputError, "x, y and z"),
        ({"height": 10**7}, TooLargeError, "limit"),
    ],
)
def test_a_cloud_that_is_not_what_it_says_is_refused(run, change, error, problem):
    message = cloud(run, [(1, 1, 1)] * 2)
    vars(message).update(change)
    with pytest.raises(error, match=problem):
        scans.cloud_scan(message, IDENTITY, IDENTITY, HEIGHTS)
