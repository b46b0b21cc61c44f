"""Every weight of the planner's costs. `imsg tune` searches them, and `tuning_file` sets them.

Costs are in the game's unit: a cost of 1 divides a candidate's odds by e.
`planning/jit/costs.py` has the terms that they weigh.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    progress: float = 8.5  # for each second lost
    detour: float = 2.5  # for each metre driven that is no progress
    steering: float = 0.65  # for a change of 1 rad/s
    consistency: float = 1.5  # for each metre from the last plan
    risk: float = 626.0  # for a second of touching somebody who ignores the robot
    risk_decay_s: float = 0.782  # what is further off can still be mended
    distant_risk: float = 96.3  # the cost of distant conflicts past which more of them add little
    cutting_in: float = 2.0  # the factor on a person's spread for a robot in front of them
    spread_floor: float = 0.07  # m of doubt that is added to every forecast
    foresight_s: float = 1.1  # for how long a candidate is slowed as the shield would slow it
    yielder_risk: float = 70.0  # for a second of touching somebody who gives way
    yielding: float = 70.0  # what that second costs the person
    collision_margin: float = 0.1  # m of gap at which it begins
    learned: float = 2.5  # the weight of the model's cost in the robot's
    evidence: float = 1.4  # the weight of a person's conduct in the belief that they give way
    company: float = 5.0  # the evidence of a second of keeping pace beside the robot
    close_pass: float = 40.0  # for a second at 1 m/s too fast
    wrong_side: float = 4.0  # for meeting somebody on it
    intrusion: float = 25.0  # for passing between people who are together
    path: float = 2.5  # m of progress that keeping a metre nearer to a given path is worth
    turning: float = 0.5  # the share of `steering` for each radian turned
    sideways: float = 1.0  # and for each metre sideways, so that the robot faces where it goes
    inflation: float = 4.0  # for a whole plan that grazes an obstacle
    grazing: float = 60.0  # and more at 1 m/s
    overlap: float = 2.5  # between two people, for each stretch of time in which their centres meet
