"""Following people through a recording's detections, where the tracker gave no usable ids."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from imsg_ros.data.cleaning import JUMP_SPEED, LONG_GAP, MAX_COORDINATE
from imsg_ros.sensors.association import associate
from imsg_ros.sensors.detections import People

GATE = 0.5  # m from where a person is expected, besides how far they may have gone
SMOOTHING = 0.3  # s; it steadies the expectation, and never reaches the positions returned


@dataclass
class _Walker:
    name: str
    time: float
    position: np.ndarray
    velocity: np.ndarray | None = None

    def expected(self, time: float) -> np.ndarray:
        return self.position + (0 if self.velocity is None else self.velocity) * (time - self.time)

    def gate(self, time: float) -> float:
        return GATE + (time - self.time) * (JUMP_SPEED / 2 if self.velocity is None else 1.0)

    def move(self, time: float, position: np.ndarray) -> None:
        if time > self.time:
            velocity = (position - self.position) / (time - self.time)
            if self.velocity is not None:
                share = min((time - self.time) / SMOOTHING, 1.0)
                velocity = self.velocity + share * (velocity - self.velocity)
            self.time, self.position, self.velocity = time, position, velocity


def link(reports: Sequence[People], keep_ids: bool) -> tuple[list[str], np.ndarray, np.ndarray]:
    """Every detection's person, time and position, from messages in order of time."""
    times = np.repeat([each.stamp for each in reports], [len(e.positions) for e in reports])
    positions = np.concatenate([each.positions for each in reports])
    if keep_ids:
        return [str(name) for each in reports for name in each.ids or ()], times, positions
    linker = Linker()
    names = [name for each in reports for name in linker.names(each.stamp, each.positions)]
    return names, times, positions


def ids_follow_people(reports: Sequence[People]) -> bool:
    """Not if they are missing, nor if they number each message's detections or never repeat."""
    last: dict[object, tuple[float, list[float]]] = {}
    rows = jumps = 0
    for people in reports:
        if people.ids is None:
            return False
        for name, (x, y) in zip(people.ids, people.positions.tolist(), strict=True):
            time, (old_x, old_y) = last.get(name, (people.stamp, [x, y]))
            jumps += np.hypot(x - old_x, y - old_y) > GATE + JUMP_SPEED * (people.stamp - time)
            last[name], rows = (people.stamp, [x, y]), rows + 1
    return jumps <= max(2, rows / 10) and len(last) < max(rows, 2)


class Linker:
    """Numbers the people in messages that come in order of time."""

    def __init__(self) -> None:
        self._walkers: list[_Walker] = []
        self._numbers = count(1)

    def names(self, stamp: float, positions: np.ndarray) -> list[str]:
        """A name for each position; an empty one where that is not finite."""
        walkers = [each for each in self._walkers if abs(stamp - each.time) <= LONG_GAP + 1e-6]
        usable = np.flatnonzero((np.abs(positions) < MAX_COORDINATE).all(axis=1))
        expected = np.reshape([walker.expected(stamp) for walker in walkers], (-1, 2))
        gates = np.array([walker.gate(stamp) for walker in walkers])
        known, detected = associate(expected, positions[usable], gates)
        paired = {row: walkers[each] for each, row in zip(known, usable[detected], strict=True)}
        for row in usable:
            if row not in paired:
                paired[row] = _Walker(str(next(self._numbers)), stamp, positions[row])
                walkers.append(paired[row])
            paired[row].move(stamp, positions[row])
        self._walkers = walkers
        return [paired[row].name if row in paired else "" for row in range(len(positions))]
