import math

import numpy as np
import pytest

from imsg_ros.simulation.crowdnav.episode import Episode
from imsg_ros.simulation.crowds.scenarios import make_world

pytest.importorskip("pyrvo")


def test_the_tracker_reports_true_places_in_range_at_its_own_rate():
    world, stamps, seen = make_world("crowdnav", 2, robot="ideal"), [], 0
    assert world.settings.person_radius == 0.5
    for _ in range(21):
        assert world.observe().people is None
        for stamp, people in world.messages():
            stamps.append(stamp)
            assert 0 <= world.time - stamp < 0.1
            if stamp == world.time:
                gaps = {k: math.dist(p, world.robot[:2]) for k, p in world.people.items()}
                assert {k for k in gaps if gaps[k] < 5.6} <= people.keys()
                assert all(gaps[k] <= 5.8 and people[k] == world.people[k] for k in people)
                seen += len(people)
        world.advance(0.0, 0.0)
    assert stamps == [0.25 * tick for tick in range(9)]
    assert seen


@pytest.mark.parametrize("seed", range(4))
def test_a_drive_is_judged_as_the_same_drive_in_the_originals_steps(seed):
    world, episode = make_world("crowdnav", seed, robot="holonomic"), Episode(seed)
    while not world.finished:
        world.advance(1.0, 0.0)
    way = (episode.goal - episode.robot) / math.dist(episode.goal, episode.robot)
    while not episode.outcome:
        episode.advance(episode.robot + 0.25 * way)
    assert world.scores() == episode.scores()
    np.testing.assert_allclose(world.episode.robot, episode.robot)


def test_the_seeds_repeat_as_the_published_ones_do():
    assert make_world("crowdnav", 1003).goal == make_world("crowdnav", 3).goal
