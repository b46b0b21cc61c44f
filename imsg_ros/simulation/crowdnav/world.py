"""A CrowdNav++ episode as a `World`: the base steps at 10 Hz, the humans and the judge at 4 Hz.

A human who replaces another has a new id; in the original they inherit the old one.
"""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from imsg_ros.interface.plan import RobotState
from imsg_ros.interface.settings import Settings
from imsg_ros.simulation.crowdnav.episode import ROBOT_RADIUS, STEP, TIME_LIMIT, Episode
from imsg_ros.simulation.mobile_base import SimulatedBase
from imsg_ros.simulation.world import DT, Observation, People, WorldWithBase, named

LARGEST_HUMAN = 0.5  # m; a planner is not told anybody's own radius


class CrowdNavWorld(WorldWithBase):
    time_limit = TIME_LIMIT

    def __init__(self, seed: int, base: Settings) -> None:
        self.settings = replace(
            base,
            robot_radius=ROBOT_RADIUS,
            goal_tolerance=ROBOT_RADIUS,
            person_radius=LARGEST_HUMAN,
        )
        self.episode = Episode(seed)
        (x, y), (to_x, to_y) = self.episode.robot.tolist(), self.episode.goal.tolist()
        self.goal = (to_x, to_y)
        # The original's robot has no heading, so ours need not begin with a turn.
        start = RobotState(x, y, math.atan2(to_y - y, to_x - x), 0.0)
        self.base = SimulatedBase(self.settings, start)
        self.time = 0.0
        self._messages: list[tuple[float, People]] = []
        self._report()

    @property
    def finished(self) -> bool:
        return bool(self.episode.outcome)

    @property
    def people(self) -> People:
        episode = self.episode
        moved = (self.time - episode.time) * episode.future(1)[0].velocities
        return named(episode.ids.tolist(), episode.now.positions + moved)

    @property
    def gives_way(self) -> dict[Hashable, bool]:
        return dict.fromkeys(self.episode.ids.tolist(), False)

    def observe(self) -> Observation:
        """Without people: they come through `messages`."""
        return Observation(self.time, self.robot, None, self.goal)

    def messages(self) -> list[tuple[float, People]]:
        messages, self._messages = self._messages, []
        return messages

    def advance(self, linear: float, angular: float, lateral: float = 0.0) -> None:
        before = np.array(self.robot[:2])
        after = np.array(self.base.advance(linear, angular, lateral)[:2])
        self.time = round(self.time + DT, 9)
        since = self.time - (self.episode.time + STEP)
        if since >= 0 and not self.finished:
            self.episode.advance(after + (before - after) * since / DT)
            self._report()

    def scores(self) -> dict[str, float]:
        return self.episode.scores()

    def _report(self) -> None:
        in_range, ids, motion = self.episode.sensed
        self.last_report = named(ids[in_range].tolist(), motion.positions[in_range])
        self._messages.append((self.episode.time, self.last_report))
