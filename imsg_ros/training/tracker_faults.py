"""True pasts of a person and their neighbours, as a tracker of random quality would give them.

Tracks lose rows, are hidden for a while or come at a lower rate, and some neighbours are missed.
"""

import numpy as np

from imsg_ros.training.config import TrainingConfig

# Shares of the tracks.
YOUNG = 0.14  # cut short, mostly to three rows or fewer
OCCLUDED = 0.16  # hidden for a stretch, which may last until now
MISSED = 0.04  # neighbours who are not tracked at all
# Shares of the scenes.
FLICKERING = 0.25  # single rows are lost
SLOW = 0.1  # the tracker reports every second or third row
BRIDGED = 0.5  # gaps are filled by straight lines, and pass for measured
ALONE = 0.04  # no neighbour is tracked
OUTLIERS = 0.01  # of the rows, with three times the noise
ROBOT_NOISE = 0.15  # a robot knows its own track this much better than a person's


def observe(
    random: np.random.Generator,
    pasts: np.ndarray,
    known: np.ndarray,
    is_robot: np.ndarray,
    config: TrainingConfig,
) -> tuple[np.ndarray, np.ndarray]:
    """For complex positions (scenes, tracks, history), of which track 0 is the agent's own.

    Returns them with noise, and which are known. A neighbour who is missed has no known row.
    """
    scenes, tracks, rows = known.shape
    level, smoothed, flickering, slow, bridged, alone = random.random((6, scenes, 1, 1), np.float32)
    young, age, occluded, start, factor, missed = random.random((6, scenes, tracks, 1), np.float32)
    each_row = random.random(known.shape, np.float32)
    ago, person = np.arange(rows, dtype=np.float32)[::-1], ~is_robot[..., None]

    known = known & (ago <= np.where(young < YOUNG, age**2 * (rows - 1), rows))
    until = (start - 0.5) * rows
    since = until.clip(0) + (occluded / OCCLUDED) ** 1.5 * (rows - 1)
    lost = (occluded < OCCLUDED) & (ago >= until) & (ago <= since)
    lost |= each_row < 0.4 * (1 - flickering / FLICKERING)
    lost |= (slow < SLOW) & (ago % np.where(slow < SLOW / 3, 3, 2) > 0)
    kept = known & ~(lost & person)
    known = np.where(kept.any(axis=2, keepdims=True), kept, known)
    known[:, 1:] &= ~(person & ((missed < MISSED) | (alone < ALONE)))[:, 1:]

    level = config.jitter * np.maximum((level - config.clean) / (1 - config.clean), 0) ** 1.5
    level = level * np.where(person, 0.7 + 0.6 * factor, ROBOT_NOISE)
    errors = random.standard_normal((scenes, tracks, 2 * rows), np.float32).view(np.complex64)
    errors[each_row > 1 - OUTLIERS] *= 3
    # A tracker that filters makes errors that last.
    memory = np.maximum(2.5 * smoothed[:, 0] - 1.75, 0)
    for row in range(1, rows):
        errors[..., row] = memory * errors[..., row - 1] + np.sqrt(1 - memory**2) * errors[..., row]
    pasts = pasts + level * errors

    chosen = (bridged[..., 0] < BRIDGED) & ~known.all(axis=2)
    pasts[chosen], known[chosen] = _bridge(pasts[chosen], known[chosen])
    return pasts, known


def _bridge(pasts: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    count = known.shape[1]
    rows, tracks = np.arange(count), np.arange(len(known))[:, None]
    before = np.maximum.accumulate(np.where(known, rows, -1), axis=1)
    after = np.minimum.accumulate(np.where(known, rows, count)[:, ::-1], axis=1)[:, ::-1]
    first, last = pasts[tracks, before], pasts[tracks, after % count]
    share = (rows - before) / np.maximum(after - before, 1)
    inside = (before >= 0) & (after < count)
    return np.where(inside, first + share * (last - first), pasts), inside
