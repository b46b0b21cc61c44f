"""The limits and the delay that a recorded run shows of its base, as lines for `robot.yaml`."""

import math
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation, median_filter

from imsg_ros.benchmark.report.html import Code
from imsg_ros.data.formats.bag.reader import Bag
from imsg_ros.robot import findings
from imsg_ros.robot.fit import Estimate, Scale, Trace, errors, fit
from imsg_ros.robot.monitor import AXES, Axis, within_range
from imsg_ros.robot.odometry import CLEAR_MOTION, JUMP, displacement, trace_of, velocities
from imsg_ros.robot.response import PERFECT
from imsg_ros.sensors import messages
from imsg_ros.support.errors import InputError

COMMAND_TYPES = ("geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped")
DT = 0.05  # s
SILENCE = 0.5  # s after which a base drops its command, and odometry has a gap
SETTLING = 2.0  # s that do not count after a gap
PIECE = 8.0  # s
MOST_PIECES = 30  # of a long run, those with the liveliest commands are fitted
OUTLIER = 3.0  # in a second fitted this much worse than most, the base was held or pushed
VAGUE_DELAY = 0.25  # s; a wider range is no measurement
FASTEST = 20.0  # m/s or rad/s; anything more is a fault of the recording
POOR_FIT = 0.3  # of the commands' root mean square


class Shown(NamedTuple):
    """What the run shows of one axis."""

    estimate: Estimate | None  # None if it was never told to move, or never did
    top_command: float
    top_velocity: float
    twist_is_zero: bool = False
    is_poor: bool = False


def base_report(bag: Bag, cmd_vel: str, odom: str) -> Code:
    note = (
        f"Fitted to {cmd_vel} and {odom}. A limit shows only if the commands asked for more, so "
        "record the commands before any velocity smoother, and drive with abrupt steps."
    )
    return Code("The base, for robot.yaml", "\n".join(lines(*read(bag, cmd_vel, odom))), note)


def read(bag: Bag, cmd_vel: str, odom: str) -> tuple[np.ndarray, np.ndarray]:
    """The two tables that `lines` takes. Messages that cannot be used are left out."""
    commands, states = [], []
    for entry in bag.entries([cmd_vel, odom]):
        if entry.topic == cmd_vel:
            twist = getattr(entry.message, "twist", entry.message)
            commands.append((entry.time, twist.linear.x, twist.angular.z, twist.linear.y))
            continue
        try:
            state = messages.odometry(entry.message)
        except InputError:
            continue
        twist = state.speed, state.turn_rate, entry.message.twist.twist.linear.y
        states.append((entry.time, *state.pose.planar(), *twist, state.stamp))
    sent, odometry = np.reshape(commands, (-1, 4)), np.reshape(states, (-1, 8))
    received, stamps = odometry[:, 0].copy(), odometry[:, 7]
    if len(stamps) > 1 and (np.diff(stamps) >= 0).all() and (np.diff(stamps) > 0).mean() > 0.9:
        # Stamps have less jitter, and may be simulated time. Commands go onto their clock, moved
        # so that the odometry's lateness is part of the delay, as it is for the planner.
        offsets = median_filter(received - stamps, 25, mode="nearest")
        sent[:, 0] -= np.interp(sent[:, 0], received, offsets)
        odometry[:, 0] = stamps
    return sent, odometry[:, :7]


def lines(commands: np.ndarray, odometry: np.ndarray) -> list[str]:
    """A setting for each limit that the run reached, and a comment for each that it did not.

    Args:
        commands: rows of time, speed, turn rate and lateral speed.
        odometry: rows of time, x, y, yaw, and the same three velocities.
    """
    shown = measure(commands, odometry)
    text = []
    for axis, own in zip(AXES, shown, strict=True):
        if axis is not AXES[2] or own.top_command:
            text += _limit(axis, own)
            text += _acceleration(axis, own) if axis is not AXES[2] else []
    text.append(_delay([own.estimate for own in shown if own.estimate]))
    for axis, own in zip(AXES, shown, strict=True):
        text += _remarks(axis, own)
    if any(own.twist_is_zero for own in shown):
        text.append("# The odometry's twist stays zero while its poses move.")
    return text


