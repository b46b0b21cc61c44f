"""The planner's fixed trade-offs. Costs are in the game's unit: a cost of 1 divides odds by e."""

from typing import NamedTuple


class Preferences(NamedTuple):
    # The robot's nominal strategy
    per_second_lost: float = 6.0
    per_radian_turned: float = 0.15
    per_steering_change: float = 0.4  # for 1 rad/s
    per_metre_from_last_plan: float = 1.0
    # Touching somebody
    contact: float = 80.0  # what a certain and immediate touch costs the robot at a caution of 1
    deference: float = 40.0  # what it costs a person who gives way
    graze: float = 0.08  # m of gap at which a touch begins to cost
    contact_fading: float = 0.9  # s; what is further off can still be mended
    # Coming near somebody
    nearness: float = 0.5  # beside the cost of a touch
    margin: float = 0.23  # m of gap at which it begins
    nearness_fading: float = 0.7  # s
    learned: float = 2.5  # the weight of the model's cost in the robot's
    # How far people stray from their mean forecast, beside the model's own spread
    calm_spread: float = 0.3
    troubled_spread: float = 0.4  # those who have somebody else to dodge
    swerve_spread: float = 2.5  # times those, for every fifth sample
    bystander_growth: float = 0.15  # m/s of margin, in place of the samples that they lack
    # Walls and people who stand
    tightness: float = 4.0
    elbow_room: float = 0.2  # m
    # Tracking
    mode_width: float = 0.1  # m between trajectories that count as the same choice
