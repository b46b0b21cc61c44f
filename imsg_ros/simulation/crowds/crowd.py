"""Walkers who pass through a scene and leave. All avoid each other; some avoid the robot."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from imsg_ros.simulation.mobile_base import SimulatedBase
from imsg_ros.simulation.walkers.agents import FAR_AWAY, NEIGHBOURS, SIGHT, Agents
from imsg_ros.simulation.walkers.families import FAMILIES
from imsg_ros.simulation.walls import NO_WALLS
from imsg_ros.simulation.world import DT

Random = np.random.Generator

SPEEDS = (0.8, 1.4)  # m/s
PERSON_RADIUS = 0.25  # m
MARGIN = 0.05  # m that a walker adds to every radius
HORIZON = 2.0  # s that a walker looks ahead
WAYPOINT_REACH = 0.5  # m
ABREAST = 0.7  # m between the members of a party
ROOM_FROM_PEOPLE = 0.9  # m that a newcomer needs
ROOM_FROM_ROBOT = 2.5
RETURN_TIME = 2.0  # s in which somebody who has stepped aside drifts back

# The first row of a crowd's table is the robot's body, which only others react to.
ROW = np.dtype(
    [
        ("position", float, 2),
        ("velocity", float, 2),
        ("target", float, 2),  # the next waypoint, or the place of somebody who stands
        ("radius", float),
        ("speed", float),
        ("horizon", float),
        ("id", int),
        ("party", int),  # -1 for somebody who stands
        ("gives_way", bool),
    ],
    align=True,
)


class Gait(NamedTuple):
    speed: float
    radius: float = PERSON_RADIUS + MARGIN
    horizon: float = HORIZON


def usual_gait(random: Random) -> Gait:
    return Gait(random.uniform(*SPEEDS))


@dataclass(frozen=True)
class Scene:
    """A place and its people."""

    draw_route: Callable[[Random], np.ndarray]  # (waypoints, 2), entrance to exit
    parties: tuple[int, ...]  # the size of each; when one has left, another as large enters
    attentive: float  # the share of the parties who give way to the robot
    walls: np.ndarray = field(default_factory=lambda: NO_WALLS)
    standing: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    stepping_aside: int = 0  # so many of those who stand make room, for the robot too
    family: str = "orca"
    draw_gait: Callable[[Random], Gait] = usual_gait
    robot_margin: float = MARGIN  # m that those who give way add to the robot's radius
    staged: bool = False  # they set out as the robot does, not at random places along their routes


class Crowd:
    """The people of a scene, round a base that somebody else drives."""

    def __init__(self, scene: Scene, random: Random, base: SimulatedBase | None) -> None:
        self.scene = scene
        self.pushed = 0.0  # m by which the robot has changed people's steps, summed over all
        self._base = base
        self._walking = FAMILIES[scene.family](scene.walls)
        # Each party has its own draws, so that what the robot does to one changes no other's.
        self._draws = random.spawn(len(scene.parties))
        self._next_id = len(scene.standing)
        self._routes: dict[int, list[list[float]]] = {}  # the waypoints after each target
        self._absent = list(range(len(scene.parties)))
        radius = 0.0 if base is None else base.settings.robot_radius + scene.robot_margin
        rows = [(FAR_AWAY, 0.0, FAR_AWAY, radius, 0.0, HORIZON, -1, -1, False)]
        for index, place in enumerate(scene.standing):
            moves = index < scene.stepping_aside
            speed, radius, horizon = scene.draw_gait(random)
            rows.append((place, 0.0, place, radius, speed * moves, horizon, index, -1, moves))
        self._table = np.array(rows, ROW)
        for _ in range(100):
            self.let_in(under_way=not scene.staged)

    @property
    def people(self) -> np.ndarray:
        """A `ROW` for everybody present, in the order in which they came."""
        return self._table[1:]

    def step(self) -> None:
        """Move on by `DT`. People react to the base as it is now. Move it next, then `let_in`."""
        table = self._table
        table["velocity"][1:] = self._choose_velocities()
        table["position"] += DT * table["velocity"]
        left = np.hypot(*(table["target"] - table["position"]).T)
        arrived = np.flatnonzero((left < WAYPOINT_REACH) & (table["party"] >= 0))
        if len(arrived):
            self._send_on(arrived)

    def _preferred_velocities(self, table: np.ndarray) -> np.ndarray:
        ways = table["target"] - table["position"]
        scales = table["speed"] / np.maximum(np.hypot(*ways.T), 1e-9)
        if self.scene.stepping_aside:
            scales = np.where(table["party"] < 0, np.minimum(scales, 1 / RETURN_TIME), scales)
        return ways * scales[:, None]

    def _choose_velocities(self) -> np.ndarray:
        table, base = self._table, self._base
        agents = self._agents()
        chosen = self._walking(agents, np.arange(1, len(table)))
        if base is None:
            return chosen
        aware = _attending(agents.positions, base.state[:2], table["gives_way"])
        if len(aware):
            self._divert(chosen, aware - 1, self._walking(self._with_robot(agents), aware))
        return chosen

    def _agents(self) -> Agents:
        """Everybody, with the robot out of sight."""
        table = self._table
        positions, velocities = table["position"].copy(), table["velocity"].copy()
        preferred = self._preferred_velocities(table)
        return Agents(
            positions, velocities, preferred, table["radius"], table["speed"], table["horizon"]
        )

    def _with_robot(self, agents: Agents) -> Agents:
        assert self._base is not None
        agents.positions[0], agents.velocities[0] = self._base.state[:2], self._base.velocity
        return agents

    def _divert(self, chosen: np.ndarray, who: np.ndarray, velocities: np.ndarray) -> None:
        """Put what the robot makes these people do in place of what they had `chosen`."""
        self.pushed += DT * float(np.hypot(*(velocities - chosen[who]).T).sum())
        chosen[who] = velocities

    def _send_on(self, arrived: np.ndarray) -> None:
        """Give each their next waypoint. Who has none leaves."""
        table, stays = self._table, np.ones(len(self._table), bool)
        for row, person in zip(arrived, table["id"][arrived].tolist(), strict=True):
            if self._routes[person]:
                table["target"][row] = self._routes[person].pop(0)
            else:
                stays[row] = False
                del self._routes[person]
        self._table = table.compress(stays)
        self._absent = sorted(set(range(len(self._draws))) - set(self._table["party"].tolist()))

    def let_in(self, under_way: bool = False) -> None:
        """Replace each party that has left, if its entrance is clear; else try again next time."""
        scene = self.scene
        for party in list(self._absent):
            random, size = self._draws[party], scene.parties[party]
            route, (speed, radius, horizon) = scene.draw_route(random), scene.draw_gait(random)
            forward = (route[-1] - route[0]) / math.dist(route[-1], route[0])
            if under_way:
                route = _rest_of(route, random.random())
            right = forward[::-1] * (1, -1)
            routes = [route + ABREAST * (member - (size - 1) / 2) * right for member in range(size)]
            if not all(self._is_clear(own[0]) for own in routes):
                continue
            rows, gives_way = [], party < scene.attentive * len(scene.parties)
            for place, target, *later in (own.tolist() for own in routes):
                person, self._next_id = self._next_id, self._next_id + 1
                self._routes[person] = later
                pace = speed / max(math.dist(target, place), 1e-9)
                velocity = np.subtract(target, place) * pace
                rows.append(
                    (place, velocity, target, radius, speed, horizon, person, party, gives_way)
                )
            self._table = np.concatenate([self._table, np.array(rows, ROW)], dtype=ROW)
            self._absent.remove(party)

    def _is_clear(self, place: np.ndarray) -> bool:
        if self._base is not None and math.dist(place, self._base.state[:2]) < ROOM_FROM_ROBOT:
            return False
        return bool(np.hypot(*(self._table["position"] - place).T).min() >= ROOM_FROM_PEOPLE)


def _attending(
    positions: np.ndarray, robot: tuple[float, float], willing: np.ndarray
) -> np.ndarray:
    """The indices of the willing who have the robot among their neighbours, or nearly so."""
    places = positions @ (1, 1j)
    ranges = np.abs(places - complex(*robot)) - 1e-3
    near = (willing & (ranges < SIGHT)).nonzero()[0]
    apart = places[near, None] - places
    nearer = (apart.real**2 + apart.imag**2 < ranges[near, None] ** 2).sum(axis=1)
    return near[nearer <= NEIGHBOURS]  # each counts themselves


def _rest_of(route: np.ndarray, done: float) -> np.ndarray:
    """The route that is left after the share `done` of its length."""
    marks = np.append(0.0, np.linalg.norm(np.diff(route, axis=0), axis=1).cumsum())
    here = [np.interp(done * marks[-1], marks, axis) for axis in route.T]
    return np.vstack([here, route[marks > done * marks[-1]]])
