"""The planner's fixed trade-offs. Costs are in the game's unit: a cost of 1 divides odds by e."""

from typing import NamedTuple


class Preferences(NamedTuple):
    # The robot's nominal strategy
    per_second_lost: float = 6.0
    per_radian_turned: float = 0.3
    per_steering_change: float = 0.3  # rad/s, summed over the horizon
    per_metre_from_last_plan: float = 0.5
    # Nearness to people
    contact: float = 100.0  # of a certain and immediate one, at a caution of 1
    margin: float = 0.3  # m of gap at which nearness begins to cost
    margin_growth: float = 0.0  # m/s, for what the forecast misses
    fading_seconds: float = 0.8  # what is further off can still be mended
    graze: float = 0.08
    nearness: float = 0.3
    contact_fading: float = 0.8
    bystander_growth: float = 0.2  # m/s, in place of the samples that bystanders lack
    learned: float = 1.0
    spread: float = 0.75
    deference: float = 15.0  # what a contact costs a person who gives way
    # Nearness to walls and to people who stand
    crowding: float = 4.0
    elbow_room: float = 0.2  # m
    mode_width: float = 0.2  # m between trajectories that count as the same choice
