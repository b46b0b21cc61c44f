"""Whether a sensor can be trusted now: its silences, its stamps and its faults."""

import math
from collections import deque
from collections.abc import Callable
from operator import attrgetter
from typing import Any, NamedTuple

from imsg_ros.interface.limits import MAX_DELAY
from imsg_ros.interface.plan import Status, StopError
from imsg_ros.sensors.detections import UNDATED_DELAY
from imsg_ros.sensors.frame_tree import NoTransformError
from imsg_ros.sensors.messages import Locate, TooLargeError
from imsg_ros.sensors.transforms import Transform
from imsg_ros.support.errors import InputError

MAX_LEAD = 0.5  # s that a stamp may be ahead of this node's clock
FAULT_MEMORY = 1.0  # s
BACKLOG = 10  # messages between two steps


class StampError(InputError):
    """A message's stamp does not fit this node's clock, or the messages before it."""


class Arrival(NamedTuple):
    message: Any
    time: float

    def stamp(self, given: float) -> float:
        """The given stamp if it is plausible. A message with none was made when it arrived."""
        delay = self.time - given if given else 0.0
        if not -MAX_LEAD <= delay <= MAX_DELAY:
            raise StampError(
                f"its stamp is {abs(delay):.1f} s {'behind' if delay > 0 else 'ahead of'} this "
                "node's clock; give every node the same use_sim_time, and synchronise the clocks"
            )
        return given or self.time

    def locating(self, locate: Locate) -> Locate:
        """`locate`, which blames the clock where that is why there is no transform."""

        def checked(frame: str, stamp: float) -> Transform:
            try:
                return locate(frame, stamp or self.time)
            except NoTransformError:
                self.stamp(stamp)
                raise

        return checked


Convert = Callable[[Arrival], tuple[float | None, Any]]


class Batch(NamedTuple):
    usable: list[tuple[float, Any]]  # stamps and contents, in order
    overtaken: list[tuple[float, Any]]  # sound, but no newer than one before them
    lost: list[tuple[Arrival, InputError]]  # given up on


def stop_for(topic: str, error: InputError) -> StopError:
    statuses = {TooLargeError: Status.OVERLOADED, StampError: Status.STALE_INPUT}
    return StopError(statuses.get(type(error), Status.BAD_INPUT), f"{topic}: {error}")


class SensorMonitor:
    """One sensor's messages, which wait here until a step reads them."""

    def __init__(self, topic: str, backlog: int = BACKLOG) -> None:
        self.topic, self._backlog = topic, backlog
        self.started = self.was_usable = False
        self.clear()

    def clear(self) -> None:
        self.heard_at = -math.inf  # when the last usable message arrived
        self.period = 0.0  # s, the shortest lately between two usable stamps
        self._stamp = -math.inf
        self._waiting: deque[Arrival] = deque(maxlen=self._backlog)
        self._fault: InputError | None = None
        self._fault_at = -math.inf

    def put(self, arrival: Arrival) -> None:
        self.started = True
        self._waiting.append(arrival)

    def refuse(self, error: InputError, now: float) -> None:
        self.started = True
        if now >= self._fault_at:
            self._fault, self._fault_at = error, now
        if isinstance(error, TooLargeError):
            self.heard_at = -math.inf
            self._waiting.clear()

    def read(self, now: float, convert: Convert, newest_only: bool = False) -> Batch:
        """Convert the messages that wait, or with `newest_only` just the last usable one.

        `convert` gives None for the stamp of one that must not make later messages look old.
        One that lacks a transform is tried again at the next step, unless a later one was usable.
        """
        arrivals = [entry for entry in self._waiting if now - entry.time <= FAULT_MEMORY]
        self._waiting.clear()
        batch = Batch([], [], [])
        unplaced: list[tuple[Arrival, InputError]] = []
        for arrival in reversed(arrivals) if newest_only else arrivals:
            try:
                given, content = convert(arrival)
                if given is None:
                    stamp = max(self._stamp, arrival.time - UNDATED_DELAY)
                else:
                    stamp = arrival.stamp(given)
            except InputError as error:
                self.refuse(error, arrival.time)
                retry = isinstance(error, NoTransformError)
                (unplaced if retry else batch.lost).append((arrival, error))
                continue
            if stamp < self._stamp or (stamp == self._stamp and given):
                self.refuse(StampError("its stamps do not advance"), arrival.time)
                batch.overtaken.append((stamp, content))
                continue
            if math.isfinite(interval := stamp - self._stamp):
                self.period = min(interval, 1.1 * self.period or interval)
            self.heard_at, self._stamp, self._fault = arrival.time, stamp, None
            self.was_usable = True
            batch.usable.append((stamp, content))
            if newest_only:
                break
            batch.lost.extend(unplaced)
            unplaced.clear()
        self._waiting.extend(sorted((entry for entry, _ in unplaced), key=attrgetter("time")))
        return batch

    def age(self, now: float) -> str:
        """For the diagnostics."""
        return f"{now - self.heard_at:.2f}" if self.started else "never"

    def has_lapsed(self, now: float) -> bool:
        """Whether it never sent anything usable, and has stopped trying."""
        return not (self.was_usable or self._waiting) and now - self._fault_at > FAULT_MEMORY

    def require_usable(self, now: float, timeout: float) -> None:
        """Raise `StopError` if messages come, and for `timeout` none has been usable."""
        is_recent = now - self._fault_at <= FAULT_MEMORY
        if self._fault is not None and is_recent and now - self.heard_at > timeout + 1e-6:
            raise stop_for(self.topic, self._fault)

    def require(self, now: float, timeout: float) -> None:
        """The same, or if none has come. The tracker's silence is the gate's to judge."""
        self.require_usable(now, timeout)
        if (silence := now - self.heard_at) > timeout + 1e-6:
            since = f"for {silence:.1f} s" if math.isfinite(silence) else "yet"
            raise StopError(Status.STALE_INPUT, f"{self.topic}: no usable message {since}")
