"""The commands that have been sent, and what the base will have made of them."""

from collections import deque

import numpy as np

from imsg_ros.interface.limits import FASTEST, FASTEST_TURN
from imsg_ros.robot.motion_model import STEP, BaseState, KinematicLimits, Twist, advance, reachable

STALE_SECONDS = 0.5  # after which the last command is no guide
UNMODELLED_LAG = 0.3  # s by which a base may trail its commands, beyond its delay


class CommandHistory:
    """They are kept as they were planned, before any fault of the base is made up for."""

    def __init__(self) -> None:
        self._sent: deque[tuple[float, Twist]] = deque(maxlen=200)
        self._believed = Twist(FASTEST, FASTEST_TURN, FASTEST)

    def add(self, time: float, command: Twist) -> None:
        self._sent.append((time, command))

    def period(self, time: float) -> float:
        """The seconds of acceleration that the next command may ask for: at most a step."""
        elapsed = time - self._sent[-1][0] if self._sent else STEP
        return elapsed if 0 < elapsed < STEP - 1e-6 else STEP

    def believe(self, measured: Twist, limits: KinematicLimits) -> Twist:
        """The odometry's twist. Past the limits, only as far as the base could have sped up."""
        tops = limits.speed, limits.turn_rate, limits.lateral_speed
        rates = limits.acceleration, limits.turn_acceleration, limits.acceleration
        bounds = np.maximum(tops, np.abs(self._believed) + STEP * np.array(rates))
        bounds = np.minimum(bounds, (FASTEST, FASTEST_TURN, FASTEST))
        self._believed = Twist(*np.clip(measured, -bounds, bounds).tolist())
        return self._believed

    def carry(
        self, time: float, state: BaseState, limits: KinematicLimits, delay: float
    ) -> BaseState:
        """The state `delay` later, once the commands in flight have acted."""
        sent = self._sent
        if sent and time - sent[-1][0] >= STALE_SECONDS:
            sent.clear()
        while len(sent) > 1 and sent[1][0] + delay < time - 1e-6:
            sent.popleft()
        command, since = state.twist, time
        for sent_at, following in (*sent, (time, Twist())):
            while sent_at + delay > since + 1e-6:
                seconds = min(sent_at + delay - since, STEP)
                state, since = advance(state, command, limits, seconds), since + seconds
            command = following
        return state

    def follow_on(self, twist: Twist, limits: KinematicLimits) -> Twist:
        """What the next command starts from: the last, as far as lag explains the base's `twist`.

        Starting from the measurement would count the lag at each step, and brake far too softly.
        """
        return reachable(twist, self._sent[-1][1], limits, UNMODELLED_LAG) if self._sent else twist
