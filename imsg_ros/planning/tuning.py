"""The planner's tuned weights, which `imsg tune` searches. `jit/costs.py` says what each one does.

Costs are in the game's unit: a cost of 1 divides a candidate's odds by e.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    progress: float = 8.5  # for each second lost
    steering: float = 0.5  # for a change of 1 rad/s
    consistency: float = 1.4  # for each metre from the last plan
    inflation: float = 4.0  # for a whole plan that grazes a wall
    risk: float = 300.0  # for a second on top of somebody who ignores the robot
    risk_decay_s: float = 0.6  # what is further off can still be mended
    spread_floor: float = 0.05  # m of doubt that is added to every forecast
    stopping: float = 30.0  # for being unable to stop short of somebody, at 1 m/s
    yielder_risk: float = 100.0  # for a second on top of somebody who gives way
    yielding: float = 100.0  # what that second costs the person
    collision_margin: float = 0.1  # m of gap at which it begins
    learned: float = 2.5  # the weight of the model's cost in the robot's
    evidence: float = 1.0  # the weight of a person's conduct in the belief that they give way
    mode_width: float = 0.22  # m between trajectories that count as the same choice
