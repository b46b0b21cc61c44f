import copy
import math

import numpy as np
import pytest

from imsg_ros.simulation.crowds.base import Tracker
from imsg_ros.simulation.crowds.crowd import Gait, Scene
from imsg_ros.simulation.crowds.scenarios import make_world
from imsg_ros.simulation.crowds.simulated import SimulatedWorld
from imsg_ros.simulation.crowds.startled import LOOK_UP_LATE, STOP_DEAD
from imsg_ros.simulation.robots import ROBOTS

pytest.importorskip("pyrvo")


def meet(reaction, seed, speed=1.2):
    """One walker heads for a parked robot. Each step's distance to it, and velocity after."""
    route = np.array([(0.0, 0.1), (2000.0, 0.1)])
    scene = Scene(lambda _: route, (1,), 0.0, draw_gait=lambda _: Gait(speed))
    random = np.random.default_rng(seed)
    world = SimulatedWorld(scene, Tracker(), random, ROBOTS["ideal"], reaction=reaction)
    world.robot = world.robot._replace(x=world.people[0][0] + 4)
    distances, velocities = [], []
    for _ in range(150):
        distances.append(math.dist(world.people[0], world.robot[:2]))
        world.advance(0.0, 0.0)
        velocities.append(world.crowd.people["velocity"][0].copy())
    assert world.people[0][0] > world.robot.x + 2
    assert world.scores()["pushed"] > 0
    distances, velocities = np.array(distances), np.array(velocities)
    accelerations = np.hypot(*np.diff(velocities, axis=0).T) / 0.1
    noticed = distances[1:][accelerations > 0.01][0]
    return noticed, distances.min(), accelerations[distances[1:] < 2.5].max(), velocities


def test_who_looks_up_late_dodges_from_their_own_distance_as_a_human_can():
    noticed, nearest, hardest, _ = zip(*(meet(LOOK_UP_LATE, s) for s in range(12)), strict=True)
    assert 1.2 - 0.12 < min(noticed) < 1.4
    assert 1.7 < max(noticed) < 2.0
    assert min(nearest) > 0.5
    assert 2.0 <= max(hardest) <= 3.0 + 1e-6


@pytest.mark.parametrize("speed", [0.8, 1.4])
def test_who_stops_dead_stands_a_while_and_then_walks_round(speed):
    noticed, nearest, hardest, velocities = meet(STOP_DEAD, 0, speed)
    assert 1.2 - 0.14 < noticed < 1.4
    assert hardest == pytest.approx(3.0)
    assert 2.3 < 0.1 * (np.hypot(*velocities.T) < 1e-6).sum() <= 3.0
    assert nearest > 0.55


@pytest.mark.parametrize(
    ("scenario", "people", "attentive"),
    [("15-late", 15, 0), ("30-stop", 30, 0), ("60-stop", 60, 51)],
)
def test_the_rows_are_as_named_and_can_be_copied(scenario, people, attentive):
    world = make_world(scenario, 1)
    assert (len(world.people), sum(world.gives_way.values())) == (people, attentive)
    for _ in range(50):
        world.advance(1.0, 0.0)
    twin = copy.deepcopy(world)
    for _ in range(50):
        world.advance(1.0, 0.0)
        twin.advance(1.0, 0.0)
    assert twin.people == world.people
    assert world.scores()["pushed"] > 0
