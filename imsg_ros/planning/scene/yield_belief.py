"""Who gives way to the robot, inferred from what they did when it was in their way.

Somebody on course to brush the robot is put to a test: those who give way drift off that course
within a second, and the others keep to it. Whoever is never in the robot's way gives no evidence.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from imsg_ros.planning.scene.person_tracker import TrackedPeople, closest_approach
from imsg_ros.planning.scene.polyline import norms

ENCOUNTER_SECONDS = 0.8
NOTICE_SECONDS = 2.0  # how long before a brush people react
REACTION_GAP = 0.12  # m of gap, below which they do
SIDESTEP = 0.06  # m within a test, by somebody who gives way
LATERAL_NOISE_STD = 0.085  # m within a test, for other reasons
EVIDENCE_SECONDS = 0.6  # tests overlap; so many seconds of them count as one
MEMORY_SECONDS = 20.0  # for what people who have left said of the crowd
# The share of a crowd that gives way, and its probability before anybody has been seen.
SHARES = np.array([0.02, 0.5, 0.98])
SHARE_PRIOR = np.array([0.35, 0.39, 0.26])


class Encounter(NamedTuple):
    time: float
    weight: float
    track_ids: np.ndarray  # (people,)
    straight_on: np.ndarray  # (people, 2), where they will be if they ignore the robot
    sidesteps: np.ndarray  # (people, 2), and how far from there if they give way


class Beliefs:
    def __init__(self) -> None:
        self._encounters: deque[Encounter] = deque(maxlen=200)
        self._evidence: dict[int, float] = {}  # log likelihood ratios, by serial
        self._departed = np.zeros(len(SHARES))  # log likelihoods of the shares
        self._time = -np.inf

    def update(
        self,
        time: float,
        crowd: TrackedPeople,
        robot: np.ndarray,
        velocity: np.ndarray,
        touching: float,
    ) -> np.ndarray:
        """The probability that each person gives way. Each one also says something of the rest."""
        elapsed = min(time - self._time, 0.3)
        self._time = time
        self._departed *= np.exp(-elapsed / MEMORY_SECONDS)
        while self._encounters and self._encounters[0].time + ENCOUNTER_SECONDS <= time + 1e-6:
            self._judge(self._encounters.popleft(), time, crowd)
        sidesteps = _expected_sidesteps(
            crowd.positions - robot, crowd.velocities - velocity, touching
        )
        tested = sidesteps.any(axis=1) & crowd.known[:, 0] & ~crowd.slow
        if tested.any():
            straight_on = (crowd.positions + ENCOUNTER_SECONDS * crowd.velocities)[tested]
            weight = elapsed / EVIDENCE_SECONDS
            self._encounters.append(
                Encounter(time, weight, crowd.track_ids[tested], straight_on, sidesteps[tested])
            )
        return self._posterior(crowd.track_ids.tolist())

    def _judge(self, encounter: Encounter, time: float, crowd: TrackedPeople) -> None:
        then, now = (encounter.track_ids[:, None] == crowd.track_ids).nonzero()
        late = time - encounter.time - ENCOUNTER_SECONDS
        drift = crowd.positions[now] - late * crowd.velocities[now] - encounter.straight_on[then]
        sidesteps = encounter.sidesteps[then]
        ratios = (sidesteps * (drift - sidesteps / 2)).sum(axis=1) / LATERAL_NOISE_STD**2
        # Clipped, because a swerve round somebody else can be far larger than any wander.
        ratios = (
            encounter.weight * ratios.clip(-1.5, 1.5) * (crowd.ages[now] < ENCOUNTER_SECONDS / 2)
        )
        for track_id, ratio in zip(crowd.track_ids[now].tolist(), ratios.tolist(), strict=True):
            self._evidence[track_id] = min(
                max(self._evidence.get(track_id, 0.0) + ratio, -6.0), 4.0
            )

    def _posterior(self, track_ids: list[int]) -> np.ndarray:
        evidence = np.array([self._evidence.pop(track_id, 0.0) for track_id in track_ids])
        self._departed += np.log(_likelihoods(np.array(list(self._evidence.values())))).sum(axis=0)
        self._evidence = dict(zip(track_ids, evidence.tolist(), strict=True))
        likelihoods = _likelihoods(evidence)
        log_shares = np.log(SHARE_PRIOR) + self._departed + np.log(likelihoods).sum(axis=0)
        shares = np.exp(log_shares - log_shares.max())
        return (SHARES * np.exp(evidence)[:, None] / likelihoods) @ (shares / shares.sum())


def _expected_sidesteps(offsets: np.ndarray, velocities: np.ndarray, touching: float) -> np.ndarray:
    """How those who give way would drift, from their positions and velocities relative to us."""
    closest_in, misses = closest_approach(offsets, velocities, NOTICE_SECONDS)
    distances = norms(misses)
    pressure = ((touching + REACTION_GAP - distances) / (2 * REACTION_GAP)).clip(0, 1) * (
        closest_in > 0.3
    )
    pressure *= np.interp(closest_in, (NOTICE_SECONDS - 0.6, NOTICE_SECONDS), (1.0, 0.5))
    return misses * (SIDESTEP * pressure / (distances + 0.02))[:, None]


def _likelihoods(evidence: np.ndarray) -> np.ndarray:
    """(people, shares): how well each share explains each person's conduct."""
    return SHARES * np.exp(evidence)[:, None] + 1 - SHARES
