"""Which of `follow_path`'s goals the robot may drive for.

Nav2 gives up on a goal that is acknowledged late, and does not cancel it. A client that did hear
the acknowledgement asks for the result at once. That request, the claim, is the only sign that
somebody owns the goal.
"""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

HANDOVER = 0.5  # s that a replaced goal is still driven for, and can still be cancelled
CLAIM_TIMEOUT = 5.0


class Outcome(NamedTuple):
    succeeded: bool = False
    code: str = "NONE"  # the name of one of FollowPath's error codes
    reason: str = ""


REPLACED = Outcome(reason="replaced by a newer goal")
CANCELLED = Outcome(reason="cancelled")
UNCLAIMED = Outcome(
    code="UNKNOWN",
    reason="its client has not asked for the result, so it may have given up on the goal; "
    "in Nav2, raise default_server_timeout",
)


@dataclass(eq=False)
class Goal:
    path: Any
    on_end: Callable[[Outcome], None]
    on_progress: Callable[[Any], None]
    needs_claim: bool = False
    from_nav2: bool = False
    continues: bool = False  # It replaced a goal, as each of Nav2's new routes does.
    since: float = 0.0  # when it was accepted, or replaced


class Goals:
    """One goal at a time. A new one replaces it without a stop. Any thread may call this.

    Attributes:
        driven: the goal to drive for now.
        stop: is called when there is none any more, before that goal's client is told.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self.driven: Goal | None = None
        self.stop: Callable[[], None] = lambda: None
        self._clock = clock
        self._lock = threading.RLock()
        self._newest: Goal | None = None
        self._replaced: list[Goal] = []

    def accept(self, goal: Goal) -> None:
        with self._lock:
            previous, self._newest = self._newest, goal
            goal.since, goal.continues = self._clock(), previous is not None
            if not goal.needs_claim:
                self.driven = goal
            if previous is not None:
                previous.since = goal.since
                self._replaced.append(previous)
                self.check()

    def claim(self, goal: Goal) -> None:
        with self._lock:
            if goal is self._newest:
                self.driven = goal
                self.check()

    def cancel(self, goal: Goal) -> None:
        with self._lock:
            # Halted between sending a route and hearing the answer, Nav2 cancels only the old one.
            if goal.from_nav2 and goal in self._replaced:
                self.end_all(CANCELLED)
            else:
                self.end(goal, CANCELLED)

    def end(self, goal: Goal, outcome: Outcome, stop: bool = True) -> None:
        """A goal that has already ended is left as it is."""
        with self._lock:
            if goal is self._newest:
                self.end_all(outcome, stop)
            elif goal in self._replaced:
                self._replaced.remove(goal)
                if goal is self.driven:
                    self._release(stop)
                goal.on_end(outcome)

    def end_all(self, outcome: Outcome, stop: bool = True) -> None:
        with self._lock:
            newest, replaced = self._newest, self._replaced
            self._newest, self._replaced = None, []
            self._release(stop)
            for goal in replaced:
                goal.on_end(REPLACED)
            if newest is not None:
                newest.on_end(outcome)

    def check(self) -> None:
        """End the goals whose time is up. Call this often."""
        with self._lock:
            now = self._clock()
            for goal in list(self._replaced):
                lingers = goal.from_nav2 or goal is self.driven
                if not lingers or now - goal.since > HANDOVER:
                    self.end(goal, REPLACED)
            held = self._newest
            if held is not None and held is not self.driven and now - held.since > CLAIM_TIMEOUT:
                self.end(held, UNCLAIMED)

    def _release(self, stop: bool) -> None:
        was_driving, self.driven = self.driven is not None, None
        if was_driving and stop:
            self.stop()
