"""ORCA (van den Berg et al., 2011), by the RVO2 library."""

from collections.abc import Callable

import numpy as np

from imsg_ros.simulation.walkers.agents import FAR_AWAY, NEIGHBOURS, SIGHT, Agents
from imsg_ros.simulation.world import DT
from imsg_ros.support.errors import require

WALL_HORIZON = 1.0  # s


class Orca:
    """Each takes the velocity nearest to their wish with which they do half of every dodge.

    One simulator serves all calls, and no call depends on an earlier one.
    """

    def __init__(self, walls: np.ndarray, neighbours: int = NEIGHBOURS, step: float = DT) -> None:
        self._arguments = (walls, neighbours, step)
        self._neighbours = neighbours
        self._simulator = require("pyrvo", "tools").RVOSimulator()
        self._simulator.set_time_step(step)
        for wall in walls.tolist():
            self._simulator.add_obstacle(wall)
        self._simulator.process_obstacles()
        self._in_use = 0
        self._given: dict[str, bytes] = {}

    def __reduce__(self) -> tuple[Callable, tuple]:
        return Orca, self._arguments  # RVO2's simulator cannot be copied

    def __call__(self, agents: Agents, who: np.ndarray, sight: float = SIGHT) -> np.ndarray:
        simulator, count = self._simulator, len(agents.radii)
        self._resize(count)
        neighbours = np.zeros(count, int)  # which spares the work for those who are not asked
        neighbours[who] = self._neighbours
        self._set("position", agents.positions)
        self._set("velocity", agents.velocities)
        self._set("pref_velocity", agents.preferred)
        self._set("radius", agents.radii)
        self._set("max_speed", agents.speeds)
        self._set("time_horizon", agents.horizons)
        self._set("max_neighbors", neighbours)
        self._set("neighbor_dist", np.full(count, sight))
        simulator.do_step()
        for moved in "position", "velocity":
            self._given.pop(moved, None)
        chosen = [simulator.get_agent_velocity(agent).to_tuple() for agent in who.tolist()]
        return np.array(chosen).reshape(-1, 2)

    def _set(self, name: str, values: np.ndarray) -> None:
        if not self._given.get(name, b"").startswith(key := values.tobytes()):
            self._given[name] = key
            setter = getattr(self._simulator, f"set_agent_{name}")
            list(map(setter, range(len(values)), values.tolist()))

    def _resize(self, count: int) -> None:
        """Spare agents are parked: after pyrvo's `clear_agents`, its tree keeps the freed ones."""
        simulator = self._simulator
        for _ in range(simulator.get_num_agents(), count):
            simulator.add_agent((0, 0), SIGHT, 0, 1.0, WALL_HORIZON, 0.0, 0.0)
        for spare in range(count, self._in_use):
            simulator.set_agent_position(spare, (-FAR_AWAY, spare))
            simulator.set_agent_max_neighbors(spare, 0)
            simulator.set_agent_max_speed(spare, 0.0)
        if count != self._in_use:
            self._given.pop("max_neighbors", None)
            self._given.pop("max_speed", None)
        self._in_use = count