def measure(commands: np.ndarray, odometry: np.ndarray) -> list[Shown]:
    """For each of `AXES`."""
    commands, odometry = _usable(commands, 1), _usable(odometry, 4)
    if not len(commands) or len(odometry) < 2:
        return [Shown(None, 0.0, 0.0)] * len(AXES)
    sent, times = commands[:, 0] - odometry[0, 0], odometry[:, 0] - odometry[0, 0]
    poses = odometry[:, 1:4].tolist()
    moves = np.array(list(map(displacement, poses, poses[1:])))
    shown = []
    for k, axis in enumerate(AXES):
        twists, resolution = odometry[:, 4 + k], axis.scale.resolution
        by_twist = twists[1:] * np.diff(times)
        top = np.abs(commands[:, 1 + k]).max()
        jumps = np.abs(moves[:, k]) > 1.5 * top * np.diff(times) + JUMP * resolution
        moved = np.where(jumps, by_twist, moves[:, k])
        travel = np.append(0, moved.cumsum())
        zero = bool(np.ptp(travel) > CLEAR_MOTION * resolution and not twists.any())
        pieces = _pieces(sent, commands[:, 1 + k], times, travel, twists if twists.any() else None)
        shown.append(_fit(pieces, axis.scale)._replace(twist_is_zero=zero and top > 0))
    return shown


def _usable(rows: np.ndarray, first_velocity: int) -> np.ndarray:
    """The rows that are finite and credible, in order of time and one for each time."""
    rows = rows[np.isfinite(rows).all(axis=1)]
    rows = rows[(np.abs(rows[:, first_velocity:]) < FASTEST).all(axis=1)]
    return rows[np.unique(rows[:, 0], return_index=True)[1]]


