"""CrowdNav++'s ORCA robot, whose published results check the rebuilt world."""

import numpy as np

from imsg_ros.simulation.crowdnav.episode import (
    HORIZON,
    HUMANS,
    MARGIN,
    ROBOT_RADIUS,
    STEP,
    Episode,
    towards,
)
from imsg_ros.simulation.walkers.agents import Agents
from imsg_ros.simulation.walkers.orca import Orca
from imsg_ros.simulation.walls import NO_WALLS

NEVER_SEEN = 15.0  # m on each axis, where it believes a human to be until it senses them
UNSEEN_RADIUS = 0.3  # m


def orca_episode(number: int) -> Episode:
    """An episode, driven to its outcome by the holonomic robot at 1 m/s.

    The original builds its solver once, so the sight and radii are those of the first episode.
    """
    first, episode = Episode(0), Episode(number)
    radii = np.append(ROBOT_RADIUS, np.where(first.sensed.in_range, first.radii, UNSEEN_RADIUS))
    orca, robot = Orca(NO_WALLS, HUMANS, STEP), np.zeros(1, int)
    positions, velocities = np.full((HUMANS + 1, 2), NEVER_SEEN), np.zeros((HUMANS + 1, 2))
    positions[0] = episode.robot
    limits = radii + MARGIN, np.ones(HUMANS + 1), np.full(HUMANS + 1, HORIZON)
    while not episode.outcome:
        in_range, _, motion = episode.sensed
        positions[1:][in_range] = motion.positions[in_range]
        velocities[1:][in_range] = motion.velocities[in_range]
        agents = Agents(positions, velocities, towards(episode.goal, positions), *limits)
        chosen = orca(agents, robot, first.sight)[0]
        velocities[0] = chosen / max(float(np.linalg.norm(chosen)), 1.0)
        positions += STEP * velocities  # which also carries on those out of range
        episode.advance(positions[0].copy())
    return episode
