"""Who gives way to the robot, inferred from which of the game's two forecasts came truer."""

from collections import deque
from typing import NamedTuple

import numpy as np

from imsg_ros.planning.people import Crowd

LOOK_SECONDS = 1.0  # after which a forecast is held against what happened
BLUR = 0.1  # m, for the tracker's noise and the gaps between samples
MEMORY_SECONDS = 20.0
# The share of a crowd that gives way, and its probability before anybody has been seen.
SHARES = np.array([0.02, 0.5, 0.98])
SHARE_PRIOR = np.array([0.25, 0.45, 0.3])


class Wager(NamedTuple):
    """What the game expected of its players `LOOK_SECONDS` later."""

    time: float
    serials: np.ndarray  # (people,)
    places: np.ndarray  # (people, samples, 2)
    weights: np.ndarray  # (2, people, samples): if they give way, and if they do not


class Beliefs:
    def __init__(self) -> None:
        self._wagers: deque[Wager] = deque(maxlen=200)
        self._evidence: dict[int, float] = {}  # log likelihood ratios, by serial
        self._departed = np.zeros(len(SHARES))  # what those who left said of the share
        self._settled = -np.inf

    def expect(self, wager: Wager) -> None:
        self._wagers.append(wager)

    def gives_way(self, time: float, crowd: Crowd) -> np.ndarray:
        """The probability for each person. Each one's conduct also says something of the others."""
        while self._wagers and self._wagers[0].time + LOOK_SECONDS <= time + 1e-6:
            self._settle(self._wagers.popleft(), time, crowd)
        evidence = np.array([self._evidence.pop(serial, 0.0) for serial in crowd.serials.tolist()])
        self._departed += np.log(_likelihoods(np.array(list(self._evidence.values())))).sum(axis=0)
        self._evidence = dict(zip(crowd.serials.tolist(), evidence.tolist(), strict=True))

        likelihoods = _likelihoods(evidence)
        log_shares = np.log(SHARE_PRIOR) + self._departed + np.log(likelihoods).sum(axis=0)
        shares = np.exp(log_shares - log_shares.max())
        return (SHARES * np.exp(evidence)[:, None] / likelihoods) @ (shares / shares.sum())

    def _settle(self, wager: Wager, time: float, crowd: Crowd) -> None:
        # Wagers overlap, so each counts only for the time since the one before.
        elapsed = min(wager.time - self._settled, 0.3)
        self._settled = wager.time
        self._departed *= np.exp(-elapsed / MEMORY_SECONDS)
        _, theirs, ours = np.intersect1d(wager.serials, crowd.serials, return_indices=True)
        late = time - wager.time - LOOK_SECONDS
        seen = crowd.positions[ours] - late * crowd.velocities[ours]
        misses = ((wager.places[theirs] - seen[:, None]) ** 2).sum(axis=-1)
        fits = (1 + misses / (3 * BLUR**2)) ** -2.5
        giving_way, ignoring = (wager.weights[:, theirs] * fits).sum(axis=-1) + 1e-12
        ratios = np.log(giving_way / ignoring) * (crowd.ages[ours] < 0.5) * 3 * elapsed
        for serial, ratio in zip(crowd.serials[ours].tolist(), ratios.tolist(), strict=True):
            self._evidence[serial] = min(max(self._evidence.get(serial, 0.0) + ratio, -6.0), 4.0)


def _likelihoods(evidence: np.ndarray) -> np.ndarray:
    """(people, shares): how well each share explains each person's conduct."""
    return SHARES * np.exp(evidence)[:, None] + 1 - SHARES
