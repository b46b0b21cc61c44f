"""Which commands reach the base: the watchdog, and silence while there is no goal."""

import threading
import time
from collections.abc import Callable

PARTING_STOPS = 3  # one could be lost


class CommandWatchdog:
    """Stands between the planning thread and the base. `check` and `close` are another thread's.

    Args:
        send: publishes a linear and an angular velocity.
        timeout: how long the planning thread may show no sign of life.
        clock: steady seconds.
    """

    def __init__(
        self,
        send: Callable[[float, float], None],
        timeout: float,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.timeout = timeout
        self._send, self._clock = send, clock
        self._lock = threading.Lock()
        self._alive_at = clock()
        self._stops_owed = 0
        self._closed = False

    def heartbeat(self) -> None:
        """The planning thread is alive."""
        self._alive_at = self._clock()

    @property
    def overdue(self) -> bool:
        return self._clock() - self._alive_at > self.timeout

    def drive(self, linear: float, angular: float) -> None:
        """Send a command, unless it took so long to make that the scene has moved on."""
        with self._lock:
            if not self._closed:
                self._stops_owed = PARTING_STOPS
                self._send(*((0.0, 0.0) if self.overdue else (linear, angular)))

    def release(self) -> None:
        """Stop, and after a few calls leave the base to others."""
        with self._lock:
            if self._stops_owed:
                self._stops_owed -= 1
                self._send(0.0, 0.0)

    def check(self) -> bool:
        """Stop the base if the planning thread hangs, and say whether it does."""
        overdue = self.overdue
        if overdue:
            self.release()
        return overdue

    def close(self) -> None:
        """Stop for good."""
        with self._lock:
            self._closed = True
        for _ in range(PARTING_STOPS):
            self.release()
