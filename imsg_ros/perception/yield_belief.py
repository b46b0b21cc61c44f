"""Who gives way to the robot, inferred from what they do near it.

The model forecasts each player twice: with the robot among their neighbours, and without. Where
they are a moment later gives a likelihood ratio. It counts only if the two were on course to
meet: a robot that has dodged first learns nothing from a person who walks on. Many who give way
look up late, so walking on says little until they are near.
Keeping pace close beside the robot is evidence too, since a stranger seldom does so for long.
Somebody who stands need not act while the robot can stop, so only their letting it wait counts.

Each person's conduct also says something of the share of the crowd that gives way: the prior
for all. Company and standing firm say nothing of strangers.
"""

from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from imsg_ros.interface.settings import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.model.nominal import TAIL_DEGREES
from imsg_ros.perception.groups import standing_firm
from imsg_ros.perception.person_tracker import TrackedPeople, closest_approach
from imsg_ros.robot.ego import Ego
from imsg_ros.support.polyline import norms

ENCOUNTER_SECONDS = 0.3  # from a forecast to the look at what came of it
CONFLICT_GAP = 0.25  # m; somebody who would pass further off has no reason to give way
CONFLICT_SECONDS = 1.5  # to that pass; few give way sooner
# Of those who give way, the share who do so late, and the metres between centres by which they do.
# `scripts/measure_giving_way` finds about these.
LATE_SHARE, LATE_DISTANCE = 0.55, 1.3
CLOSING = 0.05  # m by which they must come nearer until then, which a companion does not
LATEST = 0.25  # s by which that look, or the sighting, may be late
POSITION_NOISE = 0.03  # m, of a tracked position
MOST_EVIDENCE = 6.0  # of one person, either way: people change their minds
MEMORY = 30.0  # the log odds by which those who have left can rule a share out
# The shares of a crowd that may give way. Places where all do, or none, are the commonest.
SHARES = np.array([0.005, 0.2, 0.5, 0.8, 0.95, 0.995])
SHARE_WEIGHTS = np.array([0.25, 0.15, 0.15, 0.15, 0.1, 0.2])
LEAST_DOUBT = 0.004  # that is left of them when `attentiveness` is 0 or 1
_NONE = np.zeros(3)


class Expectation(NamedTuple):
    """What the game expects of its players, to compare with what they go on to do."""

    players: np.ndarray  # (players,), indices of the people
    conduct: np.ndarray  # (types, players, 6), as `expected_conduct`, in the inputs' frame


class Encounter(NamedTuple):
    time: float
    weight: float  # encounters overlap, so each counts for its share of the time
    track_ids: np.ndarray  # (players,), of those in the robot's way
    is_near: np.ndarray  # (players,), so near that anybody who will look up has
    conduct: np.ndarray


