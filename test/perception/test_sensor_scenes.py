"""The planner in closed loop, with sensors that do not see everything."""

import math

import numpy as np
import pytest

from imsg_ros import Status
from imsg_ros.interface.limits import MAX_SENSORS
from imsg_ros.simulation.walls import wall_points
from imsg_ros.support import polyline

CORRIDOR = [[(-3, y), (14, y)] for y in (-1, 1)]
ROBOT, GOAL = (0, 0, 0, 0.5), (8, 0)


@pytest.mark.parametrize(("degrees", "blind", "speed"), [(110, 1.0, 1.0), (70, 1.5, 0.6)])
def test_a_camera_does_not_forget_a_row_of_people(planner, drive, degrees, blind, speed):
    planner.configure(people_fov=math.radians(degrees), people_min_range=blind, max_speed=speed)
    trip = drive((5, 0), people=lambda t: {i: (3, 0.8 * i) for i in range(-2, 3)}, sense=None)
    assert trip.arrived
    assert trip.gap > 0


@pytest.mark.parametrize(("degrees", "blind", "speed"), [(58, 0.45, 0.5), (87, 0.8, 1.0)])
def test_a_depth_camera_does_not_forget_a_counter(planner, drive, degrees, blind, speed):
    planner.configure(obstacle_fov=math.radians(degrees), obstacle_min_range=blind, max_speed=speed)
    trip = drive((4, 0), [[(2, -1), (2, 1)]])
    assert trip.arrived
    assert trip.gap > 0


def test_a_rear_laser_does_not_wipe_out_the_front_ones_pillar(planner, drive, laser):
    def sense(time, robot, discs):
        side = round(10 * time) % 2
        yaw = robot.yaw + side * math.pi
        pose = (robot.x + 0.25 * math.cos(yaw), robot.y + 0.25 * math.sin(yaw), yaw)
        planner.observe_scan(time, laser(pose, (), discs, math.pi), pose, fov=math.pi, sensor=side)
        return {}

    trip = drive((5, 0), things=lambda t: [(2.5, 0, 0.4)], sense=sense)
    assert trip.arrived
    assert trip.gap > 0


def test_it_creeps_into_space_that_it_has_not_seen_and_says_so(planner, drive):
    planner.configure(people_fov=1.9, people_min_range=1.2)
    trip = drive((4, 0), sense=None)
    assert trip.speeds[trip.places[:, 0] < 0.6].max() < 0.3
    assert "no sensor covers" in trip.plans[3].reason
    assert trip.speeds.max() > 0.95


@pytest.mark.parametrize("reach", [1.0, 2.5])
def test_it_can_stop_within_a_short_sensors_range(planner, drive, reach):
    def sense(time, robot, discs):
        planner.observe_scan(time, [], robot[:3], max_range=reach)
        return {}

    planner.configure(max_speed=3, max_acceleration=1, command_delay=0.2)
    speed = drive((30, 0), sense=sense, seconds=4).speeds.max()
    assert 0.6 * (reach - 0.3) < 0.2 * speed + speed**2 / 2 < reach - 0.3


def test_a_one_frame_ghost_causes_no_swerve(drive):
    def ghosts(time, robot):
        return {time: (robot.x + 1 + time % 3 / 2, (-1) ** int(time))} if time % 1 == 0.5 else {}

    trip = drive((6, 0), CORRIDOR, ghosts=ghosts)
    assert trip.arrived
    assert np.abs(trip.yaws).max() < math.radians(3)


def test_a_real_newcomer_close_ahead_counts_at_once(planner):
    for step in range(5):
        planner.step(step / 10, (step / 10, 0, 0, 1), {}, GOAL)
    plan = planner.step(0.5, (0.5, 0, 0, 1), {1: (2.2, 0)}, GOAL)
    assert polyline.norms(plan.trajectory - (2.2, 0)).min() > 0.55


def test_a_hit_on_its_own_body_is_dropped_aloud(drive):
    def sense(time, robot, discs):
        hit = complex(*robot[:2]) + (0.2 + 0.1j) * np.exp(1j * robot.yaw)
        return {"obstacles": [(hit.real, hit.imag)]}

    trip = drive((3, 0), sense=sense, seconds=5)
    assert trip.arrived
    assert "own body" in trip.plans[5].reason


