"""The shield: a command passes only if the robot can send it once and then brake in time.

It has no learned part and no weights. Places are complex numbers, relative to the robot.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from imsg_ros.interface.footprint import Body
from imsg_ros.perception.blind_spots import CREEP
from imsg_ros.robot.motion_model import STEP, BaseState, KinematicLimits, Twist

WALL_GAP = 0.02  # m, within which the body comes no nearer to an obstacle
PERSON_GAP = 0.06  # the same for somebody where they were last seen
STANDING_GAP = 0.087  # if they stand, since noise lets a robot that waits there inch nearer
NUDGE = 0.08  # m/s at which it may still near a place where somebody only might be
STOPPED_DOUBT = 0.5  # of a walker's, for somebody who stands or has stopped
# A base may take up a new command at once, or ramp to it. Both are checked.
LATENESS = np.array([0.0, STEP / 2])
# Fallbacks lie between the hardest braking and the wanted command, at these shares of the way.
_DRIVING, _TURNING = np.meshgrid([1.0, 0.85, 0.7, 0.5, 0.33, 0.16, 0.0], [1.0, 0.5, 0.0])
_SHARES = np.column_stack([_DRIVING.ravel(), _TURNING.ravel(), _DRIVING.ravel()])
_FALLBACKS = _SHARES[np.argsort(-_SHARES.sum(axis=1), kind="stable")][1:]
_RING = np.exp(2j * np.pi * np.arange(12) / 12) / math.cos(np.pi / 12)  # round a unit circle
_SPARSE = np.linspace(0.0, 1.0, 40)
_ALONG = np.array([-0.3, 0.0, 0.3])  # m along somebody's way, from its nearest point


class Hazards(NamedTuple):
    walls: np.ndarray  # (points,), obstacles and keep-out zones
    sightings: np.ndarray  # (people,), where each was last seen
    velocities: np.ndarray  # (people,)
    ages: np.ndarray  # (people,), seconds since then
    radii: np.ndarray  # (people,)
    standing: np.ndarray  # (people,), who has stood for a while
    # Which places the sensors have covered: lately, and at all. None if they cover everything.
    covered: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]] | None = None


class Threat(NamedTuple):
    place: complex
    person: int | None = None  # an index of the sightings
    is_blind: bool = False  # nothing is known to be there


class Braking(NamedTuple):
    """The poses of a robot that sends a command once and then brakes. Arrays are (runs, rows)."""

    places: np.ndarray
    headings: np.ndarray  # unit numbers
    times: np.ndarray  # (rows,), from now


def doubt_after(seconds: np.ndarray) -> np.ndarray:
    """The metres by which a walker may have left their course, so long after a sighting."""
    return 0.05 + seconds * (0.15 + 0.1 * seconds)


def guard(
    wanted: Twist,
    hardest: Twist,
    start: BaseState,
    delay: float,
    limits: KinematicLimits,
    body: Body,
    hazards: Hazards,
) -> tuple[Twist, Threat | None]:
    """The nearest command to `wanted` that passes, else the `hardest` braking; and the cause.

    `start` is the base's true state when the command takes effect, `delay` seconds from now.
    """
    if not len(hazards.walls) and not len(hazards.sightings) and hazards.covered is None:
        return wanted, None

    def threats(commands: np.ndarray) -> Iterator[tuple[np.ndarray, Threat]]:
        braking = _braking(commands, start, delay, limits, body)
        for check in (_people, _walls, _blind_space):
            if found := check(braking, body, hazards):
                yield found[0] // len(LATENESS), found[1]

    _, threat = next(threats(np.array([wanted])), (None, None))
    if threat is None or wanted == hardest:
        return wanted, None
    fallbacks = hardest + _FALLBACKS * np.subtract(wanted, hardest)
    passes = np.ones(len(fallbacks), bool)
    for failing, _ in threats(fallbacks):
        passes[failing] = False
    return Twist(*fallbacks[passes.argmax()].tolist()) if passes.any() else hardest, threat


def _braking(
    commands: np.ndarray, start: BaseState, delay: float, limits: KinematicLimits, body: Body
) -> Braking:
    rates = np.array([limits.acceleration, limits.turn_acceleration, limits.acceleration])
    first = commands.clip(start.twist - STEP * rates, start.twist + STEP * rates)
    fastest = np.abs(first).max(axis=0)
    # Between two rows, no point of the body moves by more than twice `WALL_GAP`.
    pace = math.hypot(fastest[0], fastest[2]) + body.is_polygon * fastest[1] * body.circumscribed
    splits = max(math.ceil(pace * STEP / (2 * WALL_GAP)), 1)
    steps = math.ceil(((fastest / rates).max() + LATENESS[-1]) / STEP) + 1
    braked = (STEP * np.arange(steps).repeat(splits) - LATENESS[:, None]).clip(0)
    sizes = (np.abs(first)[:, None, None] - braked[..., None] * rates).clip(0)
    moves = (STEP / splits * np.sign(first)[:, None, None] * sizes).reshape(-1, steps * splits, 3)
    moves = np.concatenate([0 * moves[:, :1], moves], axis=1)
    yaws = start.yaw + moves[..., 1].cumsum(axis=1)
    strides = (moves[..., 0] + 1j * moves[..., 2]) * np.exp(1j * (yaws - moves[..., 1] / 2))
    times = delay + STEP / splits * np.arange(steps * splits + 1)
    return Braking(complex(start.x, start.y) + strides.cumsum(axis=1), np.exp(1j * yaws), times)


# Each check gives the runs that fail it and the threat to the first of them, or None.
Failure = tuple[np.ndarray, Threat] | None


def _walls(braking: Braking, body: Body, hazards: Hazards) -> Failure:
    places, reach = braking.places[:, 1:], body.circumscribed + 2 * WALL_GAP
    walls = hazards.walls[np.abs(hazards.walls) < np.abs(places).max() + reach]
    if not len(walls):
        return None
    poses, points = (KDTree(_xy(each.ravel()), balanced_tree=False) for each in (places, walls))
    pairs = poses.sparse_distance_matrix(points, reach, output_type="ndarray")
    runs, rows = np.divmod(pairs["i"], places.shape[1])
    walls = walls[pairs["j"]]
    failing = _nears(braking, body, runs, rows + 1, walls, WALL_GAP)
    return (runs[failing], Threat(walls[failing][0])) if failing.any() else None


def _people(braking: Braking, body: Body, hazards: Hazards) -> Failure:
    """Somebody may be anywhere on the way from their last sighting to where they would walk on."""
    speeds, last = np.abs(hazards.velocities), braking.times[-1] + hazards.ages
    sizes = hazards.radii + body.circumscribed
    farthest = (
        np.abs(braking.places).max() + speeds * last + doubt_after(last) + sizes + STANDING_GAP
    )
    (who,) = (np.abs(hazards.sightings) < farthest).nonzero()
    if not len(who):
        return None
    seen, ways = hazards.sightings[who], hazards.velocities[who] / (speeds[who] + 1e-9)
    gaps = np.where(hazards.standing[who], STANDING_GAP, PERSON_GAP)
    # The doubt grows with time, so the rows of a long braking can be looked at ever more sparsely.
    looked = np.unique(((len(braking.times) - 1) ** _SPARSE).round().astype(int))
    seconds = braking.times[looked, None] + hazards.ages[who]
    walked, doubts = speeds[who] * seconds, doubt_after(seconds)
    offsets = braking.places[:, looked, None] - seen
    along = (offsets * ways.conj()).real.clip(0, walked)
    near = np.abs(offsets - along * ways) < sizes[who] + np.maximum(doubts, gaps)
    failing = np.zeros((len(near), len(who)), bool)
    # Most runs that fail do so at the nearest places, and the many others then need no look.
    for shifts, ring in ((_ALONG[1:2], np.zeros(1)), (_ALONG, _RING)):
        runs, rows, each = (near & (failing.sum(axis=1) == 0)[:, None, None]).nonzero()
        if not len(runs):
            break
        metres = (along[runs, rows, each, None] + shifts).clip(0, walked[rows, each, None])
        centres = seen[each, None] + metres * ways[each, None]
        # Nobody strays far without walking, so the doubt widens along their way.
        gone = ~hazards.standing[who[each], None] * metres / (walked[rows, each, None] + 1e-9)
        widths = doubts[rows, each, None] * (STOPPED_DOUBT + (1 - STOPPED_DOUBT) * gone)
        maybe = (centres[..., None] + widths[..., None] * ring).reshape(len(runs), -1)
        radii, rows = hazards.radii[who[each]], looked[rows]
        fails = _nears(braking, body, runs, rows, seen[each], radii + gaps[each])
        columns = runs[:, None], rows[:, None], maybe, radii[:, None]
        fails |= _nears(braking, body, *columns, NUDGE).any(axis=1)
        failing[runs[fails], each[fails]] = True
    runs, each = failing.nonzero()
    return (runs, Threat(seen[each[0]], int(who[each[0]]))) if len(runs) else None


def _blind_space(braking: Braking, body: Body, hazards: Hazards) -> Failure:
    """To see more the robot must move, so it may creep on. Backwards, only where it has looked."""
    if hazards.covered is None:
        return None
    places, strides = braking.places, np.diff(braking.places, axis=1)
    is_fast = np.abs(strides[:, 0]) > (CREEP + 1e-6) * (braking.times[1] - braking.times[0])
    reverses = (strides[:, 0] * braking.headings[:, 0].conj()).real < -np.abs(strides[:, 0]) / 2
    (runs,) = (is_fast | reverses).nonzero()
    if not len(runs):
        return None
    # The leading edge, half way and at the end of the motion.
    rows = (np.abs(strides[runs]) > 0).sum(axis=1, keepdims=True) * np.array([0.5, 1.0])
    at = runs[:, None], np.ceil(rows).astype(int) - 1
    edges = places[:, 1:][at] + body.circumscribed * strides[at] / np.abs(strides[at])
    lately, ever = (part.reshape(edges.shape) for part in hazards.covered(edges.ravel()))
    blind = ~np.where(is_fast[runs, None], lately, ever)
    return (runs[blind.any(axis=1)], Threat(edges[blind][0], None, True)) if blind.any() else None


def _nears(
    braking: Braking,
    body: Body,
    runs: np.ndarray,
    rows: np.ndarray,
    points: np.ndarray,
    within: np.ndarray | float,
    speed: float = 0.0,
) -> np.ndarray:
    """Whether the body is `within` so much of each point, and closing on it at over `speed`."""
    before, now = (
        body.gaps(_xy((points - braking.places[runs, at]) * braking.headings[runs, at].conj()))
        for at in (rows - 1, rows)
    )
    return (now < within) & (before - now > speed * (braking.times[1] - braking.times[0]) + 1e-9)


def _xy(points: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(points)[..., None].view(float)
