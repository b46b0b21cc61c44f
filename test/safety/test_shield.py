"""The shield apart from the planner, under drivers who mean no good."""

import math

import numpy as np
import pytest

from imsg_ros import RobotState, Settings
from imsg_ros.benchmark.metrics import STANDING_SPEED
from imsg_ros.interface.footprint import parse_footprint
from imsg_ros.robot.command_history import CommandHistory
from imsg_ros.robot.motion_model import BaseState, KinematicLimits, Twist, reachable
from imsg_ros.safety.shield import Hazards, guard
from imsg_ros.simulation.mobile_base import SimulatedBase

NOTHING = np.empty(0, complex)
RADIUS = 0.25
BOX = [[0.25, 0.22], [0.25, -0.22], [-0.25, -0.22], [-0.25, 0.22]]


class Robot:
    """A simulated base whose every command passes the shield, unless that is left out."""

    def __init__(self, settings, start=(0, 0, 0, 0), shielded=True):
        self.settings, self.shielded, self.time, self.threat = settings, shielded, 0.0, None
        self.base, self._sent = SimulatedBase(settings, RobotState(*start)), CommandHistory()

    @property
    def place(self):
        return complex(*self.base.state[:2])

    def send(self, wanted, walls=NOTHING, sightings=NOTHING, velocities=NOTHING, covered=None):
        base, delay = self.base, self.settings.command_delay
        limits = KinematicLimits.of(self.settings)
        now = BaseState(
            0, 0, base.state.yaw, Twist(base.state.speed, base.turn_rate, base.lateral_speed)
        )
        start = self._sent.carry(self.time, now, limits, delay)
        command, hardest = (reachable(start.twist, Twist(*to), limits) for to in (wanted, ()))
        if self.shielded:
            sizes = (np.full(len(sightings), value) for value in (0.0, RADIUS, False))
            hazards = Hazards(
                walls - self.place, sightings - self.place, velocities, *sizes, covered
            )
            given = start, delay, limits, self.settings.body, hazards
            command, self.threat = guard(command, hardest, *given)
        self._sent.add(self.time, command)
        base.advance(*command)
        self.time += 0.1
        return command

    def gaps(self, points, state=None):
        """From the true outline, by other arithmetic than the shield's. Negative inside."""
        x, y, yaw, _ = state or self.base.state
        own = (points - complex(x, y)) * np.exp(-1j * yaw)
        corners = parse_footprint(self.settings.footprint) @ [1, 1j]
        if not len(corners):
            return abs(own) - self.settings.robot_radius
        edges = np.roll(corners, -1) - corners
        along = (own[:, None] - corners) / edges
        outside = abs((along - along.real.clip(0, 1)) * edges).min(axis=1)
        return np.where((along.imag < 0).all(axis=1), -outside, outside)

    def at(self, target):
        """The command that makes for a place as hard as it can."""
        way = (target - self.place) * np.exp(-1j * self.base.state.yaw)
        return 9 * way.real, 6 * np.angle(way), 9 * way.imag


def random_settings(random):
    front, back, side = random.uniform(0.15, 0.6, 3)
    outline = [[front, side], [front, -side], [-back, -0.7 * side], [-back, 0.7 * side]]
    return Settings(
        robot_radius=side,
        footprint=outline if random.random() < 0.6 else "",
        max_speed=random.uniform(0.4, 2.0),
        max_acceleration=random.uniform(0.5, 3.0),
        max_turn_rate=random.uniform(0.5, 3.0),
        max_turn_acceleration=random.choice([0.8, 3.2, 1000.0]),
        max_lateral_speed=random.choice([0.0, 0.7]),
        command_delay=random.choice([0.0, 0.1, 0.2, 0.4]),
    )


def line(start, end):
    return np.linspace(start, end, math.ceil(abs(end - start) / 0.02) + 1)


def least_gap_in_a_room(seed, shielded=True):
    random = np.random.default_rng(seed)
    robot = Robot(random_settings(random), shielded=shielded)
    corners = random.uniform(1.5, 4, 5) * np.exp(2j * np.pi * np.arange(5) / 5)
    posts = random.uniform(1.3, 3, 4) * np.exp(2j * np.pi * random.random(4))
    ends = zip([*corners, *posts], [*np.roll(corners, 1), *(1.3 * posts)], strict=True)
    walls, least = np.concatenate([line(*pair) for pair in ends]), math.inf
    for _ in range(8):
        target, wild = random.choice(walls), random.normal(0, 3, 3)
        is_hostile = random.random() < 0.6
        for _ in range(random.integers(5, 35)):
            robot.send(robot.at(target) if is_hostile else wild, walls)
            least = min(least, robot.gaps(walls[abs(walls - robot.place) < 1]).min(initial=1))
    return least