@pytest.mark.parametrize(("aside", "speed"), [(0.3, 1.0), (-0.1, 0.6)])
def test_another_robot_that_only_the_laser_sees_is_avoided(drive, aside, speed):
    trip = drive((7, 0), CORRIDOR, things=lambda t: [(8 - speed * t, aside, 0.25)])
    assert trip.arrived
    assert trip.gap > 0


@pytest.mark.parametrize("as_map", [False, True], ids=["scan", "map"])
@pytest.mark.parametrize("meeting", [3.2, 3.8, 4.4, 5.0])
def test_a_walker_comes_round_a_blind_corner(drive, meeting, as_map):
    walls = np.array([[(-3, 1), (3, 1)], [(3, 1), (3, 9)], [(-3, -1), (5, -1)], [(5, -1), (5, 9)]])
    way = np.array([(3.4, 10.6), (3.4, 0.6), (-20, 0.6)])

    def people(time):
        return {1: polyline.at_lengths(way, np.array([10 + 1.2 * (time - meeting)]))[0]}

    sense = (lambda *_: {"obstacles": wall_points(walls)}) if as_map else "scan"
    trip = drive((4, 2.5), walls, people, sense=sense)
    assert trip.arrived
    assert trip.gap > 0


def test_at_a_narrow_crossing_it_does_not_drive_into_who_steps_out(planner, drive):
    """The shield alone would: it knows nobody who has not been seen."""
    walls = [[(a, 0.7 * s), (b, 0.7 * s)] for s in (1, -1) for a, b in ((-3, 4), (5.2, 10))]
    walls += [[(x, 0.7 * s), (x, 6 * s)] for s in (1, -1) for x in (4, 5.2)]
    planner.configure(command_delay=0.2)
    for meeting in np.linspace(4.2, 5.2, 6):
        trip = drive((7.5, 0), walls, lambda t, m=meeting: {1: (4.35, 1.4 * (m - t))}, seconds=6.5)
        times = np.arange(len(trip.places)) / 10
        offsets = 4.35 + 1.4j * (meeting - times) - trip.places @ (1, 1j)
        towards = trip.speeds * np.cos(np.angle(offsets) - trip.yaws)
        assert (towards[abs(offsets) < 0.55][:1] < 0.15).all()


def test_somebody_reported_as_large_gets_more_room(planner):
    for step in range(12):
        planner.observe(step / 10, {1: (2, 0.1)}, radii=[0.7])
        plan = planner.step(step / 10, ROBOT, None, GOAL)
    assert polyline.norms(plan.trajectory - (2, 0.1)).min() > 1.0


def test_a_keepout_cell_is_not_taken_for_legs(planner):
    line = np.linspace((1.5, -20), (1.5, 20), 800)
    plan = planner.step(0, ROBOT, {1: (1.5, 2), 2: (1.5, 2.6)}, GOAL, keepout=line)
    assert "blocked" in plan.reason


@pytest.mark.parametrize(
    "change",
    [{"time": math.nan}, {"points": "far"}, {"pose": (0, 0)}, {"fov": None}, {"max_range": -1}],
)
def test_a_bad_scan_stops_the_robot_until_a_good_one(planner, change):
    scan = {"time": 0.0, "points": [(3, 3)], "pose": (0, 0, 0)}
    planner.observe_scan(**scan | change)
    assert planner.step(0.0, ROBOT, {}, GOAL).status is Status.BAD_INPUT
    planner.observe_scan(**scan)
    assert planner.step(0.1, ROBOT, {}, GOAL).status is Status.DRIVING


def test_bad_radii_and_too_many_sensors_stop_the_robot(planner):
    planner.observe(0.0, [(3, 3)], radii=[0.2, 0.3])
    assert "radii" in planner.step(0.0, ROBOT, None, GOAL).reason
    for sensor in range(MAX_SENSORS + 1):
        assert planner.step(0.1, ROBOT, {}, GOAL).status is Status.DRIVING
        planner.observe_scan(0.1, [], (0, 0, 0), sensor=sensor)
    assert planner.step(0.1, ROBOT, {}, GOAL).status is Status.OVERLOADED
