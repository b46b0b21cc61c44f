import copy
import math
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from imsg_ros.simulation.crowds import crowd
from imsg_ros.simulation.crowds.scenarios import (
    CROWDNAV,
    HELD_OUT,
    LAYOUTS,
    OPEN_CROWDS,
    REPLAYS,
    find_recording,
    make_world,
)
from imsg_ros.simulation.walls import distance_to_segments
from imsg_ros.support.errors import InputError

pytest.importorskip("pyrvo")


def play(world, steps, speed=0.0):
    frames = []
    for _ in range(steps):
        frames.append(world.people)
        world.advance(speed, 0.0)
    return frames


@pytest.mark.parametrize("scenario", sorted({*OPEN_CROWDS, *LAYOUTS} - REPLAYS.keys()))
def test_walkers_pass_through_without_touching_and_enter_with_room(scenario):
    world = make_world(scenario, 0)
    first = before = world.people
    for _ in range(300):
        world.advance(0.1, 0.0)
        people = world.people
        places = np.array(list(people.values()))
        assert pdist(places).min() > 0.45
        to_walls = distance_to_segments(places[:, None], world.walls[:, 0], world.walls[:, 1])
        assert to_walls.min(initial=1.0) > 0.25
        for person in people.keys() - before.keys():
            assert math.dist(people[person], world.robot[:2]) >= crowd.ROOM_FROM_ROBOT
            assert np.sort(cdist([people[person]], places)[0])[1] > crowd.ABREAST - 1e-6
        before = people
    stayed = first.keys() & people.keys()
    assert len(stayed) == {"group": 9, "lobby": 2}.get(scenario, 0)
    assert all(people[person] == first[person] for person in stayed)
    assert len(people) >= 0.75 * len(first)


@pytest.mark.parametrize(
    ("scenario", "people", "attentive"),
    [
        ("30-all", 30, 30),
        ("30-half", 30, 15),
        ("15-none", 15, 0),
        ("30-none", 30, 0),
        ("80-all", 80, 80),
        ("60-most", 60, 51),
        ("standing", 20, 20),
        ("social-30-half", 30, 15),
    ],
)
def test_the_crowd_is_as_named(scenario, people, attentive):
    world = make_world(scenario, 1)
    assert (len(world.people), sum(world.gives_way.values())) == (people, attentive)
    assert math.dist(world.robot[:2], world.goal) == 11


@pytest.mark.parametrize(("scenario", "reacts"), [("30-all", True), ("30-none", False)])
def test_only_those_who_give_way_are_moved_by_the_robot(scenario, reacts, monkeypatch):
    monkeypatch.setattr(crowd, "ROOM_FROM_ROBOT", 0.0)  # or the robot delays who enters
    parked, driven = make_world(scenario, 2), make_world(scenario, 2)
    a, b = play(parked, 30)[-1], play(driven, 30, speed=1.0)[-1]
    assert any(a[person] != b[person] for person in a.keys() & b.keys() & set(range(30))) == reacts
    assert (driven.scores()["pushed"] > 0) == reacts


def test_an_episode_is_fixed_by_its_seed_and_no_tuning_episode_is_a_reported_one():
    assert make_world("30-half", 3).observe() == make_world("30-half", 3).observe()
    starts = {
        make_world("15-none", seed, tuning=tuning).people[0]
        for seed in range(10)
        for tuning in (False, True)
    }
    assert len(starts) == 20
    assert not REPLAYS.keys() & set(REPLAYS.values())


@pytest.mark.parametrize(
    ("scenario", "noise", "dropouts"), [("15-none", 0.03, 0.0), ("poor-tracker", 0.1, 0.15)]
)
def test_the_tracker_is_as_poor_as_stated(scenario, noise, dropouts):
    world = make_world(scenario, 0, robot="ideal")
    truth, messages = world.people, [world.observe().people for _ in range(200)]
    errors = [np.subtract(seen[person], truth[person]) for seen in messages for person in seen]
    assert np.std(errors) == pytest.approx(noise, rel=0.05)
    assert 1 - len(errors) / (200 * len(truth)) == pytest.approx(dropouts, abs=0.02)


def test_walls_arrive_as_points_and_the_door_is_off_the_line():
    points = make_world("doorway", 0).observe().obstacles
    along = np.sort(points[:, 1])
    gaps = np.diff(along)
    assert (points[:, 0] == 0).all()
    assert gaps[gaps > 0.0501] == pytest.approx([1.4])
    assert 2 <= abs(along[gaps.argmax()] + 0.7) <= 3


def test_a_replay_without_its_file_says_where_to_put_it(tmp_path):
    with pytest.raises(InputError, match="--data or IMSG_DATA"):
        make_world("students003", 0, tmp_path)