def _pieces(
    sent: np.ndarray,
    commands: np.ndarray,
    times: np.ndarray,
    travel: np.ndarray,
    twists: np.ndarray | None,
) -> list[tuple[Trace, np.ndarray]]:
    """The liveliest stretches, each with time to settle before it, and the steps that count."""
    numbers = (sent // PIECE).astype(int)
    present, rows = np.unique(numbers, return_inverse=True)
    variation = np.bincount(rows, np.abs(np.diff(commands, prepend=0)))
    liveliness = variation + np.bincount(rows, np.abs(commands)) / np.bincount(rows)
    liveliness[rows[np.abs(commands).argmax()]] *= 100
    chosen = np.argsort(-liveliness)[:MOST_PIECES]
    # A base that is driven by such sparse commands must hold each until the next.
    held = max(SILENCE, 1.5 * np.median(np.diff(sent)) if len(sent) > 1 else 0.0)
    pieces = []
    for number in np.sort(present[chosen[liveliness[chosen] > 0]]):
        begin = max(number * PIECE - SETTLING, 0)
        edges = np.arange(begin, min((number + 1) * PIECE, times[-1]) + DT / 2, DT)
        if len(edges) * DT < SETTLING:
            continue
        measured = velocities(edges, times, travel, twists)
        trace = trace_of(edges, sent, commands, measured, float(measured[0]))
        silent = _age(edges[1:], sent) > held
        trace.commands[silent] = 0.0
        unknown = (_age(edges[1:], sent) > max(SETTLING, held)) & (np.abs(measured) > 0.05)
        counts = ~unknown & (_age(edges[1:], times) < SILENCE) & (edges[:-1] > number * PIECE - DT)
        if counts.any():
            pieces.append((trace, counts))
    return pieces


def _age(moments: np.ndarray, times: np.ndarray) -> np.ndarray:
    """How long before each moment the last of `times` was."""
    return moments - np.append(-math.inf, times)[np.searchsorted(times, moments, side="right")]


def _fit(pieces: list[tuple[Trace, np.ndarray]], scale: Scale) -> Shown:
    top_command = max((float(np.abs(trace.commands).max()) for trace, _ in pieces), default=0.0)
    far = CLEAR_MOTION * scale.resolution
    pieces = [piece for piece in pieces if np.ptp(piece[0].velocities.cumsum()) * DT > far]
    if not pieces or not top_command:
        return Shown(None, top_command, 0.0)
    commands, measured = (np.concatenate([trace[k] for trace, _ in pieces]) for k in (1, 2))
    trace = Trace(DT, commands, measured, pieces[0][0].initial)
    counts = np.concatenate([counts for _, counts in pieces])
    estimate = fit(trace, counts[None], scale, PERFECT)
    # Leave out the seconds in which something else than the commands moved or held the base.
    seconds = np.arange(len(counts)) // round(1 / DT)
    for _ in range(2):
        squares = counts * errors(trace, estimate.best) ** 2
        misfits = np.sqrt(np.bincount(seconds, squares) / np.bincount(seconds))
        usual = max(float(np.quantile(misfits, 0.7)), scale.resolution)
        kept = counts & ~binary_dilation(misfits > OUTLIER * usual)[seconds]
        if (kept == counts).all() or not kept.any():
            break
        estimate = fit(trace, kept[None], scale, PERFECT, hint=estimate.best)
    steady = median_filter(np.abs(measured), round(0.5 / DT))
    is_poor = estimate.error > POOR_FIT * commands[counts].std() + 2 * scale.resolution
    return Shown(estimate, top_command, float(steady[counts].max()), is_poor=bool(is_poor))


def _limit(axis: Axis, shown: Shown) -> list[str]:
    name, unit = axis.limit, f"{axis.unit}/s"
    if shown.estimate is None:
        why = f"did not {axis.verb} when told" if shown.top_command else "was never told"
        ending = " to" if shown.top_command else f" to {axis.verb}"
        return [f"# {name}: not exercised; the base {why}{ending}"]
    if math.isinf(shown.estimate.high.cap):
        return [f"# {name}: not exercised; at least {shown.top_velocity:.2f} {unit}"]
    value = within_range(name, shown.estimate.best.cap)
    return [f"{name}: {value:.2f}  # {unit}, when told up to {shown.top_command:.2f}"]


def _acceleration(axis: Axis, shown: Shown) -> list[str]:
    name, unit = axis.acceleration, f"{axis.unit}/s²"
    if shown.estimate is None:
        return [f"# {name}: not exercised"]
    best, low, high = (response[1:3] for response in shown.estimate[:3])
    reached = [value for value, most in zip(best, high, strict=True) if math.isfinite(most)]
    if not reached:
        return [f"# {name}: not exercised; at least {min(low):.2f} {unit}"]
    ways = ("speeding up", "braking") if axis is AXES[0] else ("leftwards", "rightwards")
    parts = [
        f"{way} {best[k]:.2f}" if math.isfinite(high[k]) else f"{way} not exercised"
        for k, way in enumerate(ways)
    ]
    return [f"{name}: {within_range(name, min(reached)):.2f}  # {unit}: {', '.join(parts)}"]


def _delay(estimates: list[Estimate]) -> str:
    sharp = [own.best for own in estimates if own.high.delay - own.low.delay <= VAGUE_DELAY]
    if not sharp:
        return "# command_delay: not exercised; the commands changed too little"
    best = max(sharp, key=lambda response: response.latency)
    lag = f", of which {best.lag:.2f} is a lag" if best.lag > 2 * DT else ""
    return f"command_delay: {within_range('command_delay', best.latency):.2f}  # s{lag}"


def _remarks(axis: Axis, shown: Shown) -> list[str]:
    if shown.estimate is None:
        return []
    best, low, high, error, _ = shown.estimate
    unit, remarks = f"{axis.unit}/s", []
    if low.dead_band > 0:
        remarks.append(f"# The base does not {axis.verb} under about {best.dead_band:.2f} {unit}.")
    if high.gain < findings.GAIN_TOLERANCE:
        remarks.append(f"# The base {axis.verb}s at {best.gain:.0%} of its commands.")
    if shown.is_poor:
        remarks.append(
            f"# Do not trust {axis.limit} or {axis.acceleration}: the fit is off by {error:.2f} "
            f"{unit}. Did something else command the base?"
        )
    return remarks
