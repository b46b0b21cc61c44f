"""The planner in closed loop: goals, people and walls."""

import math
from dataclasses import asdict

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from imsg_ros import Status
from imsg_ros.benchmark.runner import run_trial
from imsg_ros.planning import compiled_method, players
from imsg_ros.simulation.crowds.scenarios import make_world


def wall(start, end):
    return np.linspace(start, end, int(math.dist(start, end) / 0.05) + 1)


def walker(start, velocity, appears=0.0):
    return lambda t: (
        {"a": np.add(start, np.multiply(velocity, t - appears))} if t >= appears else {}
    )


def test_alone_it_drives_straight_at_full_speed_and_stops(travel):
    trip = travel((6, 0))
    assert trip.arrived
    assert trip.seconds < 7.2
    assert np.abs(trip.places[:, 1]).max() < 0.05
    assert np.abs(np.diff(trip.commands[:, 0])).max() <= 0.15 + 1e-6


@pytest.mark.parametrize("turn_rate", [0.4, 2.0])
@pytest.mark.parametrize("goal", [(-2, 0), (0, 0.4), (-0.3, -0.3)])
def test_a_goal_behind_or_beside_is_reached_without_an_orbit(planner, travel, goal, turn_rate):
    planner.configure(max_turn_rate=turn_rate, goal_tolerance=0.1)
    trip = travel(goal)
    assert trip.arrived
    assert trip.turned < abs(math.atan2(goal[1], goal[0])) + 1.2
    assert np.abs(trip.commands[:, 1]).max() <= turn_rate


def test_a_goal_200_m_away(planner, travel):
    planner.configure(max_speed=3)
    trip = travel((-120, 160), seconds=75)
    assert trip.arrived


def test_a_slow_lagging_base_does_not_overshoot(planner, travel):
    planner.configure(max_acceleration=0.3)
    trip = travel((6, 0), lag=2)
    assert trip.arrived
    assert trip.places[:, 0].max() < 6.05
    assert trip.seconds < 11


def test_utm_coordinates_drive_as_the_origin_does(travel):
    far = np.array([500_000.0, 4_000_000.0])
    here = travel((6, 0), walker((6, 0.2), (-1, 0)), seconds=2)
    there = travel(
        far + np.array((6, 0)), walker(far + np.array((6, 0.2)), (-1, 0)), (*far, 0, 0), 2
    )
    np.testing.assert_allclose(there.places - far, here.places, atol=0.02)


@pytest.mark.parametrize(
    "people",
    [
        walker((9, 0), (-1.3, 0)),
        walker((4, -5), (0, 1.2)),
        walker((-4, 0), (1.8, 0)),
        walker((16, 0.1), (-3, 0)),
        walker((5, 0), (-1, 0), appears=2.5),
        lambda t: {side: (9 - t, 0.65 * side) for side in (-1, 0, 1)},
    ],
    ids=["head-on", "crossing", "overtaking", "running", "appearing", "abreast"],
)
@pytest.mark.parametrize("onlookers", [0, players.FEW.people], ids=["alone", "in-a-crowd"])
def test_people_who_never_look_up_are_avoided(travel, people, onlookers):
    far_off = {f"onlooker {index}": (index, 12) for index in range(onlookers)}
    trip = travel((8, 0), lambda time: people(time) | far_off, noise=0.03)
    assert trip.arrived
    assert trip.gap > 0


def test_somebody_seen_for_the_first_time_is_avoided_at_once(planner):
    plan = planner.step(0, (0, 0, 0, 1), {1: (1.5, 0)}, (8, 0))
    assert cdist(plan.trajectory, [(1.5, 0)]).min() > 0.55
    at_first = plan.players.samples[0, :, 9].std(axis=0).min()
    for step in range(1, 12):
        plan = planner.step(step / 10, (0, 0, 0, 0), {1: (1.5, 0)}, (8, 0))
    assert at_first > 2 * plan.players.samples[0, :, 9].std(axis=0).max()


def test_somebody_left_out_of_the_game_is_still_avoided(travel, monkeypatch):
    by_urgency = players.by_urgency
    monkeypatch.setattr(compiled_method, "by_urgency", lambda *inputs: by_urgency(*inputs)[::-1])
    trip = travel((8, 0), lambda t: {"near": (9 - 1.2 * t, 0)} | {i: (i, 9) for i in range(15)})
    assert all("near" not in plan.players.ids for plan in trip.plans[:50])
    assert trip.arrived
    assert trip.gap > 0


