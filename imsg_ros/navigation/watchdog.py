"""Which commands reach the base: the watchdog, and silence while there is no goal."""

import threading
import time
from collections.abc import Callable

PARTING_STOPS = 3  # one could be lost
STOP = (0.0, 0.0, 0.0)


class CommandWatchdog:
    """Stands between the planning thread and the base. Others `check`, `halt` and `close`.

    Args:
        send: publishes a linear, an angular and a lateral velocity.
        timeout: how long the planning thread may show no sign of life.
        clock: steady seconds.
    """

    def __init__(
        self,
        send: Callable[[float, float, float], None],
        timeout: float,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.timeout = timeout
        self._send, self._clock = send, clock
        self._lock = threading.Lock()
        self._alive_at = clock()
        self._stops_owed = 0
        self._closed = self._halted = self._has_stopped = False

    def heartbeat(self) -> None:
        """The planning thread is alive."""
        self._alive_at = self._clock()

    @property
    def overdue(self) -> bool:
        return self._clock() - self._alive_at > self.timeout

    def begin_step(self) -> bool:
        """The planning thread is about to read its goal. True if the base was stopped meanwhile."""
        with self._lock:
            has_stopped, self._has_stopped, self._halted = self._has_stopped, False, False
        return has_stopped

    def drive(self, linear: float, angular: float, lateral: float = 0.0) -> None:
        """Send a command, unless it took so long to make that the scene has moved on."""
        with self._lock:
            if not (self._closed or self._halted):
                self._stops_owed = PARTING_STOPS
                is_late = self.overdue
                self._has_stopped |= is_late
                self._send(*(STOP if is_late else (linear, angular, lateral)))

    def release(self) -> None:
        """Stop, and after a few calls leave the base to others."""
        with self._lock:
            if self._stops_owed:
                self._stops_owed -= 1
                self._has_stopped = True
                self._send(*STOP)

    def check(self) -> bool:
        """Stop the base if the planning thread hangs, and say whether it does."""
        overdue = self.overdue
        if overdue:
            self.release()
        return overdue

    def halt(self) -> None:
        """The goal has gone: stop now, leave the base to others, and void the step under way."""
        with self._lock:
            self._halted = True
        for _ in range(PARTING_STOPS):
            self.release()

    def close(self) -> None:
        """Stop for good."""
        self._closed = True
        self.halt()
