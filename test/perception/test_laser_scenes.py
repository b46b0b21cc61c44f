"""The planner in closed loop, with a laser that is alone, or at fault."""

import copy
import math

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from imsg_ros import Status
from imsg_ros.benchmark.methods import make_method, named_methods, parse_variant
from imsg_ros.benchmark.runner import drive_to_goal, run_trial
from imsg_ros.simulation.crowds.scenarios import make_world
from imsg_ros.simulation.lidar import Lidar
from imsg_ros.simulation.rooms import box

HALL, AT_REST = box((3, 0), (6, 4)), (0, 0, 0, 0)


def corridor(width):
    return np.array([[(-30.0, y), (30.0, y)] for y in (-width / 2, width / 2)])


@pytest.fixture
def drive_by_lidar(planner, drive):
    def drive_by_lidar(goal, walls, people, seed=0, **rest):
        lidar = Lidar(np.random.default_rng(seed))

        def sense(time, robot, _):
            planner.observe_scan(**lidar.scan(time, robot, walls, people(time)))
            return {}

        planner.configure(people_source="scan")
        return drive(goal, walls, people, sense=sense, **rest)

    return drive_by_lidar


def test_it_passes_walkers_in_a_corridor_as_it_does_with_a_tracker(drive, drive_by_lidar):
    def people(time):
        return {n: (7 + 3.5 * n - 1.1 * time, 0.5) for n in range(3)}

    tracked = drive((8, 0), corridor(2.2), people)
    for seed in range(2):
        trip = drive_by_lidar((8, 0), corridor(2.2), people, seed)
        assert trip.arrived and trip.gap > 0.05
        assert trip.seconds < 1.1 * tracked.seconds
        turned, usual = (np.abs(np.diff(each.yaws)).sum() for each in (trip, tracked))
        assert turned < max(1.5 * usual, math.radians(120))


@pytest.mark.parametrize(
    ("walls", "path", "why"),
    [
        (corridor(1.1), [(0, 0), (6, 0)], "blocked"),
        (HALL, [(0, 0), (3, 0)], "standing on the goal"),
    ],
    ids=["in a corridor", "on the goal"],
)
def test_it_waits_for_somebody_who_stands_and_says_why(drive_by_lidar, walls, path, why):
    for seed in range(2):
        trip = drive_by_lidar(path[-1], walls, lambda _: {1: (3, 0)}, seed, seconds=8, path=path)
        assert trip.gap > 0.03
        assert np.abs(np.diff(trip.yaws)).sum() < math.radians(120)
        assert trip.plans[-1].status is Status.WAITING and why in trip.plans[-1].reason


def test_furniture_that_is_taken_for_a_person_is_not_touched(planner, drive):
    planner.configure(people_source="scan")
    posts = [(2.5, side * 0.11, 0.06) for side in (-1, 1)]
    trip = drive((5, 0), corridor(1.3), things=lambda _: posts, seconds=9)
    assert len(planner.people) == 1
    assert trip.gap > 0.03


def test_a_person_who_is_taken_for_furniture_is_not_touched(planner, drive):
    planner.configure(people_source="scan")
    trip = drive((5, 0), HALL, things=lambda _: [(2.5, 0, 0.4)], seconds=12)
    assert planner.people == {}
    assert trip.arrived and trip.gap > 0.03


@pytest.mark.parametrize("reading", [math.nan, math.inf], ids=["NaN", "no echo"])
@pytest.mark.parametrize("keyword", [True, False], ids=["obstacles", "observe_scan"])
def test_a_laser_that_is_covered_stops_it_until_it_sees_again(
    planner, drive, laser, reading, keyword
):
    def sense(time, robot, _):
        hits = np.full((360, 2), reading) if 1.5 < time < 2.5 else laser(robot, HALL, beams=360)
        if not keyword:
            planner.observe_scan(time, hits, robot[:3])
        return {"obstacles": hits} if keyword else {}

    plans = drive((8, 0), sense=sense, seconds=3).plans
    assert all(plan.linear == 0 and "covered" in plan.reason for plan in plans[18:25])
    assert plans[16].linear > 0 and plans[26].status is Status.DRIVING


