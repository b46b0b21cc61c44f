"""Who walks with the robot.

A companion follows each step that the robot takes away from them, so avoiding them would never
end. But keeping pace shows that they watch the robot, so they count as giving way.
"""

import numpy as np

from imsg_ros.planning.scene.person_tracker import VELOCITY_SECONDS, TrackedPeople
from imsg_ros.planning.scene.polyline import norms

REACH = 1.2  # m of gap
SAME_PACE = 0.4  # m/s between the two velocities
JOINING_SECONDS, LEAVING_SECONDS = 0.4, 0.5
MOST_SCORE = 1.5  # so that one stumble does not end it


class Companions:
    def __init__(self, dt: float) -> None:
        self._dt = dt
        self._scores: dict[int, float] = {}  # by track; from 1 up, a companion
        self._time = -np.inf

    def update(
        self,
        time: float,
        position: np.ndarray,
        history: np.ndarray,
        radius: float,
        crowd: TrackedPeople,
    ) -> np.ndarray:
        """(people,) bool. `history` is the robot's own, relative to its `position`."""
        elapsed, self._time = min(time - self._time, LEAVING_SECONDS), time
        rows = min(max(round(VELOCITY_SECONDS / self._dt), 1), len(history) - 1)
        velocity = -history[-1 - rows] / (rows * self._dt)  # as late as a person's
        gaps = norms(crowd.positions - position) - crowd.radii - radius
        keeps_pace = norms(crowd.velocities - velocity) < SAME_PACE
        gain = elapsed / JOINING_SECONDS * float(norms(velocity) > SAME_PACE)
        found, scores = np.zeros(len(gaps), bool), {}
        for index in ((gaps < REACH) & crowd.is_person).nonzero()[0].tolist():
            track_id = int(crowd.track_ids[index])
            change = gain if keeps_pace[index] else -elapsed / LEAVING_SECONDS
            scores[track_id] = min(max(self._scores.get(track_id, 0.0) + change, 0.0), MOST_SCORE)
            found[index] = scores[track_id] >= 1
        self._scores = scores
        return found
