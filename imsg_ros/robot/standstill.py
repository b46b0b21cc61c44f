"""Notices an axis that is told to move and does not. A fit learns nothing from such a base."""

import math

from imsg_ros.robot.fit import MAX_DELAY

IGNORED = 1 / 3  # of the distance asked for; a base that goes less far has not obeyed


class Standstill:
    def __init__(self, distance: float) -> None:
        """`distance` is the least that is neither noise nor drift."""
        self._distance = distance
        self.restart(0.0)

    def restart(self, travel: float) -> None:
        self._rest = self._start = travel
        self._asked = self._waited = 0.0

    def has_moved(self, travel: float) -> bool:
        """Whether it has gone the distance since it last did."""
        moved = abs(travel - self._rest) > self._distance
        if moved:
            self.restart(travel)
        return moved

    def is_ignored(self, dt: float, command: float, travel: float, acceleration: float) -> bool:
        """Whether commands of one sign have gone unanswered for longer than any delay."""
        if command == 0 or command * self._asked < 0:
            self._start, self._asked, self._waited = travel, 0.0, 0.0
            return False
        self._waited += dt
        self._asked += math.copysign(min(abs(command), acceleration * self._waited), command) * dt
        obeyed = (travel - self._start) * self._asked > IGNORED * self._asked**2
        in_flight = abs(command) * MAX_DELAY
        overdue = abs(self._asked) > max(self._distance, in_flight + self._distance / 2)
        return overdue and self._waited > MAX_DELAY and not obeyed
