"""RVO2 walkers who pass through a scene and leave. All avoid each other; some avoid the robot."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from imsg_ros.simulation.crowds.base import START_TO_GOAL_M, CrowdWorld, Tracker
from imsg_ros.simulation.crowds.rvo import avoiding_velocities
from imsg_ros.simulation.robots import Robot
from imsg_ros.simulation.walls import NO_WALLS
from imsg_ros.simulation.world import DT

SPEEDS = (0.8, 1.4)  # m/s
MARGIN = 0.05  # m that a walker adds to every radius
HORIZON = 2.0  # s that a walker looks ahead
WAYPOINT_REACH = 0.5  # m
ABREAST = 0.7  # m between the members of a party
ROOM_FROM_PEOPLE = 0.9  # m that a newcomer needs
ROOM_FROM_ROBOT = 2.5


@dataclass(frozen=True)
class Scene:
    """A place that the robot crosses along the x axis, with the origin half way."""

    draw_route: Callable[[np.random.Generator], np.ndarray]  # (waypoints, 2), entrance to exit
    parties: tuple[int, ...]  # the size of each; when one has left, another as large enters
    attentive: float  # the share of the parties who give way to the robot
    walls: np.ndarray = field(default_factory=lambda: NO_WALLS)
    standing: np.ndarray = field(default_factory=lambda: np.empty((0, 2)))
    tracker: Tracker = field(default_factory=Tracker)


@dataclass
class Walker:
    position: tuple[float, float]
    route: list[list[float]]  # the waypoints still ahead
    speed: float = 0.0
    gives_way: bool = False
    party: int | None = None  # None for somebody who stands
    velocity: tuple[float, float] = (0.0, 0.0)

    def preferred_velocity(self) -> tuple[float, float]:
        if not self.route:
            return (0.0, 0.0)
        scale = self.speed / max(math.dist(self.route[0], self.position), 1e-9)
        (x, y), (to_x, to_y) = self.position, self.route[0]
        return ((to_x - x) * scale, (to_y - y) * scale)


class OrcaCrowdWorld(CrowdWorld):
    def __init__(self, scene: Scene, random: np.random.Generator, robot: Robot) -> None:
        goal = np.array([START_TO_GOAL_M / 2, 0.0])
        super().__init__(-goal, goal, scene.tracker, random, scene.walls, robot)
        self._scene = scene
        # Each party has its own draws, so that what the robot does to one changes no other's.
        self._draws = random.spawn(len(scene.parties))
        self._ids = count()
        self._walkers = {next(self._ids): Walker((x, y), []) for x, y in scene.standing.tolist()}
        self._pushed = 0.0
        for _ in range(100):
            self._let_in(under_way=True)

    @property
    def people(self) -> dict[Hashable, tuple[float, float]]:
        return {person: walker.position for person, walker in self._walkers.items()}

    @property
    def gives_way(self) -> dict[Hashable, bool]:
        return {person: walker.gives_way for person, walker in self._walkers.items()}

    def scores(self) -> dict[str, float]:
        """`pushed`: the metres by which the robot changed people's steps, summed over all."""
        return {"pushed": self._pushed}

    def advance(self, linear: float, angular: float, lateral: float = 0.0) -> None:
        velocities = self._choose_velocities().tolist()
        super().advance(linear, angular, lateral)
        for (person, walker), (vx, vy) in zip(list(self._walkers.items()), velocities, strict=True):
            walker.velocity = (vx, vy)
            walker.position = (walker.position[0] + vx * DT, walker.position[1] + vy * DT)
            if walker.route and math.dist(walker.position, walker.route[0]) < WAYPOINT_REACH:
                del walker.route[0]
                if not walker.route:
                    del self._walkers[person]
        self._let_in(under_way=False)

    def _choose_velocities(self) -> np.ndarray:
        walkers, radius = self._walkers.values(), self.settings.person_radius + MARGIN
        rows = [
            (*w.position, *w.velocity, *w.preferred_velocity(), radius, w.speed) for w in walkers
        ]
        unaware = avoiding_velocities(np.array(rows), self.walls, HORIZON)
        attentive = np.array([walker.gives_way for walker in walkers], bool)
        if not attentive.any():
            return unaware
        (x, y), velocity = self.robot[:2], self.base.velocity
        speed = math.hypot(self.robot.speed, self.lateral_speed)
        rows.append((x, y, *velocity, *velocity, self.settings.robot_radius + MARGIN, speed))
        aware = avoiding_velocities(np.array(rows), self.walls, HORIZON)[:-1]
        self._pushed += DT * float(np.linalg.norm(aware - unaware, axis=1)[attentive].sum())
        return np.where(attentive[:, None], aware, unaware)

    def _let_in(self, under_way: bool) -> None:
        """Replace each party that has left, if its entrance is clear; else try again next time."""
        present = {walker.party for walker in self._walkers.values()}
        for party in range(len(self._scene.parties)):
            if party in present:
                continue
            newcomers = self._draw_party(party, under_way)
            if all(self._is_clear(walker.position) for walker in newcomers):
                self._walkers.update((next(self._ids), walker) for walker in newcomers)

    def _draw_party(self, party: int, under_way: bool) -> list[Walker]:
        scene, random = self._scene, self._draws[party]
        route, speed = scene.draw_route(random), random.uniform(*SPEEDS)
        forward = (route[-1] - route[0]) / math.dist(route[-1], route[0])
        if under_way:
            route = _rest_of(route, random.random())
        gives_way = party < scene.attentive * len(scene.parties)
        size, walkers = scene.parties[party], []
        for member in range(size):
            aside = ABREAST * (member - (size - 1) / 2) * forward[::-1] * (1, -1)
            (x, y), *ahead = (route + aside).tolist()
            walker = Walker((x, y), ahead, speed, gives_way, party)
            walker.velocity = walker.preferred_velocity()
            walkers.append(walker)
        return walkers

    def _is_clear(self, place: tuple[float, float]) -> bool:
        return math.dist(place, self.robot[:2]) >= ROOM_FROM_ROBOT and all(
            math.dist(place, other.position) >= ROOM_FROM_PEOPLE for other in self._walkers.values()
        )


def _rest_of(route: np.ndarray, done: float) -> np.ndarray:
    """The route that is left after the share `done` of its length."""
    marks = np.append(0.0, np.linalg.norm(np.diff(route, axis=0), axis=1).cumsum())
    here = [np.interp(done * marks[-1], marks, axis) for axis in route.T]
    return np.vstack([here, route[marks > done * marks[-1]]])
