"""Fits a `Response` to commands and measured velocities, and says how sure each number is.

The error is that of a simulation from the commands alone, so noise in the odometry does not bias
the fit. Delay and lag are searched in full, and the other parameters one at a time. A value is
plausible if, with the others free, it explains the motion nearly as well as the best. So a limit
that the commands never reached has an interval with no upper end.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from imsg_ros.robot.response import DYNAMICS, PERFECT, Response, simulate

MAX_DELAY = 1.0  # s
SMOOTHING = 0.3  # s over which velocities are averaged before they are compared
LAGS = np.array([0.0, 0.05, 0.15, 0.3, 0.5])  # s; the short ones stand in for part of a step
ACCELERATIONS = np.geomspace(0.05, 25, 13)
NEARBY = np.array([0.8, 0.9, 0.96, 1.04, 1.1, 1.25])
TENTHS = np.arange(11) / 10
ROUNDS = 8
LEAST_CAP = 4  # times the resolution; a slower base is standing
EVIDENCE = 4.0  # s; in a window this long, a value that doubles the squared error is ruled out
LEAST_EVIDENCE = 1.25  # the same factor for any window, as no real base is quite the model
CHANGED = 2.5  # a window fitted this much worse than its own end spans a change in the base
INERTIA = 1.03  # a parameter moves only if that cuts the squared error by this factor


class Scale(NamedTuple):
    """What counts as small on an axis, in its velocity's unit."""

    resolution: float  # errors below this mean nothing
    widest_dead_band: float
    slips: bool = False  # whether its gain may be under 1
    drift: float = 0.0  # the most that casters or the floor add to it while the base rolls


class Trace(NamedTuple):
    """One axis at even steps."""

    dt: float
    commands: np.ndarray  # (steps,), sent at the start of each step
    velocities: np.ndarray  # (steps,), measured during it
    initial: float


class Estimate(NamedTuple):
    """The best fit and the plausible range. In `low` and `high`, `delay` includes the lag."""

    best: Response
    low: Response
    high: Response
    error: float  # the best fit's root mean square, with the resolution added
    changed: bool  # the base did not behave alike throughout, so only the end was fitted


def fit(
    trace: Trace,
    windows: np.ndarray,
    scale: Scale,
    start: Response,
    null: Response = PERFECT,
    hint: Response = PERFECT,
) -> Estimate:
    """Fit the longest window in which the base did not change.

    Args:
        windows: (windows, steps), true for the steps that count; the longest first.
        start: where the search begins, and what is kept where the trace says nothing.
        null: values that are given every chance before the range excludes them.
        hint: another place to begin.
    """
    misfit = _Misfit(trace, windows, scale.resolution)
    first, doubted, second = known = np.array([start, null, hint])[:, :DYNAMICS]
    grids = _grids(float(np.abs(trace.commands).max()), scale, known)
    centres, swept = {tuple(first), tuple(second)}, set()
    tried, costs = [], []
    for _ in range(ROUNDS):
        swept |= centres
        batch = np.concatenate([_neighbours(centre, grids) for centre in sorted(centres)])
        batch[:, 0] = batch[:, 0].clip(min(LEAST_CAP * scale.resolution, *known[:, 0]))
        tried.append(batch)
        costs.append(misfit(batch))
        # A short window cannot tell a cap from a ramp so slow that it is still under way.
        costs[-1][1:, :, (batch < np.minimum(first, doubted))[:, 1:3].any(axis=1)] = np.inf
        dynamics = np.concatenate(tried)
        by_dynamics = np.concatenate([cost.min(axis=1) for cost in costs], axis=1)
        least = by_dynamics.min(axis=1)
        window = next(k for k in range(len(least)) if least[k] <= CHANGED * least[k:].min())
        inertia = INERTIA ** (dynamics != first).sum(axis=1)
        winner = int(np.argmin(by_dynamics[window] * inertia))
        best = dynamics[winner]
        # Could another parameter take the place of one that has newly come out worse than `null`?
        worse = _worse(best, doubted)
        rivals = np.where(np.eye(DYNAMICS), doubted, best)[worse & ~_worse(first, doubted)]
        # A lag mimics a low acceleration well enough to trap the search, so one goes on without.
        unlagged = np.concatenate([cost[window, :: len(LAGS)].min(axis=0) for cost in costs])
        plain = dynamics[np.argmin(unlagged * inertia)]
        centres = {tuple(best), tuple(plain)} - swept or set(map(tuple, rivals)) - swept
        if not centres:
            break

    table = np.concatenate([cost[window] for cost in costs], axis=1)  # (timings, dynamics)
    delays, lags = misfit.timings.T
    retimed = np.abs(delays - start.delay) + np.abs(lags - start.lag) > 1e-6
    timing = int(np.argmin(table[:, winner] * INERTIA**retimed))
    seconds = trace.dt * windows[window].sum()
    bound = least[window] * max(1 + EVIDENCE / seconds, LEAST_EVIDENCE)
    bound = max(bound, table[timing, winner])
    plausible = dynamics[by_dynamics[window] <= bound]
    latencies = (delays + lags)[table.min(axis=1) <= bound]
    return Estimate(
        Response(*best.tolist(), *misfit.timings[timing].tolist()),
        Response(*plausible.min(axis=0).tolist())._replace(delay=float(latencies.min())),
        Response(*plausible.max(axis=0).tolist())._replace(delay=float(latencies.max())),
        math.sqrt(table[timing, winner]),
        window > 0,
    )


