"""The game behind one plan, thinned to what a picture needs."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.interface.plan import Plan

POINTS = 6  # of each trajectory
# How many are kept at even intervals, and how many of the heaviest among the rest.
SAMPLES = (20, 4)
CANDIDATES = (32, 16)


class Strategies(NamedTuple):
    """Positions are relative to the robot, and not turned. A weight of 1 is the nominal one."""

    samples: np.ndarray  # (players, samples, POINTS, 2), from where each one is now
    sample_weights: np.ndarray  # (players, samples), at the equilibrium
    means: np.ndarray  # (players, 2, POINTS, 2), of all samples: nominal, then at the equilibrium
    candidates: np.ndarray  # (candidates, POINTS, 2), the robot's
    candidate_weights: np.ndarray  # (candidates,)
    gives_way: np.ndarray  # (players,)
    costs: dict[str, float]

    @classmethod
    def of(cls, plan: Plan, position: Sequence[float]) -> "Strategies":
        samples, weights = np.empty((0, 0, POINTS, 2)), np.empty((0, 0))
        means, gives_way = np.empty((0, 2, POINTS, 2)), np.empty(0)
        if (players := plan.players) is not None and len(players.ids):
            now = np.repeat(players.histories[:, None, -1:], players.samples.shape[1], axis=1)
            paths = _thinned(np.concatenate([now, players.samples], axis=2))
            paths = paths + (players.origin - position)
            expected = np.einsum("ps,pstc->ptc", players.weights, paths)
            means, gives_way = np.stack([paths.mean(axis=1), expected], axis=1), players.gives_way
            kept = np.arange(len(paths))[:, None], _kept(players.weights, *SAMPLES)
            samples, weights = paths[kept], players.weights[kept] * paths.shape[1]
        candidates, shares = np.empty((0, POINTS, 2)), np.empty(0)
        if count := len(plan.candidate_weights):
            (chosen,) = _kept(plan.candidate_weights[None], *CANDIDATES)
            candidates = _thinned(plan.candidates[chosen]) - position
            shares = plan.candidate_weights[chosen] * count
        return cls(samples, weights, means, candidates, shares, gives_way, dict(plan.costs))

    def to_text(self, time: float) -> str:
        """As JSON, for a recorder in another process."""
        arrays = [
            [array.shape, array.astype(float).round(3).ravel().tolist()] for array in self[:-1]
        ]
        return json.dumps({"time": time, "arrays": arrays, "costs": self.costs})

    @classmethod
    def from_text(cls, text: str) -> tuple[float, "Strategies"]:
        content = json.loads(text)
        arrays = [np.reshape(values, shape) for shape, values in content["arrays"]]
        return content["time"], cls._make([*arrays, content["costs"]])


def stacked(rows: Sequence[Any], dtype: Any, absent: float = np.nan) -> np.ndarray:
    """Arrays of one rank and of any sizes as one, padded with `absent`. None is all absent."""
    shapes = [np.shape(row) for row in rows if row is not None]
    table: Any = np.full((len(rows), *np.max(shapes, axis=0)), absent, dtype)
    for index, row in enumerate(rows):
        if row is not None:
            table[(index, *map(slice, np.shape(row)))] = row
    return table


def _thinned(paths: np.ndarray) -> np.ndarray:
    return paths[..., np.linspace(0, paths.shape[-2] - 1, POINTS).round().astype(int), :]


def _kept(weights: np.ndarray, even: int, heavy: int) -> np.ndarray:
    """Indices for each row. The even ones are the same at each step, so they move smoothly."""
    spaced = np.unique(np.linspace(0, weights.shape[1] - 1, even).round().astype(int))
    rest = np.delete(np.arange(weights.shape[1]), spaced)
    heaviest = rest[np.sort(np.argsort(-weights[:, rest], axis=1)[:, :heavy], axis=1)]
    return np.hstack([np.tile(spaced, (len(weights), 1)), heaviest])