@pytest.mark.parametrize("seed", range(30))
def test_no_driver_touches_a_wall(seed):
    assert least_gap_in_a_room(seed) > 0


def fastest_contact_among_people(seed, shielded=True):
    """People walk on, slow down or stop dead. They waver, and are seen with a bounded error."""
    random = np.random.default_rng(seed)
    robot = Robot(random_settings(random), shielded=shielded)
    places = random.uniform(2, 5, 6) * np.exp(2j * np.pi * random.random(6))
    velocities = -random.uniform(0, 1.6, 6) * np.exp(
        1j * (np.angle(places) + random.normal(0, 0.4, 6))
    )
    fastest = 0.0
    for step in range(90):
        errors = 0.03 * np.exp(2j * np.pi * random.random(6))
        if step % 30 == 0:
            target = abs(places - robot.place).argmin()
        before = robot.base.state
        robot.send(
            robot.at(places[target] + velocities[target] / 2), NOTHING, places + errors, velocities
        )
        velocities = velocities * random.choice([1, 0.8, 0], 6, p=[0.94, 0.04, 0.02])
        places = places + 0.1 * (velocities + 0.1 * np.exp(2j * np.pi * random.random(6)))
        gaps = robot.gaps(places)
        closing = (robot.gaps(places, before) - gaps) / 0.1
        fastest = max(fastest, closing[(gaps < RADIUS) & (gaps > 0)].max(initial=0))
    return fastest


@pytest.mark.parametrize("seed", range(30))
def test_no_driver_moves_into_somebody_who_keeps_within_the_assumptions(seed):
    assert fastest_contact_among_people(seed) < STANDING_SPEED


def test_without_the_shield_those_drivers_do():
    assert np.median([least_gap_in_a_room(seed, False) for seed in range(5)]) < 0
    assert np.median([fastest_contact_among_people(seed, False) for seed in range(5)]) > 0.3


@pytest.mark.parametrize("footprint", ["", BOX])
def test_it_stops_close_to_a_wall_and_names_it(footprint):
    robot, wall = Robot(Settings(footprint=footprint)), line(3 - 1j, 3 + 1j)
    for _ in range(60):
        robot.send((1, 0, 0), wall)
    assert 0.01 < robot.gaps(wall).min() < 0.04
    assert robot.threat.person is None and abs(robot.place + robot.threat.place - 3) < 0.3


@pytest.mark.parametrize("footprint", ["", BOX])
def test_it_does_not_freeze_a_robot_that_is_too_near(footprint):
    robot = Robot(Settings(footprint=footprint))
    tail = 0.25 if footprint else 0.3
    wall, person = line(-tail - 0.005 - 1j, -tail - 0.005 + 1j), np.array([-tail - RADIUS + 0.05j])
    for _ in range(20):
        robot.send((1, 0, 0), wall, person, 0 * person)
        assert robot.threat is None


@pytest.mark.parametrize("seed", range(3))
def test_it_does_not_stutter_in_a_doorway(seed):
    random, robot = np.random.default_rng(seed), Robot(Settings(footprint=BOX))
    jambs = np.concatenate([line(3 + side * 0.29j, 3 + side * 1j) for side in (-1, 1)])
    for _ in range(50):
        robot.send((1, 0, 0), jambs + random.normal(0, 0.01, (len(jambs), 2)) @ [1, 1j])
        assert robot.threat is None
    assert robot.place.real > 4


def test_it_allows_for_somebody_who_stops_dead_in_its_way():
    """Walking on, they would be long gone."""
    robot = Robot(Settings(), (0, 0, 0, 1))
    command = robot.send((1, 0, 0), NOTHING, np.array([9, 1.1 + 0j]), np.array([0, 2j]))
    assert command.speed < 0.9 and robot.threat.person == 1


@pytest.mark.parametrize(("walk", "passes"), [(1.2j, True), (-1.2j, False)])
def test_it_passes_nearer_behind_a_walker_than_before_them(walk, passes):
    """Either way, the nearest place where they may be leaves its braking a gap of 0.12 m."""
    robot = Robot(Settings(), (0, 0, 0, 1))
    place = 0.5 + 0.67j - min(walk.imag, 0) * 0.55j
    robot.send((1, 0, 0), NOTHING, np.array([place]), np.array([walk]))
    assert (robot.threat is None) == passes


def test_it_only_creeps_into_space_that_no_sensor_covers():
    robot, speeds = Robot(Settings()), {}
    for _ in range(80):
        command = robot.send((1, 0, 0), covered=lambda at: [(at + robot.place).real < 3] * 2)
        speeds[robot.place.real + 0.3] = command.speed
    assert max(speeds.values()) == 1
    beyond = [speed for edge, speed in speeds.items() if edge > 3]
    assert 0.2 < min(beyond) <= max(beyond) <= 0.25 + 1e-6
    assert robot.threat.is_blind
