"""The vision heuristics of Moussaïd, Helbing and Theraulaz (2011).

No model is trained and nothing is tuned on these walkers: they test how both carry over.

A blocked walker shuffles on at 30 % of their speed, or 80 people lock for good. They feel walls but
do not see them.
"""

import numpy as np

from imsg_ros.simulation.walkers.agents import (
    RELAXATION,
    SIGHT,
    Agents,
    accelerate,
    dot,
    length,
    pairs_of,
)

BEARINGS = np.radians(np.linspace(-90, 90, 25), dtype=np.float32)  # from the straight way
SHUFFLE = 0.3  # the least share of their speed; who stops dead locks a dense crowd for good


def vision(walls: np.ndarray, agents: Agents, who: np.ndarray) -> np.ndarray:
    """Take the direction whose free stretch ends nearest to the goal, and keep time to stop."""
    pairs, preferred = pairs_of(agents, who), agents.preferred[who].T.astype(np.float32)
    speeds = length(preferred)
    headings = np.arctan2(preferred[1], preferred[0]) + BEARINGS[:, None]
    directions = np.array([np.cos(headings), np.sin(headings)])  # (2, bearings, who)

    # The axes are neighbours, bearings and who.
    theirs = pairs.velocities.astype(np.float32).transpose(0, 2, 1)[:, :, None]
    relative = (directions * speeds)[:, None] - theirs
    room = np.maximum(pairs.distances**2 - pairs.contact**2, 0).astype(np.float32).T[:, None]
    closing = -dot(pairs.offsets.transpose(0, 2, 1)[:, :, None], relative)
    discriminant = closing**2 - dot(relative, relative) * room
    collides = pairs.seen.T[:, None] & (closing > 0) & (discriminant > 0)
    times = room / (np.abs(closing) + np.sqrt(np.abs(discriminant)) + 1e-9)
    free = np.where(collides, speeds * times, SIGHT).min(axis=0, initial=SIGHT)

    best = (free * (free - 2 * SIGHT * np.cos(BEARINGS)[:, None])).argmin(axis=0)
    each = np.arange(len(who))
    paces = np.clip(free[best, each] / RELAXATION, SHUFFLE * speeds, speeds)
    wanted = directions[:, best, each] * paces
    return accelerate(agents, who, pairs, walls, wanted)
