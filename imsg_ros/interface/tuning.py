"""Every weight of the planner's costs. `imsg tune` searches them, and `tuning_file` sets them.

Costs are in the game's unit: a cost of 1 divides a candidate's odds by e.
`planning/jit/costs.py` has the terms that they weigh.
"""

from typing import NamedTuple


class Tuning(NamedTuple):
    progress: float = 9.52  # for each second lost
    detour: float = 5.07  # for each metre driven the wrong way
    steering: float = 0.679  # for a change of 1 rad/s
    consistency: float = 1.23  # for each metre from the last plan
    risk: float = 374.0  # for a second of touching somebody who ignores the robot
    risk_decay_s: float = 1.2  # what is further off can still be mended
    cutting_in: float = 1.5  # the factor on a person's spread for a robot in front of them
    spread_floor: float = 0.135  # m of doubt that is added to every forecast
    crowding: float = 8.43  # for each second among walkers who ignore the robot
    impatience: float = 0.0985  # 1 over the seconds lost to people that halve its caution
    yielder_risk: float = 94.6  # for a second of touching somebody who gives way
    yielding: float = 129.0  # what that second costs the person
    collision_margin: float = 0.12  # m of gap at which it begins
    learned: float = 0.963  # the weight of the model's cost in the robot's
    evidence: float = 1.33  # the weight of a person's conduct in the belief that they give way
    company: float = 12.0  # the evidence of a second of keeping pace beside the robot
    refusal: float = 0.04  # the evidence of a second of standing firm before the waiting robot
    close_pass: float = 24.9  # for passing somebody close and fast
    wrong_side: float = 6.21  # for meeting somebody on it
    intrusion: float = 24.9  # for passing between people who are together
    path: float = 3.12  # m of progress that keeping a metre nearer to a given path is worth
    turning: float = 1.8  # the share of `steering` for each radian turned
    surging: float = 2.41  # for a change of speed of 1 m/s
    sideways: float = 1.0  # for each metre sideways, so that the robot faces where it goes
    inflation: float = 3.61  # for a whole plan that grazes an obstacle
    grazing: float = 61.9  # and more at 1 m/s
    overlap: float = 2.81  # between two people, for each stretch in which their centres meet
    throng: float = 0.175  # 1 over the number of walkers around it that halves `close_pass`