def errors(trace: Trace, response: Response) -> np.ndarray:
    """By how much the base was faster than `response` at each step."""
    dynamics, lags = np.array([response[:DYNAMICS]]), np.array([response.lag])
    modelled = simulate(dynamics, lags, trace.commands, trace.initial, trace.dt)[:, 0, 0]
    waiting = np.full(round(response.delay / trace.dt), trace.initial)
    return trace.velocities - np.append(waiting, modelled)[: len(modelled)]


def _worse(dynamics: np.ndarray, than: np.ndarray) -> np.ndarray:
    return np.append(dynamics[:-1] < than[:-1], dynamics[-1] > than[-1])


def _grids(top_command: float, scale: Scale, known: np.ndarray) -> list[np.ndarray]:
    """The values to try for each parameter."""
    accelerations = [*ACCELERATIONS, math.inf]
    grids: list[Any] = [
        [*(top_command * TENTHS[1:]), math.inf],
        accelerations,
        accelerations,
        TENTHS[4:],
        scale.widest_dead_band * TENTHS,
    ]
    values = [np.array(sorted({*grid, *known[:, k]})) for k, grid in enumerate(grids)]
    values[3] = values[3] if scale.slips else np.ones(1)
    return values


def _neighbours(centre: tuple[float, ...], grids: Sequence[np.ndarray]) -> np.ndarray:
    """`centre` with one parameter changed, or with both accelerations changed alike."""
    sweeps: list[tuple[Any, np.ndarray]] = [
        *enumerate(grids),
        (slice(1, 3), ACCELERATIONS[:, None]),
    ]
    sweeps += [(k, centre[k] * NEARBY) for k in range(3) if math.isfinite(centre[k])]
    sweeps.append((slice(1, 3), NEARBY[:, None] * centre[1:3]))
    rows, done = np.tile(centre, (1 + sum(len(values) for _, values in sweeps), 1)), 1
    for columns, values in sweeps:
        rows[done : done + len(values), columns] = values
        done += len(values)
    return rows


class _Misfit:
    """Mean squared errors (windows, timings, n) of n dynamics at every delay and lag.

    A delay only shifts a simulation, so it is applied to the weights, and one simulation and two
    products of matrices serve all delays.
    """

    def __init__(self, trace: Trace, windows: np.ndarray, resolution: float) -> None:
        self._trace, self._floor = trace, resolution**2
        self._span = round(SMOOTHING / trace.dt)
        self._shifts = shifts = round(MAX_DELAY / trace.dt)
        delays = trace.dt * np.arange(shifts + 1)
        self.timings = np.column_stack([delays.repeat(len(LAGS)), np.tile(LAGS, len(delays))])
        measured = self._smoothed(trace.velocities, 0)
        weights = windows / windows.sum(axis=1, keepdims=True)
        steps = len(measured)
        shifted = np.zeros((2, len(windows), shifts + 1, shifts + steps), np.float32)
        both = np.array([weights, -2 * weights * measured])[:, :, None]
        for shift in range(shifts + 1):
            shifted[:, :, shift : shift + 1, shifts - shift : shifts - shift + steps] = both
        self._quadratic, self._linear = shifted.reshape(2, -1, shifts + steps)
        self._constant = (weights @ measured**2).astype(np.float32)[:, None, None]

    def __call__(self, dynamics: np.ndarray) -> np.ndarray:
        dt, commands, _, initial = self._trace
        modelled = simulate(dynamics, LAGS, commands, initial, dt).reshape(len(commands), -1)
        modelled = self._smoothed(modelled, self._shifts)
        sums = self._quadratic @ modelled**2 + self._linear @ modelled
        sums = sums.reshape(len(self._constant), -1, len(dynamics))
        return np.abs(sums + self._constant) + self._floor

    def _smoothed(self, velocities: np.ndarray, earlier: int) -> np.ndarray:
        """Moving averages, which begin `earlier` steps before the trace."""
        shape = (earlier + self._span - 1, *velocities.shape[1:])
        padded = np.concatenate([np.full(shape, self._trace.initial, velocities.dtype), velocities])
        total = padded[self._span - 1 :].copy()
        for back in range(1, self._span):
            total += padded[self._span - 1 - back : -back]
        return total / self._span
