"""One step of ORCA (van den Berg et al., 2011), by the RVO2 library."""

import numpy as np

from imsg_ros.simulation.world import DT
from imsg_ros.support.errors import require

NEIGHBOUR_DISTANCE = 5.0  # m
NEIGHBOURS = 10
WALL_HORIZON = 1.0  # s


def avoiding_velocities(agents: np.ndarray, walls: np.ndarray, horizon: float) -> np.ndarray:
    """(agents, 2): the velocity nearest to its wish with which each does half of every dodge.

    Args:
        agents: (agents, 8): position, velocity, wished velocity, radius and top speed.
        walls: (segments, 2, 2).
        horizon: seconds for which the velocities must be free of collisions.
    """
    # A new simulator each time: RVO2 cannot remove an agent.
    simulator = require("pyrvo", "tools").RVOSimulator()
    simulator.set_time_step(DT)
    for wall in walls.tolist():
        simulator.add_obstacle(wall)
    simulator.process_obstacles()
    foresight = (NEIGHBOUR_DISTANCE, NEIGHBOURS, horizon, WALL_HORIZON)
    for row in agents.tolist():
        agent = simulator.add_agent(row[0:2], *foresight, *row[6:8], row[2:4])
        simulator.set_agent_pref_velocity(agent, row[4:6])
    simulator.do_step()
    velocities = [simulator.get_agent_velocity(agent).to_tuple() for agent in range(len(agents))]
    return np.reshape(velocities, (-1, 2))
