"""One step of ORCA among walls that change, as the ORCA baseline needs it."""

import numpy as np

from imsg_ros.simulation.walkers.agents import NEIGHBOURS as NEIGHBOURS
from imsg_ros.simulation.walkers.agents import SIGHT, Agents
from imsg_ros.simulation.walkers.orca import Orca

NEIGHBOUR_DISTANCE = SIGHT


def avoiding_velocities(agents: np.ndarray, walls: np.ndarray, horizon: float) -> np.ndarray:
    """(agents, 2): the velocity nearest to its wish with which each does half of every dodge.

    Args:
        agents: (agents, 8): position, velocity, wished velocity, radius and top speed.
        walls: (segments, 2, 2).
        horizon: seconds for which the velocities must be free of collisions.
    """
    motion, horizons = np.hsplit(agents[:, :6], 3), np.full(len(agents), horizon)
    return Orca(walls)(Agents._make([*motion, *agents.T[6:], horizons]), np.arange(len(agents)))
