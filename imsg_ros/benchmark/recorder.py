"""Collects a run, one moment at a time, into a `Trial`."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from imsg_ros.benchmark.strategies import Strategies, stacked
from imsg_ros.benchmark.trial import Trial
from imsg_ros.interface.plan import Plan
from imsg_ros.interface.settings import Settings
from imsg_ros.sensors.association import associate

PLAN_POINTS = 8
DRAWN = ("samples", "sample_weights", "means", "candidates", "candidate_weights")
FARTHEST = 1e4  # m from the robot, which 16 bits still hold


class Recorder:
    """With `strategies`, it also keeps the game behind each plan, which is far larger."""

    def __init__(
        self,
        method: str,
        scenario: str,
        seed: int,
        settings: Settings,
        walls: np.ndarray | None = None,
        strategies: bool = False,
    ) -> None:
        self._labels = (method, scenario, seed, settings.robot_radius, settings.person_radius)
        self._footprint = settings.footprint
        self._walls = np.reshape([] if walls is None else walls, (-1, 2, 2))
        self._keeps_strategies = strategies
        self._moments: list[tuple[float, ...]] = []
        self._people: list[dict[Hashable, Sequence[float]]] = []
        self._beliefs: list[dict[Hashable, float]] = []
        self._plans: list[np.ndarray] = []
        self._statuses: list[str] = []
        self._games: list[Strategies | None] = []
        self._players: list[list[Hashable]] = []

    def add(
        self,
        time: float,
        robot: Sequence[float],
        people: Mapping[Hashable, Sequence[float]],
        goal: Sequence[float] | None,
        plan: Plan | None = None,
        step_seconds: float = math.nan,
        command: tuple[float, float] = (0.0, 0.0),
        strategies: Strategies | None = None,
    ) -> None:
        """Record a state and the answer to it: a `plan`, or where that is unknown a `command`.

        `strategies` is for a plan that was made in another process, and came without its game.
        """
        status, beliefs, points = "", {}, np.full((PLAN_POINTS, 2), np.nan)
        if plan is not None:
            command = (plan.linear, plan.angular)
            status = plan.status.value + (f": {plan.reason}" if plan.reason else "")
            if plan.players is not None:
                beliefs = dict(zip(plan.players.ids, plan.players.gives_way.tolist(), strict=True))
            if len(plan.trajectory):
                kept = np.linspace(0, len(plan.trajectory) - 1, PLAN_POINTS).round().astype(int)
                points = plan.trajectory[kept]
            if self._keeps_strategies and strategies is None:
                strategies = Strategies.of(plan, robot[:2])
        players = []
        if strategies is not None:
            players = _who(strategies.means[:, 0, 0] + robot[:2], people)
            beliefs = dict(zip(players, strategies.gives_way.tolist(), strict=True)) | beliefs
        target = (math.nan, math.nan) if goal is None else goal[:2]
        self._moments.append((time, *robot, *command, *target, step_seconds))
        self._people.append(dict(people))
        self._beliefs.append(beliefs)
        self._plans.append(points)
        self._statuses.append(status)
        self._games.append(strategies)
        self._players.append(players)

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
            footprint=self._footprint,
            **self._strategies(columns),
        )

    def _strategies(self, columns: Mapping[Hashable, int]) -> dict[str, Any]:
        games = self._games
        if not any(game and (game.samples.size or game.candidates.size) for game in games):
            return {}
        fields: dict[str, Any] = {}
        for name in DRAWN:
            table = stacked([game and getattr(game, name) for game in games], float)
            fields[name] = table.clip(-FARTHEST, FARTHEST).astype(np.float16)
        players = [[columns.get(person, -1) for person in step] for step in self._players]
        names = tuple(dict.fromkeys(name for game in games if game for name in game.costs))
        costs = [game and [game.costs.get(name, math.nan) for name in names] for game in games]
        return fields | {
            "players": stacked(players, np.int32, -1),
            "cost_names": names,
            "costs": stacked(costs, np.float32),
        }


def _who(places: np.ndarray, people: Mapping[Hashable, Sequence[float]]) -> list[Hashable]:
    """Who is at each place, or None. The planner may know them by other names."""
    names, positions = list(people), np.reshape(list(people.values()), (-1, 2))
    pairs = dict(zip(*associate(places, positions, np.ones(len(places))), strict=True))
    return [names[pairs[row]] if row in pairs else None for row in range(len(places))]
