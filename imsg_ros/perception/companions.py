"""Who walks with the robot.

A companion follows each step that the robot takes away from them, so making room would never end.
But at first a stranger who happens to go the same way looks just like one. So whoever keeps pace
is only left less room, and counts as giving way after staying close for seconds.
"""

import numpy as np

from imsg_ros.perception.person_tracker import VELOCITY_SECONDS, TrackedPeople
from imsg_ros.support.polyline import norms

REACH = 1.2  # m of gap
SAME_PACE = 0.4  # m/s between the two velocities
JOINING_SECONDS, LEAVING_SECONDS = 0.5, 0.5
SPREAD_SHARE = 0.2  # the share of their forecast's spread that is still allowed for
CLOSE, PROVEN_SECONDS = 0.5, 1.4  # m of gap, and for how long
LEAVING_RATE = 3.0  # at which those seconds are taken back


class Companions:
    def __init__(self, dt: float) -> None:
        self._dt = dt
        self._scores: dict[int, tuple[float, float]] = {}  # by track: pace, and seconds close
        self._time = -np.inf

    def update(
        self,
        time: float,
        position: np.ndarray,
        history: np.ndarray,
        radius: float,
        crowd: TrackedPeople,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Factors on the people's spreads, and who gives way.

        `history` is the robot's own, relative to its `position`.
        """
        elapsed, self._time = min(time - self._time, LEAVING_SECONDS), time
        rows = min(max(round(VELOCITY_SECONDS / self._dt), 1), len(history) - 1)
        velocity = -history[-1 - rows] / (rows * self._dt)  # as late as a person's
        gaps = norms(crowd.positions - position) - crowd.radii - radius
        keeps_pace = norms(crowd.velocities - velocity) < SAME_PACE
        driven = elapsed * float(norms(velocity) > SAME_PACE)
        factors, proven, scores = np.ones(len(gaps)), np.zeros(len(gaps), bool), {}
        for index in ((gaps < REACH) & crowd.is_person).nonzero()[0].tolist():
            track_id = int(crowd.track_ids[index])
            pace, close = self._scores.get(track_id, (0.0, 0.0))
            pace += driven / JOINING_SECONDS if keeps_pace[index] else -elapsed / LEAVING_SECONDS
            stays = keeps_pace[index] and gaps[index] < CLOSE
            close += driven if stays else -LEAVING_RATE * elapsed
            pace, close = min(max(pace, 0.0), 1.0), min(max(close, 0.0), PROVEN_SECONDS + 1)
            scores[track_id] = pace, close
            factors[index], proven[index] = 1 - (1 - SPREAD_SHARE) * pace, close >= PROVEN_SECONDS
        self._scores = scores
        return factors, proven
