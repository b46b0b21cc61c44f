"""Allows for the robot's motion while a laser sweeps.

Drivers disagree on whether a stamp is a sweep's start or its end, and on the order of the beams. So
each timing is tried, and the one under which the scans of a turning robot agree best is taken.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from imsg_ros.perception.view import Scan
from imsg_ros.robot.trail import Trail

# Sweeps from the stamp to the middle beam, and 1 for anticlockwise. ROS prescribes the first.
TIMINGS = ((0.5, 1), (0.5, -1), (-0.5, 1), (-0.5, -1), (0.0, 0))
TELLING_TURN = 0.025  # rad by which two sweeps' turns must differ, to tell the timings apart
TRIAL_PERIOD = 0.4  # s
TRIED_HITS, AGREEMENT = 150, 0.05  # of a scan; and m from a hit of the other
CLEAR_LEAD, FADING = 20.0, 0.9  # hits by which the best timing must lead; what a trial leaves
LEFT_OVER = 0.25  # of the turn, as an error that remains once the timing is known
COMPARED = 0.8  # s for which a scan is compared with later ones
LONGEST_SWEEP = 0.2  # s, which a laser that states none may take


class _Swept(NamedTuple):
    scan: Scan
    poses: list[
        tuple[float, float, float]
    ]  # the robot's: a sweep before the stamp, at it, after it

    def turn(self, middle: float = 0.5) -> float:
        start, end = self.poses[1:] if middle > 0 else self.poses[:2]
        return math.remainder(end[2] - start[2], math.tau)

    def placed(self, middle: float, direction: int) -> Scan:
        """As if all beams were sent from where the middle one was."""
        scan, turn, fan = self.scan, self.turn(middle), self.scan.fan
        here, there = (complex(*self.poses[row][:2]) for row in (1, 1 + round(2 * middle)))
        eye = (here + there) / 2 + (complex(fan.x, fan.y) - here) * np.exp(1j * turn * middle)
        sights = (scan.points - fan.origin) @ (1, 1j)
        shares = np.angle(sights * np.exp(-1j * fan.yaw)) / max(fan.fov, 1e-9)
        hits = eye + sights * np.exp(1j * turn * (middle + direction * shares.clip(-0.5, 0.5)))
        return scan._replace(
            stamp=scan.stamp + middle * scan.sweep,
            points=hits[:, None].view(float),
            fan=fan._replace(x=eye.real, y=eye.imag, yaw=fan.yaw + turn * middle),
        )


class Sweep:
    """One laser's timing."""

    def __init__(self) -> None:
        self._scores = np.array([CLEAR_LEAD / 2, 0, 0, 0, 0])
        self._recent: deque[_Swept] = deque(maxlen=8)
        self._tried = -math.inf
        self._turns: list[tuple[float, float]] = []  # stamps and angles

    def correct(self, scan: Scan, trail: Trail, speed: float, period: float) -> tuple[Scan, float]:
        """The scan with each hit in its place, and the angle by which they may still be off."""
        seconds = scan.sweep or min(period, LONGEST_SWEEP)
        swept = _Swept(scan, [trail.pose_at(scan.stamp + n * seconds, speed) for n in (-1, 0, 1)])
        turns = swept.turn(0.5), swept.turn(-0.5)
        self._turns = [each for each in self._turns if scan.stamp - each[0] < COMPARED]
        # It is compared with scans of a turn the other way too, and then their errors add up.
        opposed = [abs(old) for _, old in self._turns if old * turns[0] < 0]
        turn = max(map(abs, turns)) + max(opposed, default=0.0)
        self._turns += [(scan.stamp, each) for each in turns]
        if not scan.sweep:
            return scan, turn
        if math.isfinite(period):  # The trail may not reach back before the first scan.
            self._recent.append(swept)
        other = max(self._recent or [swept], key=lambda old: abs(old.turn(-0.5) - turns[1]))
        is_telling = abs(other.turn(-0.5) - turns[1]) > TELLING_TURN
        if is_telling and scan.stamp - self._tried > TRIAL_PERIOD:
            self._tried = scan.stamp
            self._scores = FADING * self._scores + [_agreeing(swept, other, t) for t in TIMINGS]
        second, best = np.sort(self._scores)[-2:]
        placed = swept.placed(*TIMINGS[self._scores.argmax()])
        return placed, turn * (LEFT_OVER if best - second > CLEAR_LEAD else 1.0)


def _agreeing(first: _Swept, second: _Swept, timing: tuple[float, int]) -> int:
    tried, hits = (each.placed(*timing).points for each in (first, second))
    tree = KDTree(hits, balanced_tree=False, compact_nodes=False)
    distances = tree.query(tried[:: 1 + len(tried) // TRIED_HITS], distance_upper_bound=AGREEMENT)[
        0
    ]
    return int(np.isfinite(distances).sum())
