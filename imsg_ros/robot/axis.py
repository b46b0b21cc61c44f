"""Watches one axis of the base: forwards, turning or sideways.

A fit takes the last 6 s, or a shorter window if the base has changed within them. After a burst,
fits are rationed, which bounds their cost on a base that the model does not suit.
"""

import math
from collections import deque

import numpy as np

from imsg_ros.robot import findings
from imsg_ros.robot.compensation import Compensator
from imsg_ros.robot.fit import MAX_DELAY, Scale, errors, fit
from imsg_ros.robot.odometry import MOTION, RECENT, AxisOdometry, trace_of, velocities
from imsg_ros.robot.response import PERFECT, Predictor, Response
from imsg_ros.robot.standstill import Standstill

DT = 0.1  # s, the fit's step
WINDOWS = np.array([6.0, 2.5, 1.2])  # s
KEPT = 7.5  # s: the longest window, and time for a simulation to forget how it began
FIT_PERIOD = 0.35  # s between fits, at the least
FIT_BURST = 8  # fits at that rate
SUSTAINED_PERIOD = 4.0  # s between fits after a burst

STALL_MEMORY = 10.0  # s

# Velocities, in units of the axis' resolution:
AT_REST = 2.5
SURPRISE = 3  # an error of prediction that starts a fit
MOST_SURPRISE = 10  # the same, where fits keep finding nothing but noise
FALSE_ALARM = 1.15  # the factor by which each such fit raises it
SCALED_DOWN = 0.85  # a cap that falls to this share of what it first was may be no cap


