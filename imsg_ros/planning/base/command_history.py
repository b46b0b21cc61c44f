"""The commands that have been sent, and what the base will have made of them."""

from collections import deque
from typing import NamedTuple

from imsg_ros.planning.base.monitor import BaseMonitor
from imsg_ros.planning.motion_model import (
    STEP,
    BaseState,
    KinematicLimits,
    Twist,
    advance,
    reachable,
)
from imsg_ros.planning.plan import RobotState
from imsg_ros.planning.settings import Settings

STALE_SECONDS = 0.5  # after which the last command is no guide
UNMODELLED_LAG = 0.3  # s by which a base may trail its commands, beyond its delay

Rates = tuple[float | None, float | None]  # the odometry's turn rate and lateral speed, if known


class Prediction(NamedTuple):
    """What a new command will find when it takes effect."""

    start: BaseState  # relative to where the robot is now, and not turned
    delay: float  # s until then
    limits: KinematicLimits
    note: str = ""  # for `Plan.reason`, if the base is not what the settings say


class CommandHistory:
    def __init__(self) -> None:
        self._sent: deque[tuple[float, Twist]] = deque(maxlen=200)  # as they were planned
        self._monitor = BaseMonitor()

    def predict(
        self, time: float, robot: RobotState, rates: Rates, settings: Settings
    ) -> Prediction:
        """Carry the measured state through the commands in flight."""
        monitor, sent = self._monitor, self._sent
        monitor.configure(settings)
        measured = Twist(*monitor.observe(time, robot[:3], (robot.speed, *rates)))
        limits, delay = KinematicLimits.of(monitor.limits), monitor.limits.command_delay
        if sent and time - sent[-1][0] >= STALE_SECONDS:
            sent.clear()
        while len(sent) > 1 and sent[1][0] + delay < time - 1e-6:
            sent.popleft()
        state = BaseState(0.0, 0.0, robot.yaw, _within(measured, KinematicLimits.of(settings)))

        command, since = state.twist, time
        for sent_at, following in (*sent, (time, Twist())):
            while sent_at + delay > since + 1e-6:
                seconds = min(sent_at + delay - since, STEP)
                state, since = advance(state, command, limits, seconds), since + seconds
            command = following
        # The next command follows on from the last, as far as lag explains the measurement.
        # Starting from the measurement would count the lag at each step, and brake far too softly.
        if sent:
            state = state._replace(
                twist=reachable(state.twist, sent[-1][1], limits, UNMODELLED_LAG)
            )
        return Prediction(state, delay, limits, monitor.note)

    def send(self, time: float, wanted: Twist, prediction: Prediction) -> Twist:
        """The command to publish: within the limits, however often steps come, and remembered."""
        elapsed = time - self._sent[-1][0] if self._sent else STEP
        seconds = elapsed if 0 < elapsed < STEP - 1e-6 else STEP
        command = reachable(prediction.start.twist, wanted, prediction.limits, seconds)
        self._sent.append((time, command))
        return Twist(*self._monitor.send(command))

    def halt(self) -> None:
        """The robot was told to stop, outside `send`."""
        self._sent.clear()
        self._monitor.halt()


def _within(twist: Twist, limits: KinematicLimits) -> Twist:
    return reachable(Twist(), twist, limits, 1e9)
