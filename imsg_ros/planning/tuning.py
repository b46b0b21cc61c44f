"""The planner's fixed trade-offs. Costs are in the game's unit: a cost of 1 divides odds by e."""

from typing import NamedTuple


class Tuning(NamedTuple):
    # The robot's nominal strategy
    per_second_lost: float = 8.5
    per_radian_turned: float = 0.08
    per_steering_change: float = 0.5  # for 1 rad/s
    per_metre_from_last_plan: float = 1.4
    # Touching somebody
    contact: float = 240.0  # what a certain and immediate touch costs the robot at a caution of 1
    yielder_collision_weight: float = 35.0  # what it costs a person who gives way
    collision_margin: float = 0.08  # m of gap at which a touch begins to cost
    collision_decay_s: float = 0.7  # s; what is further off can still be mended
    mean_growth: float = 0.06  # m/s of margin, where a mean forecast stands in for the samples
    # Touches that the robot could still evade
    prescreen_scale: float = (
        0.25  # the weight of every touch until the ways out have been looked at
    )
    evading: float = 4.0  # the cost of taking a way out
    residual_risk: float = 0.05  # the share of a touch that is counted in spite of one
    blocked_branch_weight: float = 0.5  # the weight of the other people who are in its way
    # Coming near somebody
    nearness: float = 0.44  # beside the cost of a touch
    margin: float = 0.2  # m of gap at which it begins
    proximity_decay_s: float = 0.8  # s
    learned: float = 2.5  # the weight of the model's cost in the robot's
    # Two people who touch each other
    people_contact: float = 2.5  # for each stretch of the learned cost in which their centres meet
    people_margin: float = 0.1  # m of gap at which it begins
    # Being among several people at once
    density: float = 2.5  # at each check, for one walker at the robot's very place
    density_trust: float = 0.9  # how much less somebody counts who surely gives way
    density_reach: float = 0.9  # m of gap within which somebody counts
    density_decay_s: float = 2.5  # s
    # How far people stray from their mean forecast, beside the model's own spread
    least_spread: float = 0.1
    most_spread: float = 0.85
    spread_rarity: float = 1.2  # a sample's nominal weight falls with this power of its spread
    # People who are left out of the game
    bystanders: float = 0.4  # beside the cost of touching a player
    bystander_growth: float = 0.17  # m/s of margin, in place of the samples that they lack
    # Walls and people who stand
    inflation_weight: float = 4.0
    inflation_radius: float = 0.17  # m
    # Tracking
    mode_width: float = 0.22  # m between trajectories that count as the same choice


# Among a few people there is room to spare, and their many samples leave no time for ways out.
AMONG_FEW = Tuning(
    contact=320.0,
    collision_decay_s=0.58,
    prescreen_scale=1.0,
    margin=0.21,
    density=4.5,
    density_reach=1.1,
)
