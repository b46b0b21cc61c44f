"""From the velocity that was planned to the command that gets it from a faulty base."""

import math

from imsg_ros.robot.response import Response

NEARLY = 0.93  # of a limit; a plan this near is at it
PROBE = 6  # times the axis' resolution: how far a command goes past a limit that was found


class Compensator:
    """For one axis. With no fault found, the command is the plan."""

    def __init__(self, resolution: float) -> None:
        self._probe = PROBE * resolution
        self.probes_fully = False  # at the cap, ask for all that the settings allow
        self.restart()

    def restart(self) -> None:
        self._planned = self._lead = self._owed = 0.0

    def command(
        self, planned: float, dt: float, moved: float, found: Response, latency: float
    ) -> float:
        """`dt` has passed since the last, and the base has `moved` so far in that time."""
        command = self._past_limits(planned, dt, found) / found.gain
        self._planned = planned
        if not 0 < abs(command) < found.dead_band:
            self._owed = 0.0
            return command
        # Inside the dead band, pulse at its edge whenever the base has fallen behind the plan.
        shortest = found.dead_band * (dt + latency)
        self._owed = min(max(self._owed + planned * dt - moved, -shortest), shortest)
        behind = self._owed * math.copysign(1, planned) > shortest / 2
        return math.copysign(found.dead_band, planned) if behind else command

    def _past_limits(self, planned: float, dt: float, found: Response) -> float:
        """Ask for a little more than a limit that was found, or its end would never be seen."""
        change = planned - self._planned
        limited = math.isfinite(found.rise if change > 0 else found.fall)
        at_limit = limited and abs(change) > NEARLY * dt * min(found.rise, found.fall)
        if at_limit and change * self._lead >= 0:
            self._lead = min(max(self._lead + change / 2, -2 * self._probe), 2 * self._probe)
        else:
            self._lead = 0.0
        # A plan falls short of its top speed by a little, which is a large share of a low cap.
        if abs(planned) >= max(min(NEARLY * found.cap, found.cap - self._probe / 2), found.cap / 2):
            return math.copysign(
                math.inf if self.probes_fully else found.cap + self._probe, planned
            )
        command = planned + self._lead
        return command if command * planned > 0 else 0.0
