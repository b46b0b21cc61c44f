"""Running one method through one world, and recording what happened."""

import inspect
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Any, Protocol

import numpy as np

from imsg_ros.benchmark.metrics import score
from imsg_ros.benchmark.trial import Trial
from imsg_ros.planning.plan import Plan
from imsg_ros.planning.settings import Settings
from imsg_ros.simulation.world import DT, World

PLAN_POINTS = 8
ODOMETRY = ("turn_rate", "lateral_speed")  # a world's attributes, and keywords of `Planner.step`


class Method(Protocol):
    """`Planner`, a baseline or a user's own. `observe` and the `ODOMETRY` keywords are optional."""

    def step(self, time: float, robot: Any, people: Any, goal: Any, obstacles: Any) -> Plan: ...

    def reset(self) -> None: ...


class Recorder:
    """Collects a run, one moment at a time, into a `Trial`."""

    def __init__(
        self,
        method: str,
        scenario: str,
        seed: int,
        settings: Settings,
        walls: np.ndarray | None = None,
    ) -> None:
        self._labels = (method, scenario, seed, settings.robot_radius, settings.person_radius)
        self._walls = np.reshape([] if walls is None else walls, (-1, 2, 2))
        self._moments: list[tuple[float, ...]] = []
        self._people: list[dict[Hashable, Sequence[float]]] = []
        self._beliefs: list[dict[Hashable, float]] = []
        self._plans: list[np.ndarray] = []
        self._statuses: list[str] = []

    def add(
        self,
        time: float,
        robot: Sequence[float],
        people: Mapping[Hashable, Sequence[float]],
        goal: Sequence[float] | None,
        plan: Plan | None = None,
        step_seconds: float = math.nan,
        command: tuple[float, float] = (0.0, 0.0),
    ) -> None:
        """Record a state and the answer to it: a `plan`, or where that is unknown a `command`."""
        status, beliefs, points = "", {}, np.full((PLAN_POINTS, 2), np.nan)
        if plan is not None:
            command = (plan.linear, plan.angular)
            status = plan.status.value + (f": {plan.reason}" if plan.reason else "")
            if plan.players is not None:
                beliefs = dict(zip(plan.players.ids, plan.players.gives_way.tolist(), strict=True))
            if len(plan.trajectory):
                kept = np.linspace(0, len(plan.trajectory) - 1, PLAN_POINTS).round().astype(int)
                points = plan.trajectory[kept]
        target = (math.nan, math.nan) if goal is None else goal
        self._moments.append((time, *robot, *command, *target, step_seconds))
        self._people.append(dict(people))
        self._beliefs.append(beliefs)
        self._plans.append(points)
        self._statuses.append(status)

    def trial(self) -> Trial:
        """What has been recorded so far, without scores."""
        everybody = dict.fromkeys(person for present in self._people for person in present)
        columns = {person: column for column, person in enumerate(everybody)}
        people = np.full((len(self._people), len(columns), 2), np.nan)
        gives_way = np.full(people.shape[:2], np.nan, np.float32)
        for step, (present, beliefs) in enumerate(zip(self._people, self._beliefs, strict=True)):
            if present:
                people[step, [columns[person] for person in present]] = list(present.values())
            for person in beliefs.keys() & columns.keys():
                gives_way[step, columns[person]] = beliefs[person]
        moments = np.array(self._moments, float).reshape(-1, 10)
        return Trial(
            *self._labels,
            times=moments[:, 0],
            robot=moments[:, 1:5],
            commands=moments[:, 5:7],
            goals=moments[:, 7:9],
            names=tuple(map(str, columns)),
            people=people,
            gives_way=gives_way,
            plans=np.array(self._plans, float).reshape(-1, PLAN_POINTS, 2),
            statuses=tuple(self._statuses),
            step_seconds=moments[:, 9],
            walls=self._walls,
        )


def is_over(world: World) -> bool:
    """Whether the robot has arrived or its time is up, unless the world has rules of its own."""
    if hasattr(world, "finished"):
        return bool(world.finished)
    arrived = math.dist(world.robot[:2], world.goal) <= world.settings.goal_tolerance
    return arrived or world.time >= world.time_limit - DT / 2


def conclude(recorder: Recorder, world: World) -> Trial:
    """Record the last state and score the trial. A world with `scores()` adds its own."""
    recorder.add(world.time, world.robot, world.people, world.goal)
    trial = recorder.trial()
    own = world.scores() if hasattr(world, "scores") else {}
    return replace(trial, scores=score(trial, world.settings.goal_tolerance) | own)


def drive_to_goal(world: World, planner: Method) -> Iterator[tuple[Plan, float]]:
    """Each step's plan and the seconds that it took, given before the world moves on."""
    odometry = [name for name in _keywords(planner) if hasattr(world, name)]
    latest: Any = {}
    while not is_over(world):
        time, robot, people, goal, obstacles = world.observe()
        messages = world.messages() if hasattr(world, "messages") else []
        rates = {name: getattr(world, name) for name in odometry}
        started = perf_counter()
        if hasattr(planner, "observe"):
            for message in messages:
                planner.observe(*message)
        elif people is None:  # Such a method sees the tracker's last message until the next.
            people = latest = messages[-1][1] if messages else latest
        plan = planner.step(time, robot, people, goal, obstacles, **rates)
        yield plan, perf_counter() - started
        world.advance(plan.linear, plan.angular, *([plan.lateral] if plan.lateral else []))


def _keywords(planner: Method) -> list[str]:
    """Those of `ODOMETRY` that the method's `step` takes."""
    parameters = inspect.signature(planner.step).parameters
    takes_all = any(entry.kind is entry.VAR_KEYWORD for entry in parameters.values())
    return [name for name in ODOMETRY if takes_all or name in parameters]


def run_trial(
    world: World, planner: Method, method: str, scenario: str, seed: int, reset: bool = True
) -> Trial:
    """Let `planner` drive until it arrives or its time is up. A contact does not end a trial."""
    recorder = Recorder(method, scenario, seed, world.settings, world.walls)
    if reset:
        planner.reset()
    for plan, seconds in drive_to_goal(world, planner):
        recorder.add(world.time, world.robot, world.people, world.goal, plan, seconds)
    return conclude(recorder, world)


def run_goals(
    world: World, planner: Method, method: str, scenario: str, seed: int, forget: bool = False
) -> Iterator[Trial]:
    """A trial for each of the world's goals. With `forget`, the method is reset before each."""
    yield run_trial(world, planner, method, scenario, seed)
    while hasattr(world, "next_goal") and world.next_goal():
        yield run_trial(world, planner, method, scenario, seed, reset=forget)
