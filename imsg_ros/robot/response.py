"""How one axis of a base answers its commands.

A command is ignored inside a dead band, scaled, capped, and approached at a limited acceleration.
The result comes after a delay and through a first-order lag. Units are m or rad, and seconds.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np


class Response(NamedTuple):
    """The defaults are a base that does at once whatever it is told."""

    cap: float = math.inf
    rise: float = math.inf  # the acceleration forwards, or to the left
    fall: float = math.inf  # and the other way, which for the speed is braking
    gain: float = 1.0  # skid steering turns at a share of the command
    dead_band: float = 0.0
    delay: float = 0.0
    lag: float = 0.0  # a time constant

    @property
    def latency(self) -> float:
        """How far the base trails a steady ramp of commands."""
        return self.delay + self.lag


PERFECT = Response()
DYNAMICS = 5  # fields before the delay


def simulate(
    dynamics: np.ndarray, lags: np.ndarray, commands: np.ndarray, initial: float, dt: float
) -> np.ndarray:
    """The velocities (steps, lags, n) of n bases with no delay.

    `dynamics` is (n, DYNAMICS): a `Response` without its delay and lag.
    """
    cap, rise, fall, gain, dead_band = dynamics.T.astype(np.float32)
    column = commands.astype(np.float32)[:, None]
    limited = np.minimum(np.maximum(gain * column, -cap), cap) * (np.abs(column) >= dead_band)
    up, down = rise * dt, fall * dt
    velocity = np.full(len(dynamics), initial, np.float32)
    for row in limited:
        velocity = np.minimum(np.maximum(row, velocity - down), velocity + up, out=row)
    kept = (lags / (lags + dt)).astype(np.float32)[:, None]
    lagged = (1 - kept) * limited[:, None]
    before = np.full(lagged.shape[1:], initial, np.float32)
    for row in lagged:
        row += kept * before
        before = row
    return lagged


class Predictor:
    """The same model for one base, a step at a time."""

    def __init__(self, response: Response) -> None:
        self.response = response
        self._in_flight: deque[tuple[float, float]] = deque(maxlen=2000)
        self.restart(0.0)

    def restart(self, velocity: float) -> None:
        self._in_flight.clear()
        self._acting = self._limited = self.velocity = velocity

    def correct(self, velocity: float) -> None:
        self._limited = self.velocity = velocity

    def send(self, time: float, command: float) -> None:
        self._in_flight.append((time, command))

    def advance(self, time: float, dt: float) -> float:
        """The velocity in the `dt` seconds that end at `time`."""
        cap, rise, fall, gain, dead_band, delay, lag = self.response
        while self._in_flight and self._in_flight[0][0] + delay < time - dt / 2:
            self._acting = self._in_flight.popleft()[1]
        target = min(max(gain * self._acting, -cap), cap) * (abs(self._acting) >= dead_band)
        self._limited = min(max(target, self._limited - fall * dt), self._limited + rise * dt)
        self.velocity += (self._limited - self.velocity) * dt / (lag + dt)
        return self.velocity
