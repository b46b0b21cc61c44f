"""A goal for a run that was driven by hand: further along where the robot went."""

import math
from bisect import bisect_right
from itertools import accumulate
from types import SimpleNamespace
from typing import Any

from imsg_ros.data.formats.bag.reader import Bag

LOOK_AHEAD = 5.0  # m
SPACING = 0.5  # m


class RecordedRoute:
    def __init__(self, bag: Bag, odometry: str) -> None:
        self._times: list[float] = []
        self._points: list[tuple[float, float]] = []
        self._frame, self._passed = "", 0
        last = None
        for entry in bag.entries([odometry]):
            position = entry.message.pose.pose.position
            if math.isfinite(position.x + position.y):
                last, self._frame = (position.x, position.y), entry.message.header.frame_id
                if not self._points or math.dist(last, self._points[-1]) >= SPACING:
                    self._times.append(entry.time)
                    self._points.append(last)
        self._points += [last] if last else []

    def advance(self, recorded: float) -> None:
        """The robot is where it was at this time of the recorder's."""
        self._passed = max(bisect_right(self._times, recorded) - 1, 0)

    def goal(self) -> Any:
        """The farthest point ahead that the route leads to nearly straight: no corner is cut.

        It has the fields of a `geometry_msgs/PoseStamped`, and leaves the heading free.
        """
        ahead = self._points[self._passed : self._passed + 1 + round(LOOK_AHEAD / SPACING)]
        lengths = accumulate(map(math.dist, ahead, ahead[1:]), initial=0.0)
        reached = [
            point
            for point, length in zip(ahead, lengths, strict=False)
            if math.dist(ahead[0], point) >= length - SPACING
        ]
        if not reached:
            return None
        x, y = reached[-1]
        return SimpleNamespace(
            header=SimpleNamespace(frame_id=self._frame, stamp=SimpleNamespace(sec=0, nanosec=0)),
            pose=SimpleNamespace(
                position=SimpleNamespace(x=x, y=y, z=0.0),
                orientation=SimpleNamespace(x=0.0, y=0.0, z=0.0, w=0.0),
            ),
        )
