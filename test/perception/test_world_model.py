"""What is remembered, what moves and how fast is safe, with no planning in the loop."""

import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from imsg_ros import RobotState
from imsg_ros.interface.checked_inputs import CheckedInputs
from imsg_ros.interface.settings import Settings
from imsg_ros.perception.grid import MAX_CELLS
from imsg_ros.perception.view import Fan, Scan
from imsg_ros.perception.world_model import WorldModel
from imsg_ros.robot.trail import Trail
from imsg_ros.simulation.lidar import Lidar
from imsg_ros.simulation.occlusion import beam_ranges
from imsg_ros.simulation.rooms import box
from imsg_ros.simulation.walls import wall_points

NOTHING = np.empty((0, 2))
ROOM = [[(-6, -4), (8, -4)], [(8, -4), (8, 4)], [(8, 4), (-6, 4)], [(-6, 4), (-6, -4)]]
CAMERA = {"obstacle_fov": 1.0, "obstacle_min_range": 0.45}


class Senses:
    """Call it once for each tenth of a second."""

    def __init__(self, history=10, **settings):
        self.settings, self.time = Settings(**settings), -0.1
        self.trail, self.world = Trail(0.1, history), WorldModel(0.1, history)

    def __call__(self, pose=(0, 0, 0), people=None, points=None, costmap=NOTHING, silent=False):
        self.time += 0.1
        if not silent:
            places = np.reshape(list((people or {}).values()), (-1, 2))
            self.world.tracker.update(self.time, list(people or ()), places, np.array(pose[:2]))
        points = None if points is None else np.reshape(points, (-1, 2))
        given = CheckedInputs(self.time, RobotState(*pose, 1.0), points, costmap, silent)
        self.trail.add(given.time, given.robot)
        return self.world.perceive(given, self.trail, NOTHING, self.settings)

    def wait(self, seconds, *arguments, **named):
        return [self(*arguments, **named) for _ in range(round(10 * seconds))][-1]


def count_near(walls, place, radius):
    return (cdist(walls, [place]) < radius).sum()


@pytest.mark.parametrize("silent", [False, True], ids=["empty messages", "silence"])
@pytest.mark.parametrize("pose", [(0, 0, 2), (1.2, 0, 0)], ids=["turned away", "too near"])
def test_somebody_who_stood_stays_until_the_robot_looks_again(pose, silent):
    senses, random = Senses(people_fov=1.9, people_min_range=1.0), np.random.default_rng(0)
    for _ in range(12):
        senses(people={1: random.normal((2, 0), 0.03)})
    people = senses.wait(12, pose, silent=silent).people
    assert people.standing.tolist() == [True]
    assert people.ages[0] <= 0.2
    np.testing.assert_allclose(people.positions, [(2, 0)], atol=0.06)
    assert senses.wait(1, silent=silent).people.ids == []


def test_somebody_who_stood_has_left_in_the_end():
    senses = Senses(people_fov=1.9)
    senses.wait(1, people={1: (2, 0)})
    assert senses.wait(21, (0, 0, 3)).people.ids == []


@pytest.mark.parametrize("history", [3, 10, 20])
def test_standing_takes_a_second_whatever_the_history(history):
    senses = Senses(history)
    assert not senses.wait(0.7, people={1: (2, 0)}).people.standing[0]
    assert senses.wait(0.4, people={1: (2, 0)}).people.standing[0]


@pytest.mark.parametrize("new_id", [False, True])
@pytest.mark.parametrize("cover", ["person", "wall"])
def test_a_hidden_walker_comes_back_on_their_old_track(cover, new_id):
    senses, random = Senses(), np.random.default_rng(1)
    wall = np.linspace((1, -0.25), (1, 0.25), 11) if cover == "wall" else None
    for step in range(50):
        y = step / 10 - 3
        seen = {"cover": (1, 0)} if cover == "person" else {}
        if abs(y) > 1:
            seen[new_id and y > 0] = random.normal((4, y), 0.03)
        people = senses(people=seen, points=wall).people
        if step > 10:
            (row,) = (people.positions[:, 0] > 3).nonzero()[0]
            assert people.track_ids[row] == (cover == "person")
            np.testing.assert_allclose(people.positions[row], (4, y), atol=0.25)
            np.testing.assert_allclose(people.velocities[row], (0, 1), atol=0.2)
        if step == 42:
            assert people.known[row].tolist() == [False] * 7 + [True] * 3


