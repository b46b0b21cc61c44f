"""What a cost term is given."""

from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np

from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.jit.forecasts import Forecasts
from imsg_ros.planning.jit.rollout import Candidates
from imsg_ros.planning.jit.step_inputs import StepInputs, StepParams
from imsg_ros.robot.motion_model import TIMES

# The robot and a person are both taken to move straight between these steps of the horizon.
CHECKED_STEPS = np.array([0, 2, 5, 8, 12, 16, 22, 29])
CHECKED_TIMES = TIMES[CHECKED_STEPS]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Context:
    model: ModelSettings = field(metadata={"static": True})
    network: Any  # the model's parameters
    inputs: StepInputs
    params: StepParams
    forecasts: Forecasts
    candidates: Candidates