@pytest.mark.skipif(not os.environ.get("IMSG_DATA"), reason="IMSG_DATA is not set")
@pytest.mark.parametrize("scenario", REPLAYS)
def test_the_public_recordings_play(scenario):
    data = Path(os.environ["IMSG_DATA"])
    assert find_recording(scenario, data) != find_recording(scenario, data, tuning=True)
    world = make_world(scenario, 0, data)
    assert math.dist(world.robot[:2], world.goal) == pytest.approx(11)
    assert len(set().union(*play(world, 600))) > 10


@pytest.mark.parametrize(
    ("scenario", "pushed"), [("30-half", 2.874505), ("corridor", 7.030478), ("group", 0.044138)]
)
def test_the_ideal_robot_meets_the_episodes_of_the_first_release(scenario, pushed):
    world = make_world(scenario, 1, robot="ideal")
    for step in range(200):
        world.advance(0.6, 0.1 * math.sin(step / 9))
    assert world.scores()["pushed"] == pytest.approx(pushed, abs=1e-3)


def test_the_default_robot_lags_and_sees_only_those_in_plain_view():
    world, ideal = make_world("80-all", 0), make_world("80-all", 0, robot="ideal")
    seen, everybody = world.observe().people, ideal.observe().people
    assert seen.items() < everybody.items()
    assert min(world.people, key=lambda k: math.dist(world.people[k], world.robot[:2])) in seen
    rates = []
    for _ in range(4):
        world.advance(0.0, 2.0)
        rates.append(world.turn_rate)
    assert rates == pytest.approx([0, 0, 0.32, 0.64])


def test_a_wall_hides_those_beyond_it_but_for_the_door():
    world = make_world("doorway", 0)
    world.robot = world.robot._replace(x=-0.4, y=math.copysign(6, -world.walls[0, 0, 1]))
    beyond = {person for person, (x, _) in world.people.items() if x > 0.5}
    assert beyond
    assert not beyond & world.observe().people.keys()


@pytest.mark.parametrize("seed", range(3))
def test_the_standing_crowd_has_no_gap_until_it_steps_aside(seed):
    world = make_world("standing", seed, robot="ideal")
    first = np.array(list(world.people.values()))
    for row in first.reshape(4, 5, 2):
        assert np.linalg.norm(np.diff(row, axis=0), axis=1).max() < 2 * 0.55
        assert 2.5 - min(-row[0, 1], row[-1, 1]) < 0.3 + 0.55
    while world.robot.x < 4:
        world.advance(0.6, 0.0)
        assert cdist([world.robot[:2]], list(world.people.values())).min() > 0.55
    assert np.abs(list(play(world, 60)[-1].values()) - first).max() < 0.1  # they have gone back


@pytest.mark.parametrize(
    "scenario", ["busy-corridor", "ttc-80-all", "social-80-all", "vision-80-all"]
)
def test_a_dense_crowd_does_not_lock(scenario):
    stayed, speeds = [], []
    for seed in range(8):  # In one `vision` crowd, the share that stays is 0.05 give or take 0.04.
        world = make_world(scenario, seed)
        frames = play(world, 400)
        stayed.append(len(frames[0].keys() & frames[-1].keys()) / len(frames[0]))
        speeds.append(np.hypot(*world.crowd.people["velocity"].T).mean())
    assert np.mean(stayed) <= 0.1
    assert np.mean(speeds) > 0.4


def test_ten_crossings_each_have_a_far_goal_and_their_own_time_and_scores():
    world, goals = make_world("crossings-60-most", 0), []
    play(world, 20, speed=-1.0)
    assert world.scores()["pushed"] > 0
    assert world.next_goal()
    assert (world.goal, world.time_limit, world.scores()) == ((5.5, 0), 62, {"pushed": 0})
    world.robot = world.robot._replace(x=5.4)
    while world.next_goal():
        goals.append(world.goal[0])
        world.robot = world.robot._replace(x=world.goal[0])
    assert goals == [-5.5, 5.5] * 4
    assert not make_world("30-all", 0).next_goal()


def test_a_copy_of_a_world_goes_on_as_the_world_does():
    world = make_world("corridor", 0)
    play(world, 5, speed=1.0)
    assert play(copy.deepcopy(world), 30, speed=1.0) == play(world, 30, speed=1.0)


@pytest.mark.parametrize("scenario", [*HELD_OUT, *CROWDNAV])
def test_what_is_held_out_cannot_be_tuned_on(scenario):
    with pytest.raises(InputError, match=f"{scenario} is held out"):
        make_world(scenario, 0, tuning=True)


def test_an_unknown_robot_is_refused_with_the_known_ones():
    with pytest.raises(InputError, match="'real' is not a robot: realistic, ideal"):
        make_world("30-all", 0, robot="real")
