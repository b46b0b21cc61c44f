"""The models of walking, by name. Each is made for a scene's walls."""

from collections.abc import Callable
from functools import partial

import numpy as np

from imsg_ros.simulation.walkers.agents import Walking
from imsg_ros.simulation.walkers.orca import Orca
from imsg_ros.simulation.walkers.social_force import social_force
from imsg_ros.simulation.walkers.time_to_collision import time_to_collision
from imsg_ros.simulation.walkers.vision import vision

FAMILIES: dict[str, Callable[[np.ndarray], Walking]] = {
    "orca": Orca,
    "ttc": lambda walls: partial(time_to_collision, walls),
    "social": lambda walls: partial(social_force, walls),
    "vision": lambda walls: partial(vision, walls),
}
HELD_OUT_FAMILY = "vision"
TRAINING_FAMILIES = tuple(family for family in FAMILIES if family != HELD_OUT_FAMILY)