def test_people_from_the_scan_need_a_scan_and_no_tracker(planner):
    planner.configure(people_source="scan")
    assert "scan: no usable message yet" in planner.step(0.0, AT_REST, None, (5, 0)).reason
    planner.observe_scan(0.1, [], (0, 0, 0))
    plans = [planner.step(step / 10, AT_REST, None, (5, 0)) for step in range(1, 9)]
    assert (plans[0].status, plans[-1].status) == (Status.DRIVING, Status.STALE_INPUT)


@pytest.mark.parametrize(("degrees", "slant"), [(15, 0.0), (15, 0.2), (25, -0.35)])
def test_a_glossy_partition_is_not_hit(planner, drive, laser, degrees, slant):
    normal = np.array([math.cos(slant), math.sin(slant)])
    partition = np.add((3, 0), np.outer([-0.8, 0.8], normal[::-1] * (-1, 1)))[None]
    walls, random = np.concatenate([HALL, partition]), np.random.default_rng(0)

    def sense(time, robot, _):
        hits = laser(robot, walls, beams=360, noise=random)
        sights = (hits - robot[:2]) / np.hypot(*(hits - robot[:2]).T)[:, None]
        is_on_it = (np.abs((hits - (3, 0)) @ normal) < 0.1) & (np.hypot(*(hits - (3, 0)).T) < 0.9)
        answers = np.abs(sights @ normal) > math.cos(math.radians(degrees))
        planner.observe_scan(time, hits[answers | ~is_on_it], robot[:3])
        return {}

    trip = drive((6, 0), walls, sense=sense, seconds=16)
    assert trip.arrived and trip.gap > 0


def test_it_gets_into_a_booth_that_opens_away(drive):
    booth = [[(4.5, -0.9), (3, -0.9)], [(3, -0.9), (3, 0.9)], [(3, 0.9), (4.5, 0.9)]]
    for seed in range(2):
        trip = drive((3.8, 0), [*HALL, *booth], seed=seed, seconds=20)
        assert trip.arrived and trip.gap > 0


def test_false_hits_that_last_one_scan_do_not_slow_it(drive, laser):
    random = np.random.default_rng(0)

    def sense(time, robot, _):
        hits, rows = laser(robot, HALL, beams=360, noise=random), random.choice(360, 10)
        sights = hits[rows] - robot[:2]
        hits[rows] = robot[:2] + sights * random.uniform(0.1, 0.9, (10, 1))
        return {"obstacles": hits}

    for _ in range(2):
        assert drive((8, 0), HALL, sense=sense, seconds=12).arrived


@pytest.mark.parametrize("source", ["tracker", "scan", "both"])
def test_people_are_known_without_a_goal_and_count_once(planner, source):
    planner.configure(people_source=source)
    lidar = Lidar(np.random.default_rng(0))
    for step in range(20):
        truth = {"ahead": (4 - step / 10, 1), "behind": (-2, step / 10 - 2)}
        planner.observe_scan(**lidar.scan(step / 10, AT_REST, HALL, truth))
        planner.step(step / 10, AT_REST, {"ahead": truth["ahead"]}, None)
    assert ("ahead" in planner.people) == (source != "scan")
    expected = [truth["ahead"]] if source == "tracker" else sorted(truth.values())
    np.testing.assert_allclose(sorted(planner.people.values()), expected, atol=0.12)


def test_a_copy_of_a_robot_with_a_lidar_goes_on_as_the_original_does(planner):
    world = make_world("lobby", 0, tuning=True, robot="lidar")
    planner.configure(people_source="scan")
    world.time_limit = 1.5
    list(drive_to_goal(world, planner))
    world.time_limit = 2.2
    pairs = copy.deepcopy((world, planner)), (world, planner)
    first, second = ([plan for plan, _ in drive_to_goal(*pair)] for pair in pairs)
    assert first == second
    near = [place for place in world.people.values() if math.dist(place, world.robot[:2]) < 5]
    assert cdist(near, list(planner.people.values())).min(axis=1).max() < 0.4


@pytest.mark.parametrize("method", ["Ours", "ORCA"])
def test_a_lidar_is_enough_to_cross_the_lobby(method):
    world = make_world("lobby", 2, tuning=True, robot="lidar")
    driver = make_method(parse_variant(method, named_methods(None)), world)
    scores = run_trial(world, driver, method, "lobby", 2).scores
    assert scores["time"] < 30 and not scores["wall_contact"]