def test_a_walker_who_stays_hidden_is_forgotten():
    senses = Senses(people_fov=1.0)
    for step in range(10):
        senses(people={1: (2, step / 10)})
    assert senses.wait(2.5).people.ids == [1]
    assert senses.wait(1).people.ids == []


@pytest.mark.parametrize(
    ("place", "at_once"), [((1.5, 0), True), ((2.5, 0.5), True), ((2, 1), False), ((7, 0), False)]
)
def test_a_newcomer_counts_at_once_in_the_way_and_else_when_seen_again(place, at_once):
    senses = Senses()
    senses.wait(0.5)
    assert senses(people={1: place}).people.ids == [1] * at_once
    assert senses().people.ids == []
    assert senses(people={1: place}).people.ids == [1]


@pytest.mark.parametrize("pose", [(0, 0, 2), (1.65, 0, 0)], ids=["turned away", "too near"])
def test_an_obstacle_stays_until_the_robot_looks_again(laser, pose):
    senses, thing = Senses(**CAMERA), [[(2, -0.2), (2, 0.2)]]
    senses.wait(1, points=laser((0, 0, 0), thing, fov=1.0))
    assert count_near(senses.wait(20, pose, points=[]).walls, (2, 0), 0.21) >= 9
    assert (
        count_near(senses.wait(0.6, points=laser((0, 0, 0), ROOM, fov=1.0)).walls, (2, 0), 1) == 0
    )


@pytest.mark.parametrize("idle", [False, True])
def test_an_obstacle_is_forgotten_in_the_end_unless_the_robot_is_parked_at_it(laser, idle):
    senses = Senses(**CAMERA)
    senses.wait(1, points=laser((0, 0, 0), [[(2, -0.2), (2, 0.2)]], fov=1.0))
    for _ in range(32):
        walls = senses.wait(1, (1.65, 0, 0), points=[]).walls
        if idle:
            senses.world.idle(senses.time)
    assert bool(len(walls)) == idle


def test_an_obstacle_is_remembered_behind_a_person(laser):
    senses, thing = Senses(), (4, 0, 0.2)
    senses.wait(1, points=laser((0, 0, 0), discs=[thing]))
    hits = laser((0, 0, 0), discs=[thing, (2, 0, 0.25)])
    walls = senses.wait(5, people={1: (2, 0)}, points=hits).walls
    assert count_near(walls, (4, 0), 0.21) == len(walls) > 5


def test_what_a_map_no_longer_lists_is_gone():
    senses, room = Senses(), wall_points(np.array(ROOM, float))
    senses.wait(1, points=np.vstack([room, np.linspace((3, -1), (3, 1), 40)]))
    assert count_near(senses(points=room).walls, (3, 0), 1.1) == 0


def test_memory_is_bounded():
    senses, random = Senses(obstacle_fov=0.3), np.random.default_rng(0)
    for step in range(100):
        walls = senses((0, 0, step / 3), points=random.uniform(-9, 9, (2000, 2))).walls
        assert len(walls) <= 2000 + MAX_CELLS
    assert len(walls) > 2500


@pytest.mark.parametrize("tracked", [False, True])
@pytest.mark.parametrize("fov", [1.0, math.tau])
@pytest.mark.parametrize(
    ("start", "velocity"), [((6, 0.2), (-1.3, 0)), ((1, 0), (1, 0)), ((3, -2.5), (0, 1.4))]
)
def test_a_walker_leaves_no_trail(laser, start, velocity, fov, tracked):
    senses, random = Senses(obstacle_fov=fov), np.random.default_rng(0)
    for step in range(40):
        place = np.add(start, np.multiply(velocity, step / 10))
        hits = laser((0, 0, 0), ROOM, [(*place, 0.25)], fov, noise=random)
        walls = senses(people={1: place} if tracked else {}, points=hits).walls
        indoors = walls[(np.abs(walls - (1, 0)) < (6.8, 3.8)).all(axis=1)]
        if step > 10:
            assert count_near(indoors, place, 0.8) == len(indoors)


