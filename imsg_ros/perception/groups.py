"""Who stands or walks together: with each other, or with the robot."""

import numpy as np
from scipy.spatial.distance import cdist

from imsg_ros.perception.person_tracker import SLOW, TrackedPeople
from imsg_ros.robot.ego import Ego
from imsg_ros.support.polyline import norms

TALKING, ABREAST = 2.1, 1.6  # m between the centres of neighbours who stand, and who walk
SAME_VELOCITY = 0.25  # m/s
LARGEST = 6  # people; more are a crowd, which has to be crossed
COMPANY_GAP = 0.6  # m
COMPANY_DRIFT = 0.2  # m by which their place beside the robot changes in half a history


def in_company(crowd: TrackedPeople, ego: Ego, radius: float) -> np.ndarray:
    """(people,): who keeps pace close beside the robot."""
    is_close = _is_close(crowd, ego, radius)
    if not is_close.any():
        return is_close
    row = (len(ego.history) - 1) // 2
    walked = crowd.histories[:, -1] - crowd.histories[:, row]
    keeps_pace = norms(walked + ego.history[row]) < COMPANY_DRIFT
    # Somebody who follows may only be catching up, and walks into a robot that slows.
    bearings = ((crowd.positions - ego.position) @ (1, 1j)) * (walked @ (1, -1j))
    is_beside = is_close & (np.abs(bearings.real) < np.abs(bearings.imag))
    return keeps_pace & is_beside & crowd.known[:, row] & crowd.is_person & ~crowd.slow


def standing_firm(crowd: TrackedPeople, ego: Ego, radius: float) -> np.ndarray:
    """(people,): who stands close to a robot that all but stands too."""
    is_close = _is_close(crowd, ego, radius)
    return crowd.standing & is_close & (norms(ego.velocity) < SLOW)


def _is_close(crowd: TrackedPeople, ego: Ego, radius: float) -> np.ndarray:
    return np.asarray(norms(crowd.positions - ego.position) - crowd.radii - radius < COMPANY_GAP)


def flanks(crowd: TrackedPeople, eye: np.ndarray) -> np.ndarray:
    """(groups, 2): the indices of each group's outermost members, as seen from `eye`."""
    if len(crowd.ids) < 2:
        return np.empty((0, 2), int)
    apart, stands = cdist(crowd.positions, crowd.positions), crowd.standing & crowd.is_person
    walks = ~crowd.slow & crowd.known[:, 0] & crowd.is_person
    together = (apart < TALKING) & stands & stands[:, None]
    in_step = cdist(crowd.velocities, crowd.velocities) < SAME_VELOCITY
    together |= (apart < ABREAST) & walks & walks[:, None] & in_step
    (members,) = (together.sum(axis=1) > 1).nonzero()
    if not len(members):
        return np.empty((0, 2), int)
    # For so small a graph, this is far quicker than SciPy's connected components.
    chains = np.linalg.matrix_power(together[members][:, members].astype(np.float32), LARGEST) > 0
    leads = (chains.argmax(axis=1) == np.arange(len(members))) & (chains.sum(axis=1) <= LARGEST)
    sights = (crowd.positions[members] - eye) @ (1, 1j)
    bearings = np.angle(sights * (chains[leads] @ sights).conj()[:, None])
    ends = [np.where(chains[leads], side * bearings, np.inf).argmin(axis=1) for side in (1, -1)]
    return members[np.transpose(ends)]
