"""What the node would have commanded at each moment of a recorded run.

The robot and the people move as they were recorded, so no command changes what comes next.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.benchmark.recorder import Recorder
from imsg_ros.benchmark.report.long_run import Part
from imsg_ros.data.linking import Linker
from imsg_ros.interface.plan import Plan, RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.replay.bag_source import BagPlayer
from imsg_ros.replay.slowing import Cause, cause_of, is_object
from imsg_ros.sensors.association import associate
from imsg_ros.sensors.detections import People
from imsg_ros.simulation.world import DT
from imsg_ros.support.errors import InputError

PART_STEPS = 600  # A trial has a column for everybody in it, so a long run is cut into parts.
PARTS_WITH_GAME = 10  # The players' strategies take about 6 MB a part in a crowd.
SHOWN_FOR = 0.5  # s after a person was last seen
WALL_CELL = 0.1  # m
WALL_STEPS = 10  # that a cell must be hit in, which passing legs are not
WALL_POINTS = 5000


class _ShownPeople:
    """The people as the tracker or the planner last saw them, under names that last."""

    def __init__(self) -> None:
        self._linker = Linker()
        self._seen: dict[Hashable, tuple[float, Any]] = {}

    def add(self, time: float, people: People) -> None:
        names = people.ids or self._linker.names(people.stamp, people.positions)
        for name, position in zip(names, people.positions, strict=True):
            if np.isfinite(position).all():
                self._seen[name] = time, position

    def at(self, time: float) -> dict[Hashable, Any]:
        self._seen = {k: seen for k, seen in self._seen.items() if time - seen[0] <= SHOWN_FOR}
        return {name: position for name, (_, position) in self._seen.items()}


class Step(NamedTuple):
    time: float  # the node's, but for its jumps back
    robot: RobotState  # where it was last known to be
    reports: list[People]  # since the last step
    goal: tuple[float, float] | None
    obstacles: np.ndarray
    path: np.ndarray | None
    plan: Plan
    seconds: float
    cause: Cause | None = None  # why it is slow, if it is


def steps(player: BagPlayer) -> Iterator[Step]:
    """Each step of the node's `Navigator`, from the first at which the robot's pose is known."""
    navigator, robot, last, shift = player.navigator, None, -np.inf, 0.0
    navigator.planner.reset()
    before = 0.0  # the last command's speed
    for time in player.ticks():
        started = perf_counter()
        plan = navigator.step()
        seconds = perf_counter() - started
        if time + shift <= last:
            shift = last + DT - time
        last, robot = time + shift, navigator.robot or robot
        if robot is not None:
            goal = None if navigator.goal is None else (navigator.goal[0], navigator.goal[1])
            reports = navigator.reports
            if navigator.planner.settings.finds_people:
                found = navigator.planner.people
                reports = [People(time, tuple(found), np.reshape([*found.values()], (-1, 2)))]
            seen = reports, goal, navigator.obstacles, navigator.path
            top, allowed = navigator.limits.max_speed, navigator.planner.settings.max_speed
            cause = cause_of(plan, robot, goal, before, top, allowed)
            yield Step(last, robot, *seen, plan, seconds, cause)
        before = plan.linear
    if robot is None:
        raise InputError(f"{player.topics['odom'][0]} cannot be used: {plan.reason}")


def trials(steps: Iterable[Step], settings: Settings, name: str) -> Iterator[Part]:
    """The run in parts of a minute."""
    shown, stream = _ShownPeople(), iter(steps)
    for part, first in enumerate(stream, 1):
        with_game = part <= PARTS_WITH_GAME
        recorder = Recorder(name, f"minute {part}", settings.seed, settings, strategies=with_game)
        hits: Counter[tuple[int, int]] = Counter()
        unreported, causes = [], []
        for step in chain([first], islice(stream, PART_STEPS - 1)):
            for report in step.reports:
                shown.add(step.time, report)
            people = shown.at(step.time)
            plan, others = _with_shown_names(step.plan, people)
            people |= others
            if step.cause:
                plan = replace(plan, reason=step.cause.reason(plan))
            recorder.add(step.time, step.robot, people, step.goal, plan, step.seconds)
            hits.update(_cells(step.obstacles, people))
            unreported.append(set(map(str, others)))
            causes.append(step.cause or Cause(""))
        cells = [cell for cell, count in hits.most_common(WALL_POINTS) if count >= WALL_STEPS]
        dots = np.reshape(cells, (-1, 1, 2)).repeat(2, axis=1) * WALL_CELL
        trial = recorder.trial()
        unseen = np.array([[each in own for each in trial.names] for own in unreported], bool)
        distances = np.linalg.norm(trial.people - trial.robot[:, None, :2], axis=-1)
        nearest = float(np.nanmin(distances[~unseen], initial=np.inf))
        yield Part(
            **vars(replace(trial, walls=dots, scores={"min_distance": nearest})),
            objects=tuple(filter(is_object, trial.names)),
            unseen=unseen,
            kinds=tuple(cause.kind for cause in causes),
            causes=np.array([cause.place for cause in causes]),
        )


def _with_shown_names(plan: Plan, people: dict[Hashable, Any]) -> tuple[Plan, dict[Hashable, Any]]:
    """The plan with its players under the names that are shown, and the places of the rest.

    The planner names people without ids in its own way, so they are matched by place. The rest
    are moving objects, and people whom it remembers or has found in a scan.
    """
    players = plan.players
    if players is None:
        return plan, {}
    here, ids = players.origin + players.histories[:, -1], list(players.ids)
    rows = [row for row, name in enumerate(ids) if name not in people and not is_object(name)]
    free = [name for name in people if name not in ids]
    if rows and free:
        places = np.array([people[name] for name in free])
        for row, column in zip(*associate(here[rows], places, np.ones(len(rows))), strict=True):
            ids[rows[row]] = free[column]
    others: dict[Hashable, Any] = {}
    for row, name in enumerate(ids):
        if name not in people:  # A long object is several players of one name.
            ids[row] = (
                f"{name}, part {players.ids[: row + 1].count(name)}" if name in others else name
            )
            others[ids[row]] = here[row]
    return replace(plan, players=replace(players, ids=tuple(ids))), others


def _cells(obstacles: np.ndarray, people: dict[Hashable, Any]) -> set[tuple[int, int]]:
    if not len(obstacles):
        return set()
    cells = np.unique(np.rint(obstacles[:: 1 + len(obstacles) // WALL_POINTS] / WALL_CELL), axis=0)
    if people:
        cells = cells[cdist(cells * WALL_CELL, list(people.values())).min(axis=1) > 0.5]
    return set(map(tuple, cells.tolist()))