def test_it_drives_off_from_somebody_standing_close_behind(travel):
    trip = travel((4, 0), lambda t: {1: (-0.56, 0)}, noise=0.02)
    assert trip.arrived
    assert trip.seconds < 5.5


def test_it_waits_for_somebody_on_the_goal_and_says_why(travel):
    trip = travel((4, 0), lambda t: {1: (4, max(t - 9, 0))}, noise=0.03)
    waiting = trip.plans[85]
    assert (waiting.status, waiting.reason) == (Status.WAITING, "a person is standing on the goal")
    assert 0.8 < math.dist(trip.places[85], (4, 0)) < 1.6
    assert trip.arrived
    assert trip.gap > 0.1


def test_it_goes_round_a_row_of_standing_people(travel):
    trip = travel((7, 0), lambda t: {i: (3.5, 0.8 * i) for i in range(-3, 4)}, noise=0.03)
    assert trip.arrived
    assert trip.gap > 0.03


def test_a_tracked_persons_legs_are_not_a_wall(planner):
    inputs = (0, (0, 0, 0, 1), {1: (3.0, 0.0)}, (8, 0))
    without = planner.step(*inputs)
    planner.reset()
    assert planner.step(*inputs, obstacles=[(2.9, 0.12), (2.85, -0.15)]) == without


ANGLES = np.linspace(0, math.tau, 60)
LAYOUTS = {
    "pillar": np.column_stack([3 + 0.5 * np.cos(ANGLES), 0.5 * np.sin(ANGLES)]),
    "door": np.vstack([wall((3, -12), (3, 2.5)), wall((3, 3.35), (3, 12))]),
    "cul-de-sac": np.vstack(
        [wall((4, -1.5), (4, 1.5)), *(wall((1, y), (4, y)) for y in (-1.5, 1.5))]
    ),
    "nose-to-wall": wall((0.32, -1), (0.32, 1)),
}


@pytest.mark.parametrize("lag", [0, 2])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_it_finds_its_way_round_walls(travel, layout, lag):
    trip = travel((6, 0), obstacles=LAYOUTS[layout], lag=lag)
    assert trip.arrived
    assert cdist(trip.places, LAYOUTS[layout]).min() > 0.3


def test_outside_a_long_corridor_it_goes_back_to_the_entrance(travel):
    walls = np.vstack([wall((-10, y), (12, y)) for y in (-1.5, 1.5)])
    trip = travel((5.5, 0), start=(-4, -2.5, 0, 0), obstacles=walls, seconds=35)
    assert trip.arrived


def test_shut_in_it_waits_and_says_so(travel):
    ring = 4 * (LAYOUTS["pillar"] - (3, 0))
    trip = travel((6, 0), obstacles=ring, seconds=6)
    assert trip.plans[-1].status is Status.WAITING
    assert "blocked" in trip.plans[-1].reason
    assert cdist(trip.places, ring).min() > 0.3


def test_a_larger_robot_keeps_its_larger_distance(planner, travel):
    planner.configure(robot_radius=0.7, max_speed=0.6)
    trip = travel((6, 0), walker((7, 0), (-0.8, 0)))
    assert trip.arrived
    assert trip.gap > 0
    assert trip.commands[:, 0].max() == pytest.approx(0.6, abs=0.01)


def test_caution_buys_distance(planner, travel):
    gaps = []
    for caution in (0.1, 10):
        planner.configure(caution=caution)
        gaps.append(travel((8, 0), walker((8, 0.1), (-1, 0))).gap)
    assert gaps[1] > gaps[0] + 0.05


@pytest.mark.parametrize("end", [(0, 3), (0, 0.1)], ids=["u-turn", "loop"])
def test_it_follows_a_path_rather_than_cut_across(travel, end):
    path = np.array([(0, 0), (4, 0), (4, 3), (0, 3), end])
    trip = travel(end, path=path)
    assert trip.arrived
    assert cdist(path, trip.places).min(axis=1).max() < 0.6


def test_it_leaves_its_path_for_an_obstacle_on_it(travel):
    trip = travel((7, 0), path=wall((0, 0), (7, 0)), obstacles=LAYOUTS["pillar"])
    assert trip.arrived
    assert cdist(trip.places, LAYOUTS["pillar"]).min() > 0.3


def test_it_reaches_a_goal_among_people_who_stand_round_it(travel):
    ring = {i: (5 + 1.1 * math.cos(i), 1.1 * math.sin(i)) for i in (-2, -1, 0, 1, 2)}
    trip = travel((5, 0), lambda t: ring, noise=0.03)
    assert trip.arrived
    assert trip.gap > 0.05