@pytest.mark.parametrize("keyword", ["points", "costmap"])
def test_a_slow_costmap_turns_no_walker_into_a_wall_and_keeps_the_wall_beside_them(keyword):
    senses, wall = Senses(), np.linspace((-2, 1.35), (9, 1.35), 221)
    ring = 0.27 * np.column_stack([np.cos(np.arange(20)), np.sin(np.arange(20))])
    senses.wait(2, **{keyword: wall})
    for step in range(40):
        cells = np.vstack([wall, ring + np.array((8 - 0.7 * (step // 5), 1))])
        walls = senses(people={1: (8 - 0.14 * step, 1)}, **{keyword: cells}).walls
        assert (walls[:, 1] == 1.35).sum() == len(wall)
        assert (walls[:, 1] < 1.25).sum() == 0


@pytest.mark.parametrize("beams", [180, 720])
@pytest.mark.parametrize(
    ("start", "velocity", "radius"),
    [((7, 0.5), (-1, 0), 0.3), ((4, -2), (0, 0.5), 0.4), ((2, 1), (1.5, 0), 0.25)],
    ids=["oncoming", "crossing", "leaving"],
)
def test_an_untracked_thing_is_found_with_its_velocity(laser, start, velocity, radius, beams):
    senses, random = Senses(), np.random.default_rng(0)
    for step in range(20):
        pose, place = (step / 20, 0, step / 30), np.add(start, np.multiply(velocity, step / 10))
        seen = senses(pose, points=laser(pose, ROOM, [(*place, radius)], beams=beams, noise=random))
    assert seen.people.is_person.tolist() == [False]
    np.testing.assert_allclose(seen.people.velocities, [velocity], atol=0.2)
    np.testing.assert_allclose(seen.people.positions, [place], atol=0.25)
    assert seen.people.radii[0] == pytest.approx(radius, abs=0.1)
    assert count_near(seen.walls, place, 1) == 0


def test_a_long_cart_is_covered_and_is_a_wall_again_when_it_stops(laser):
    senses = Senses()
    for step in range(45):
        y = 0.08 * min(step, 20) - 2
        seen = senses(points=laser((0, 0, 0), [*ROOM, [(3, y), (3, y + 1.8)]]))
        if step == 20:
            side = np.linspace((3, y), (3, y + 1.8))
            assert (cdist(side, seen.people.positions) - seen.people.radii).min(axis=1).max() < 0.1
            assert np.abs(seen.people.velocities - (0, 0.8)).max() < 0.1
    assert seen.people.ids == []
    assert count_near(seen.walls, (3, 0.5), 1) > 50


@pytest.mark.parametrize("sensor", [{}, {"fov": 1.0, "near": 0.45}, {"far": 4.0}, {"beams": 120}])
def test_nothing_moves_among_furniture_however_the_robot_does(laser, sensor):
    random = np.random.default_rng(0)
    senses = Senses(obstacle_fov=sensor.get("fov", 6.3), obstacle_min_range=sensor.get("near", 0))
    places = random.uniform((-4, 1.2), (7, 3.5), (16, 2)) * np.resize([(1, 1), (1, -1)], (16, 2))
    pillars = np.column_stack([places, random.uniform(0.03, 0.4, 16)])
    for step in range(100):
        pose = (step / 10 - 4, 0.3 * math.sin(step / 9), math.sin(step / 6))
        walker = (6 - 0.12 * step, 0.85)
        hits = laser(pose, ROOM, [*pillars, (*walker, 0.25)], noise=random, **sensor)
        assert senses(pose, {1: walker}, hits).people.is_person.all()


AHEAD_AND_BEHIND = np.array([(1.0, 0.0), (-1.0, 0.0)])


def test_two_lasers_keep_their_own_scans_and_a_silent_one_leaves_its_side_blind(laser):
    senses = Senses()
    for step in range(40):
        yaw = math.pi * (step % 2 or step > 10)
        hits = laser((0, 0, yaw), ROOM, fov=math.pi)
        senses.world.add_scan(yaw, Scan(step / 10, hits, Fan(0, 0, yaw, math.pi, 0.1)))
        seen = senses()
        if step == 10:
            assert seen.coverage.covers(1.0, AHEAD_AND_BEHIND)[0].all()
        if step > 0:
            assert min(count_near(seen.walls, end, 1) for end in [(8, 0), (-6, 0)]) > 10
    assert seen.coverage.covers(3.9, AHEAD_AND_BEHIND)[0].tolist() == [False, True]


@pytest.mark.parametrize("as_map", [False, True], ids=["scan", "map"])
@pytest.mark.parametrize(
    ("walls", "slows"),
    [
        ([[(-5, 0.8), (0.8, 0.8)], [(0.8, 0.8), (0.8, 6)]], True),
        ([[(0.8, 0.5), (0.8, 6)], [(0.8, -0.5), (0.8, -6)]], True),
        ([[(-5, 3), (0.8, 3)]], False),
        ([[(-5, 0.8), (-0.2, 0.8)]], False),
        ([[(-9, y), (9, y)] for y in (-0.45, 0.45)], False),
        ([[(0.8, 0.6), (0.8, 0.8)]], False),
    ],
    ids=["corner", "door", "far corner", "passed corner", "corridor", "post"],
)
def test_it_slows_only_where_somebody_could_step_out(laser, walls, slows, as_map):
    points = wall_points(np.array(walls, float)) if as_map else laser((0, 0, 0), walls)
    seen = Senses()(points=points)
    assert (seen.speed_limit < 0.8, "blind corner" in seen.note) == (slows, slows)


def test_hits_on_the_body_are_dropped_where_it_was_at_the_scans_stamp():
    senses = Senses(footprint=[[0.5, 0.2], [0.5, -0.2], [-0.5, -0.2], [-0.5, 0.2]])
    senses((0, 0, 0))
    senses((0.2, 0, 0))
    senses.world.add_scan("", Scan(0.05, np.array([(-0.38, 0.0), (0.3, 0.3)]), Fan(0.1, 0, 0)))
    seen = senses((0.4, 0, 0))
    assert seen.walls.tolist() == [[0.3, 0.3]]
    assert "dropped 1 " in seen.note


def scanning(senses, scan, pose, **rest):
    """One step after a scan, which is given as the keywords of `observe_scan`."""
    fan = Fan(*scan["pose"], min_range=scan.get("min_range", 0.0), max_range=12.0)
    senses.world.add_scan("", Scan(scan["time"], scan["points"], fan, scan.get("sweep", 0.0)))
    return senses(pose, **rest)


def test_neither_a_missed_echo_nor_a_beam_with_no_reading_clears_a_wall(laser):
    senses, random, wall = Senses(), np.random.default_rng(0), [[(2, -0.5), (2, 0.5)]]
    for _ in range(5):
        hits = laser((0, 0, 0), [*ROOM, *wall], noise=random)
        senses(points=hits)
    assert count_near(senses(points=laser((0, 0, 0), ROOM)).walls, (2, 0), 0.55) >= 20
    unanswered = hits[cdist(hits, [(2, 0)])[:, 0] > 0.6]
    walls = senses.wait(10, points=unanswered).walls
    assert count_near(walls, (2, 0), 0.55) >= 20
    assert np.abs(walls[np.abs(walls).max(axis=1) < 3, 0] - 2).mean() < 0.02


# 240 beams meet the side's far end 0.24 m apart, so no memory could be nearer than half of that.
@pytest.mark.parametrize(("beams", "gap"), [(240, 0.12), (360, 0.08), (1080, 0.08)])
def test_a_side_that_is_seen_edge_on_is_kept(laser, beams, gap):
    senses, random = Senses(), np.random.default_rng(0)
    walls = np.concatenate([ROOM, box((3, 0.5), (0.5, 0.5))])
    for step in range(60):
        pose = (0.0, min(step / 10 - 1.5, 0.0 if step < 45 else 0.5), 0.0)
        seen = senses(pose, points=laser(pose, walls, beams=beams, noise=random))
    assert cdist(np.linspace((2.5, 0), (3.5, 0)), seen.walls).min(axis=1).max() < gap


@pytest.mark.parametrize("at_shins", [True, False], ids=["shins", "body"])
@pytest.mark.parametrize("beams", [360, 1080])
def test_people_are_found_whether_they_walk_stop_or_have_always_stood(laser, beams, at_shins):
    senses, random = Senses(people_source="scan"), np.random.default_rng(0)

    def outline(x, y):
        if at_shins:
            return [(x, y + side * 0.1, 0.06) for side in (-1, 1)]
        return [(x, y + side * 0.05, 0.14) for side in range(-2, 3)]

    for step in range(50):
        truth = [(1.8, 0.4), (3, 3 - min(step, 25) / 5.5), (5 - step / 9, 2.5)]
        discs = [disc for place in truth for disc in outline(*place)]
        seen = senses(points=laser((0, 0, 0), ROOM, discs, beams=beams, noise=random))
        if step > 30:
            assert seen.people.is_person.tolist() == [True] * 3
            assert cdist(truth, seen.people.positions).min(axis=1).max() < 0.15
    assert seen.people.standing.sum() == 2


@pytest.mark.parametrize("mapped", [False, True])
def test_what_stands_on_the_map_is_no_person(laser, mapped):
    senses, random = Senses(people_source="scan"), np.random.default_rng(0)
    posts = np.array([(2, side * 0.11, 0.06) for side in (-1, 1)])
    for _ in range(15):
        hits = laser((0, 0, 0), ROOM, posts, noise=random)
        seen = senses(points=hits, costmap=posts[:, :2] if mapped else NOTHING)
    assert len(seen.people.ids) == (not mapped)


@pytest.mark.parametrize("source", ["tracker", "scan", "both"])
@pytest.mark.parametrize("start", [(5, 0), (3, -2)], ids=["oncoming", "crossing"])
def test_a_pram_is_avoided_beside_whoever_pushes_it(laser, source, start):
    senses, random = Senses(people_source=source), np.random.default_rng(0)
    velocity = np.array((-1.0, 0.2) if start[1] == 0 else (0.0, 1.0))
    for step in range(25):
        walker = start + velocity * step / 10
        pram = walker + 0.55 * velocity / np.hypot(*velocity)
        legs = [(*(walker + side * 0.1 * velocity[::-1] * (-1, 1)), 0.06) for side in (-1, 1)]
        hits = laser((0, 0, 0), ROOM, [(*pram, 0.25), *legs], noise=random)
        people = senses(people={} if source == "scan" else {1: walker}, points=hits).people
        if step > 10:
            (row,) = (cdist(people.positions, [pram])[:, 0] < 0.15).nonzero()[0]
            np.testing.assert_allclose(people.velocities[row], velocity, atol=0.3)
            assert len(people.ids) <= 2


def test_the_laser_takes_over_whoever_leaves_the_cameras_picture():
    senses, lidar = Senses(people_source="both", people_fov=1.2), Lidar(np.random.default_rng(0))
    for step in range(50):
        truth = {"ada": (2.0, step / 10 - 0.5) if step < 25 else (4.5 - step / 10, 2.0)}
        scan = lidar.scan(step / 10, (0, 0, 0), np.array(ROOM), truth)
        people = scanning(senses, scan, (0, 0, 0), people=truth if step < 18 else {}).people
        assert len(people.ids) == 1 or step == 0
        assert np.abs(people.positions - truth["ada"]).max(initial=0) < 0.3
    assert people.is_person[0] and people.ids != ["ada"]


@pytest.mark.parametrize(
    ("stamp", "direction", "stated"),
    [(0, 1, True), (0, -1, True), (1, 1, True), (1, -1, True), (0, 1, False)],
    ids=["as ROS says", "in reverse", "stamped at the end", "both", "not stated"],
)
@pytest.mark.parametrize(("sweep", "rate"), [(0.1, 1.0), (0.18, 2.0)])
def test_pillars_stay_put_while_a_slow_laser_turns(sweep, rate, stamp, direction, stated):
    senses, random = Senses(), np.random.default_rng(0)
    pillars = np.array([(2, 1), (-2, 2), (4, -2), (-3, -1.5), (0.5, -2.5), (5, 2.5)], float)
    shares, taken = (np.arange(360) + 0.5) / 360, 0

    def yaw(time):
        return rate * (1 - np.cos(1.5 * np.maximum(time, 0))) / 1.5

    def rays(angles):
        return np.column_stack([np.cos(angles), np.sin(angles)])

    for step in range(70):
        if (due := int(step / 10 / sweep + 1e-6)) > taken:
            taken, start, bearings = due, (due - 1) * sweep, math.tau * (shares - 0.5)
            angles = yaw(start + sweep * shares[::direction]) + bearings
            ranges = beam_ranges(np.zeros((360, 2)), rays(angles), np.array(ROOM), pillars, 0.15)
            time = start + stamp * sweep
            hits = random.normal(ranges, 0.01)[:, None] * rays(yaw(time) + bearings)
            fan = Fan(0, 0, yaw(time), max_range=12.0)
            senses.world.add_scan("", Scan(time, hits, fan, sweep * stated))
        seen = senses((0, 0, yaw(step / 10)))
        assert seen.people.ids == []
        if stated and step > 50:
            near = seen.walls[np.hypot(*seen.walls.T) < 3]
            assert np.median(np.abs(cdist(near, pillars).min(axis=1) - 0.15)) < 0.03


@pytest.mark.parametrize("share", [0.0, 0.5], ids=["stuck", "slipping"])
def test_posts_stand_and_a_walker_walks_whatever_the_odometry_says(laser, share):
    senses, random = Senses(), np.random.default_rng(0)
    posts = [(x, y, 0.06) for x in (-2, 1, 4) for y in (-2.5, 2.5)]
    for step in range(25):
        pose, walker = np.multiply((0.08, 0.0, 0.04), step), (5 - step / 10, 1.0, 0.2)
        sights = (laser(pose, ROOM, [*posts, walker], noise=random) - pose[:2]) @ (1, 1j)
        hits = share * pose[0] + sights * np.exp(1j * (share - 1) * pose[2])
        people = senses(share * pose, points=np.column_stack([hits.real, hits.imag])).people
        assert len(people.ids) <= 1
    assert np.hypot(*people.velocities[0]) == pytest.approx(1.0, abs=0.15)


def test_a_long_cart_in_the_open_is_not_taken_for_the_room(laser):
    senses, random = Senses(), np.random.default_rng(0)
    for step in range(20):
        cart = box((5 - step / 10, 1.5), (0.4, 1.0))
        people = senses(points=laser((0, 0, 0), cart, noise=random)).people
    assert len(people.ids) and np.abs(people.velocities - (-1, 0)).max() < 0.3


def test_a_masked_sector_is_not_covered(laser):
    senses, hits = Senses(), laser((0, 0, math.pi), ROOM, fov=5.0)
    senses.world.add_scan("", Scan(0.0, hits, Fan(0, 0, 0), blind=((-0.6, 0.6),)))
    assert senses().coverage.covers(0.0, AHEAD_AND_BEHIND)[0].tolist() == [False, True]


@pytest.mark.parametrize("is_wall", [False, True], ids=["a part", "a wall"])
def test_what_is_too_near_to_measure_is_the_robot_unless_it_reaches_out(is_wall):
    senses, angles = Senses(), np.linspace(-math.pi, math.pi, 360, endpoint=False)
    ranges = np.where(np.abs(angles - 1.7) < 0.1, 0.3, 4.0)
    if is_wall:
        ranges = np.clip(0.29 / np.cos(angles - 1.7).clip(1e-3), 0.3, 4.0)
    hits = (0.2, 0) + ranges[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    senses.world.add_scan("", Scan(0.0, hits, Fan(0.2, 0, 0, min_range=0.3)))
    assert bool(count_near(senses().walls, (0.16, 0.3), 0.03)) == is_wall


@pytest.mark.parametrize("source", ["tracker", "scan"])
def test_no_set_of_points_upsets_it(source):
    senses, random = Senses(people_source=source), np.random.default_rng(0)
    for step in range(150):
        points = random.integers(-4, 5, (random.choice([0, 1, 2, 3, 30, 400]), 2))
        seen = senses((step // 50, 0, 0), points=points * random.choice([0.1, 0.5, 40.0]))
        assert np.isfinite(seen.walls).all() and np.isfinite(seen.people.positions).all()