class AxisMonitor:
    """Predicts the base at each step, which is cheap, and fits it anew when that fails."""

    _began: float  # the time from which the log may be fitted
    _fitted: float  # the time of the last fit
    _alarm: float  # the surprise that starts the next
    _undecided: bool  # the last fit hinted at a change that it could not prove

    def __init__(self, scale: Scale) -> None:
        self._scale = self._full_scale = scale
        self.odometry = AxisOdometry(scale.resolution)
        self.found = self._found_when_moving = PERFECT
        self._predictor = Predictor(PERFECT)
        self._compensator = Compensator(scale.resolution)
        self._standstill = Standstill(MOTION * scale.resolution)
        self._stalled_at, self._first_cap = -math.inf, math.inf
        self._rolled_at = self._idle_at = -math.inf  # when it last could drift, and had no command
        self._credit = float(FIT_BURST)
        self._log: deque[list[float]] = deque()  # time, travel, twist, and the command sent then
        self._command = self._surprise = self._moved = 0.0

    def configure(self, limit: float, acceleration: float, delay: float, lowest: float) -> None:
        self._limit, self._acceleration, self._lowest = limit, acceleration, lowest
        resolution, widest = self._full_scale[:2]
        self._scale = self._full_scale._replace(widest_dead_band=min(widest, 0.8 * limit))
        self._tolerated = findings.worst_tolerated(limit, acceleration, delay, resolution)
        self._best = Response(rise=acceleration, fall=acceleration, delay=delay)
        self._nominal = self._best
        self._settle(self.found)

    def restart(self) -> None:
        """The commands have had a gap, so the motion so far cannot be joined to what comes."""
        self._log.clear()

    def is_stalled(self, time: float) -> bool:
        return time - self._stalled_at < STALL_MEMORY

    @property
    def velocity(self) -> float:
        """The twist, or else the model corrected by the poses, which alone are rough or late."""
        twist = self.odometry.twist
        if twist == 0 and self._moved * self._command > 0:
            return self._moved / self._dt  # Don't crawl until the twist is proven to be dead.
        return self._predictor.velocity + self._surprise if twist is None else twist

    @property
    def at_rest(self) -> bool:
        return abs(self.odometry.smoothed) < AT_REST * self._scale.resolution

    @property
    def is_urged(self) -> bool:
        """Whether it has a command that no dead band would explain away, or may be no stronger."""
        command = self._command
        return abs(command) >= self._scale.widest_dead_band or command == self._lowest < 0

    def is_held(self, time: float) -> bool:
        """Whether, if it stands, that is neither a dead band nor a delay."""
        return self.is_stalled(time) or (self.is_urged and time - self._idle_at > MAX_DELAY)

    def observe(self, time: float, dt: float, moved: float, twist: float | None) -> None:
        """Take the odometry, `dt` after the last."""
        odometry = self.odometry
        if self._log:
            odometry.update(dt, moved, twist, self._command, self._limit)
            error = odometry.latest - self._predictor.advance(time, dt)
            self._surprise += dt / (RECENT + dt) * (error - self._surprise)
            self._alarm = max(self._alarm * (1 - dt / (4 * KEPT)), SURPRISE)
            self._credit = min(self._credit + dt / SUSTAINED_PERIOD, FIT_BURST)
            self._moved, self._dt = odometry.travel - self._log[-1][1], dt
        else:
            self._begin(time, twist)
        trusted = math.nan if odometry.twist is None else odometry.twist
        self._log.append([time, odometry.travel, trusted, self._command])
        while self._log[0][0] < time - KEPT - DT:
            self._log.popleft()

    def excuse(self, time: float) -> None:
        """Something seems to hold the whole base, so its standing says nothing about this axis."""
        self._standstill.restart(self.odometry.travel)
        self._settle(self._found_when_moving)
        self._disregard(time)

    def learn(self, time: float, dt: float, rolls: bool) -> None:
        if rolls and self._scale.drift:
            self._rolled_at = time
        self._check_standstill(time, dt)
        surprised = abs(self._surprise) > self._alarm * self._scale.resolution
        spare = self._credit > FIT_BURST - 3  # The rest is kept for surprises.
        if (surprised and self._credit >= 1) or (self._undecided and spare):
            enough = time - self._began > WINDOWS[-1] - 1e-3
            if enough and time - self._fitted >= FIT_PERIOD:
                self._fitted, self._credit = time, self._credit - 1
                self._fit(time)

    def send(self, time: float, dt: float, planned: float) -> float:
        """The command that makes the base do what is `planned`, `dt` after the last."""
        latency = self._predictor.response.latency
        command = self._compensator.command(planned, dt, self._moved, self.found, latency)
        self._command = min(max(command, self._lowest), self._limit)
        self._predictor.send(time, self._command)
        if abs(self._command) < AT_REST * self._scale.resolution:
            self._idle_at = time
        if self._log:
            self._log[-1][3] = self._command
        return self._command

    def forget(self) -> None:
        self._stalled_at = -math.inf
        self._settle(PERFECT)

    def _begin(self, time: float, twist: float | None) -> None:
        self.odometry.restart(twist)
        self._predictor.restart(self.odometry.velocity)
        self._compensator.restart()
        self._standstill.restart(0.0)
        self._began = self._fitted = self._idle_at = time
        self._command = self._surprise = self._moved = 0.0
        self._undecided, self._alarm = False, float(SURPRISE)

    def _check_standstill(self, time: float, dt: float) -> None:
        """Step over what may be a dead band. If the widest does not explain it, it is stalled."""
        travel, standstill = self.odometry.travel, self._standstill
        if not self.at_rest:
            self._found_when_moving = self.found
        # A small command that cancels a drift looks like one that is ignored, but never quite.
        is_dead = abs(self.odometry.latest) < self._scale.resolution / 100
        is_telling = self.is_urged or self._rolled_at < time or is_dead
        asked = self._command if self.at_rest and is_telling else 0.0
        if standstill.has_moved(travel):
            if self.is_stalled(time):
                self._stalled_at = -math.inf
                self._disregard(time)
        elif standstill.is_ignored(dt, asked, travel, self._acceleration):
            if self.is_urged:
                self._stalled_at = time
                self._settle(self._found_when_moving)
            else:
                widest = self._scale.widest_dead_band
                wider = max(2 * abs(self._command), 1.5 * self.found.dead_band, widest / 2)
                self._settle(self.found._replace(dead_band=min(wider, widest)))
            standstill.restart(travel)
        if self.is_stalled(time) and self.at_rest:
            self._disregard(time)

    def _fit(self, time: float) -> None:
        times, travel, twists, commands = np.array(self._log).T
        steps = int((time - max(times[0], self._began)) / DT + 0.02)
        edges, times = DT * np.arange(-steps, 1), times - time
        measured = velocities(edges, times, travel, None if np.isnan(twists).any() else twists)
        # The simulation has no delay, so it starts at the velocity that came that much later.
        start = self._predictor.response
        later = round(start.latency / DT) if self._began < time - KEPT else 0
        initial = float(measured[max(later - 1, 0) : later + 1].mean())
        trace = trace_of(edges, times, commands, measured, initial)
        self._undecided = False
        self._correct()
        if not trace.commands.any():
            return  # Somebody else moves the base.
        windows = edges[:-1] > -WINDOWS[:, None] - DT / 2
        estimate = fit(trace, windows, self._scale, start, self._tolerated, self._nominal)
        found = findings.revised(self.found, estimate, self._tolerated, not self.at_rest)
        if time - self._rolled_at < WINDOWS[0] and self.found == PERFECT:
            # With no error larger than a drift, some fault would only be mimicking one.
            timely = self._nominal._replace(delay=start.delay, lag=start.lag)
            if np.abs(errors(trace, timely)[windows[0]]).max() < self._scale.drift:
                found = PERFECT
        # A base that scales its commands down would follow a falling probe to a standstill.
        self._first_cap = found.cap if self.found.cap == math.inf else self._first_cap
        self._compensator.probes_fully |= found.cap < SCALED_DOWN * self._first_cap
        self._alarm = min(FALSE_ALARM * self._alarm, MOST_SURPRISE) if found == self.found else 0
        self._best = estimate.best
        self._settle(found)
        self._undecided = self._predictor.response != estimate.best

    def _disregard(self, time: float) -> None:
        """Leave the motion up to now out of every fit."""
        self._began = time
        self._correct()

    def _correct(self) -> None:
        self._predictor.correct(self.velocity)
        self._surprise = 0.0

    def _settle(self, found: Response) -> None:
        self.found = findings.beyond(found, self._tolerated)
        self._predictor.response = findings.expected(self._best, self.found, self._tolerated)
