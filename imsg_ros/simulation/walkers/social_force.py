"""Social forces (Helbing and Molnár, 1995), in the elliptical form of Johansson et al. (2007).

Strength and range are set so that two who meet do not touch.
"""

import numpy as np

from imsg_ros.simulation.walkers.agents import (
    MOST_ACCELERATION,
    Agents,
    accelerate,
    capped,
    dot,
    length,
    pairs_of,
)

STRENGTH = 2.0  # m/s² when the ellipse is as wide as the two bodies
RANGE = 0.3  # m
FROM_BEHIND = 0.3  # the weight of somebody straight behind
STRIDE = 0.5  # the share of the horizon by which the ellipse is drawn out


def social_force(walls: np.ndarray, agents: Agents, who: np.ndarray) -> np.ndarray:
    """The ellipse round a neighbour has its foci where they are and soon will be, relatively."""
    pairs, own = pairs_of(agents, who), agents.velocities[who].T[..., None]
    stride = (own - pairs.velocities) * (STRIDE * agents.horizons[who, None])
    later = pairs.offsets + stride
    later_distances = length(later)
    major = pairs.distances + later_distances
    minor = np.sqrt(np.maximum(major**2 - dot(stride, stride), 1e-6)) / 2
    outwards = (pairs.offsets / pairs.distances + later / later_distances) * major / (4 * minor)
    ahead = -dot(own, pairs.offsets) / (length(own) * pairs.distances)
    weights = pairs.seen * (FROM_BEHIND + (1 - FROM_BEHIND) * (1 + ahead) / 2)
    forces = STRENGTH * weights * np.exp((pairs.contact - minor) / RANGE) * outwards
    force = capped(forces, MOST_ACCELERATION).sum(axis=-1)
    return accelerate(agents, who, pairs, walls, agents.preferred[who].T, force)