class YieldBelief:
    """Only a robot under way learns anything, so it is updated at just those steps."""

    def __init__(self) -> None:
        self._encounters: deque[Encounter] = deque(maxlen=200)
        # Log likelihood ratios by track: of conduct afar, of conduct nearby, and of all else.
        self._evidence: dict[int, np.ndarray] = {}
        self._departed = np.zeros(len(SHARES))  # log likelihoods of the shares
        self._time, self._elapsed = -np.inf, 0.0

    def expect(
        self, expectation: Expectation, ego: Ego, crowd: TrackedPeople, settings: Settings
    ) -> None:
        """Note where those who are in the robot's way will be, under either type."""
        players, conduct = expectation
        if not len(players):
            return
        tested = _in_the_way(ego, settings.body.inscribed, crowd)[players]
        if tested.any():
            weight, who = self._elapsed / ENCOUNTER_SECONDS, players[tested]
            is_near = norms(crowd.positions[who] - ego.position) < LATE_DISTANCE
            encounter = ego.time, weight, crowd.track_ids[who], is_near, conduct[:, tested]
            self._encounters.append(Encounter(*encounter))

    def update(
        self,
        ego: Ego,
        crowd: TrackedPeople,
        company: np.ndarray,
        settings: Settings,
        tuning: Tuning,
    ) -> np.ndarray:
        """The probability that each person gives way. `company` is who walks with the robot."""
        time = ego.time
        self._time, self._elapsed = time, min(time - self._time, LATEST)
        while self._encounters and self._encounters[0].time + ENCOUNTER_SECONDS <= time + 1e-6:
            encounter = self._encounters.popleft()
            if time - encounter.time < ENCOUNTER_SECONDS + LATEST:
                self._judge(encounter, time, crowd, tuning.evidence)
        track_ids = crowd.track_ids.tolist()
        if not track_ids and not self._evidence:
            return np.empty(0)
        kinds = np.reshape([self._evidence.pop(each, _NONE) for each in track_ids], (-1, 3))
        firm = standing_firm(crowd, ego, settings.body.circumscribed)
        kinds[:, 2] += self._elapsed * (tuning.company * company - tuning.refusal * firm)
        kinds = kinds.clip(-MOST_EVIDENCE, MOST_EVIDENCE)
        if self._evidence:
            departed = _of_conduct(np.array([*self._evidence.values()]))
            self._departed += np.log(_likelihoods(departed)).sum(axis=0)
            self._departed = np.maximum(self._departed - self._departed.max(), -MEMORY)
        self._evidence = dict(zip(track_ids, kinds, strict=True))
        evidence = _of_conduct(kinds)
        likelihoods = _likelihoods(evidence)
        log_shares = (
            _log_prior(settings.attentiveness) + self._departed + np.log(likelihoods).sum(axis=0)
        )
        shares = np.exp(log_shares - log_shares.max())
        beliefs = (SHARES * np.exp(evidence)[:, None] / likelihoods) @ (shares / shares.sum())
        return expit(logit(beliefs) + kinds[:, 2]) * crowd.is_person

    def _judge(
        self, encounter: Encounter, time: float, crowd: TrackedPeople, weight: float
    ) -> None:
        late = time - encounter.time - ENCOUNTER_SECONDS
        same = encounter.track_ids[:, None] == crowd.track_ids
        then, now = (same & (crowd.ages < LATEST) & crowd.is_person).nonzero()
        places = crowd.histories[now, -1] + (crowd.ages[now, None] - late) * crowd.velocities[now]
        giving_way, ignoring = _log_densities(encounter.conduct[:, then], places)
        ratios = weight * encounter.weight * (giving_way - ignoring)
        gains = ratios[:, None] * np.eye(3)[encounter.is_near[then].astype(int)]
        for track_id, gain in zip(crowd.track_ids[now].tolist(), gains, strict=True):
            self._evidence[track_id] = self._evidence.get(track_id, _NONE) + gain


def _of_conduct(kinds: np.ndarray) -> np.ndarray:
    """(people,), log likelihood ratios. From afar, who looks up late is like who never does."""
    afar = np.log(LATE_SHARE + (1 - LATE_SHARE) * np.exp(kinds[:, 0]))
    return (afar + kinds[:, 1]).clip(-MOST_EVIDENCE, MOST_EVIDENCE)


def _in_the_way(ego: Ego, radius: float, crowd: TrackedPeople) -> np.ndarray:
    """(people,): who walks, and is on course to meet the robot."""
    offsets, velocities = crowd.positions - ego.position, crowd.velocities - ego.velocity
    _, misses = closest_approach(offsets, velocities, CONFLICT_SECONDS)
    closing = norms(offsets) - norms(misses) > CLOSING
    return (norms(misses) - crowd.radii - radius < CONFLICT_GAP) & closing & ~crowd.standing


def _log_densities(conduct: np.ndarray, places: np.ndarray) -> np.ndarray:
    """(types, people), of the model's bivariate Student's t, but for a constant."""
    x, y = places[:, 0] - conduct[..., 0], places[:, 1] - conduct[..., 1]
    cos, sin = conduct[..., 2], conduct[..., 3]
    along, across = (conduct[..., axis] ** 2 + POSITION_NOISE**2 for axis in (4, 5))
    squares = (x * cos + y * sin) ** 2 / along + (y * cos - x * sin) ** 2 / across
    tail = (TAIL_DEGREES + 2) * np.log1p(squares / (TAIL_DEGREES - 2))
    return -0.5 * (np.log(along * across) + tail)


def _likelihoods(evidence: np.ndarray) -> np.ndarray:
    """(people, shares): how well each share explains each person's conduct."""
    return SHARES * np.exp(evidence)[:, None] + 1 - SHARES


def _log_prior(attentiveness: float) -> np.ndarray:
    """`SHARE_WEIGHTS`, moved towards an end until this is their mean.

    No share is ever ruled out, so that the crowd can mend a wrong setting.
    """
    usual = SHARE_WEIGHTS @ SHARES
    end = -1 if attentiveness > usual else 0
    moved = min((attentiveness - usual) / (SHARES[end] - usual), 1 - LEAST_DOUBT)
    weights = (1 - moved) * SHARE_WEIGHTS
    weights[end] += moved
    return np.log(weights)
