"""What the planner would have commanded at each moment of a recorded run.

The robot and the people move as they were recorded, so no command changes what comes next.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from time import perf_counter
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.benchmark.runner import Recorder
from imsg_ros.benchmark.trial import Trial
from imsg_ros.data.linking import Linker
from imsg_ros.planning.plan import Plan
from imsg_ros.replay.bag_source import Snapshot
from imsg_ros.sensors.association import associate
from imsg_ros.sensors.detections import People

if TYPE_CHECKING:
    from imsg_ros.planning.planner import Planner

PART_STEPS = 600  # A trial has a column for everybody in it, so a long run is cut into parts.
SHOWN_FOR = 0.5  # s after a person was last seen
WALL_CELL = 0.1  # m
WALL_STEPS = 10  # that a cell must be hit in, which passing legs are not
WALL_POINTS = 5000


class _ShownPeople:
    """The people as the tracker last saw them, under names that last."""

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


def replay(moments: Iterable[Snapshot], planner: "Planner", name: str) -> Iterator[Trial]:
    """The run in parts of a minute."""
    planner.reset()
    shown, stream = _ShownPeople(), iter(moments)
    for part, first in enumerate(stream, 1):
        recorder = Recorder(name, f"minute {part}", planner.settings.seed, planner.settings)
        hits: Counter[tuple[int, int]] = Counter()
        for moment in chain([first], islice(stream, PART_STEPS - 1)):
            started = perf_counter()
            plan = _step(planner, moment)
            seconds = perf_counter() - started
            for report in moment.reports:
                shown.add(moment.time, report)
            people = shown.at(moment.time)
            plan = _with_shown_names(plan, people)
            recorder.add(moment.time, moment.robot, people, moment.goal, plan, seconds)
            hits.update(_cells(moment.obstacles, people))
        cells = [cell for cell, count in hits.most_common(WALL_POINTS) if count >= WALL_STEPS]
        dots = np.reshape(cells, (-1, 1, 2)).repeat(2, axis=1) * WALL_CELL
        trial = recorder.trial()
        distances = np.linalg.norm(trial.people - trial.robot[:, None, :2], axis=-1)
        nearest = float(np.nanmin(distances, initial=np.inf))
        yield replace(trial, walls=dots, scores={"min_distance": nearest})


def _step(planner: "Planner", moment: Snapshot) -> Plan:
    for report in moment.reports:
        planner.observe(report.stamp, report.for_planner())
    goal = None if moment.stop else moment.goal
    plan = planner.step(moment.time, moment.robot, None, goal, moment.obstacles, moment.path)
    return moment.stop or plan


def _with_shown_names(plan: Plan, people: dict[Hashable, Any]) -> Plan:
    """The planner names people without ids in its own way, so its beliefs are matched by place."""
    players = plan.players
    if players is None or not people or people.keys() >= set(players.ids):
        return plan
    here = players.origin + players.histories[:, -1]
    pairs = associate(here, np.array(list(people.values())), np.ones(len(here)))
    names, shown = dict(zip(*pairs, strict=True)), list(people)
    ids = tuple(shown[names[row]] if row in names else None for row in range(len(here)))
    return replace(plan, players=replace(players, ids=ids))


def _cells(obstacles: np.ndarray | None, people: dict[Hashable, Any]) -> set[tuple[int, int]]:
    if obstacles is None:
        return set()
    cells = np.unique(np.rint(obstacles[:: 1 + len(obstacles) // WALL_POINTS] / WALL_CELL), axis=0)
    if people:
        cells = cells[cdist(cells * WALL_CELL, list(people.values())).min(axis=1) > 0.5]
    return set(map(tuple, cells.tolist()))
