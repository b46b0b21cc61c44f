import math
import os
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from imsg_ros.simulation.crowds import crowd
from imsg_ros.simulation.crowds.scenarios import (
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
    assert len(stayed) == (9 if scenario == "group" else 0)
    assert all(people[person] == first[person] for person in stayed)
    assert len(people) >= 0.75 * len(first)


@pytest.mark.parametrize(
    ("scenario", "people", "attentive"),
    [("30-all", 30, 30), ("30-half", 30, 15), ("15-none", 15, 0), ("30-none", 30, 0)],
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
