"""What a cost term is given."""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from imsg_ros.model.settings import ModelSettings
from imsg_ros.planning.jit.forecasts import Forecasts
from imsg_ros.planning.jit.rollout import Candidates
from imsg_ros.planning.jit.step_inputs import StepInputs, StepParams
from imsg_ros.robot.motion_model import TIMES

# The robot and a person are both taken to move straight between these steps of the horizon.
CHECKED_STEPS = np.array([0, 2, 5, 8, 12, 16, 22, 29])
CHECKED_TIMES = TIMES[CHECKED_STEPS]
LEAST_CAUTION = 0.1  # of the setting, however long it has waited


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Context:
    model: ModelSettings = field(metadata={"static": True})
    network: Any  # the model's parameters
    inputs: StepInputs
    params: StepParams
    forecasts: Forecasts
    candidates: Candidates

    @property
    def caution(self) -> jax.Array:
        """The setting, halved once the robot has lost 1 / `impatience` seconds to people."""
        share = 1 / (1 + (self.params.tuning.impatience * self.inputs.lost) ** 3)
        return self.params.caution * jnp.maximum(share, LEAST_CAUTION)