def test_it_passes_between_two_rows_of_people_who_stand(travel):
    rows = {(x, y): (x, y) for x in np.arange(2, 7, 0.6) for y in (-0.85, 0.85)}
    walls = np.vstack([wall((-3, y), (12, y)) for y in (-1.35, 1.35)])
    trip = travel((9, 0), lambda t: rows, obstacles=walls, noise=0.03)
    assert trip.arrived
    assert trip.gap > 0.05


@pytest.mark.parametrize("lag", [0, 2])
def test_it_stops_at_a_goal_in_front_of_a_wall(travel, lag):
    end = wall((4.36, -2), (4.36, 2))
    trip = travel((4, 0), obstacles=end, lag=lag)
    assert trip.arrived
    assert cdist(trip.places, end).min() > 0.3


# With only 15 cm between them, the shield allows about 0.7 m/s.
@pytest.mark.parametrize(("side", "seconds"), [(0.8, 15), (-0.7, 19)])
def test_a_companion_does_not_herd_it_away(travel, side, seconds):
    trip = travel((12, 0), beside=(0, side), noise=0.03)
    assert trip.arrived
    assert trip.seconds < seconds
    assert np.abs(trip.places[:, 1]).max() < 1.0


@pytest.mark.parametrize(("side", "speed"), [(1.0, 1.0), (1.4, 1.1)])
def test_a_stranger_who_goes_the_same_way_is_not_expected_to_give_way(travel, side, speed):
    stranger = walker((0, side), (speed, 0))
    trip = travel((9, 3), stranger, start=(0, 0, 0, 1), noise=0.03)
    assert trip.arrived
    assert trip.gap > 0.1
    assert all(plan.players.gives_way.max() < 1 for plan in trip.plans[:12])


@pytest.mark.parametrize("speed", [0.5, 1.0])
def test_it_lets_somebody_cross_rather_than_run_along_with_them(planner, travel, speed):
    planner.configure(max_speed=speed)
    trip = travel((7 * speed, 0), walker((4.7 * speed, -6.5), (0, 1.3)), noise=0.03)
    assert trip.arrived
    assert trip.gap > 0.05
    assert trip.places[:, 1].max() < 0.3
    assert trip.seconds < 9.5
    # A quicker robot swerves behind them instead of waiting: out, back, and on to its goal.
    assert trip.turned < (2.5 if speed < 1 else 3.5)


def test_it_comes_near_people_who_block_a_corridor_and_waits_if_they_stay(travel):
    walls = np.vstack([wall((-30, y), (30, y)) for y in (-1.0, 1.0)])
    trip = travel(
        (7, 0),
        lambda t: {y: (3, y) for y in (-0.45, 0.45)},
        obstacles=walls,
        noise=0.03,
        seconds=14,
    )
    assert 0.05 < trip.gap < 0.7
    assert trip.plans[-1].status is Status.WAITING
    assert "blocked" in trip.plans[-1].reason


@pytest.mark.parametrize(("attentiveness", "lag"), [(0.5, 0), (1, 2)])
def test_it_touches_nobody_who_yields_a_little_and_then_stands_firm(
    planner, travel, attentiveness, lag
):
    planner.configure(attentiveness=attentiveness)
    trip = travel(
        (7, 0),
        lambda t: {y: (3 + np.clip(0.2 * (t - 2), 0, 0.3), y) for y in (-0.45, 0.45)},
        obstacles=np.vstack([wall((-30, y), (30, y)) for y in (-1.0, 1.0)]),
        noise=0.03,
        lag=lag,
    )
    assert trip.gap > 0
    assert not trip.arrived


def test_a_lagging_robot_edges_through_a_standing_crowd_that_steps_aside(planner):
    pytest.importorskip("pyrvo")
    trials = []
    for seed in range(4):
        world = make_world("standing", seed, tuning=True, robot="realistic")
        planner.configure(**asdict(world.settings))
        trials.append(run_trial(world, planner, "ours", "standing", seed).scores)
    assert not any(scores["contact"] for scores in trials)
    assert all(scores["arrived"] for scores in trials)
    # One trial's time varies by 10 s with the rounding.
    assert np.mean([scores["time"] for scores in trials]) < 40


def test_a_robot_that_is_held_says_that_it_makes_no_headway(planner):
    planner.configure(watch_base=False)
    plans = [planner.step(step / 10, (0, 0, 0, 0), {}, (5, 0)) for step in range(60)]
    assert not plans[20].reason
    assert "no headway" in plans[-1].reason
