"""A user's own forecaster, as the people's nominal strategies."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from imsg_ros.interface.plan import Status, StopError
from imsg_ros.planning.jit.step_inputs import PeopleInputs
from imsg_ros.planning.players import padded
from imsg_ros.routing.keep_out import FAR

Forecaster = Callable[[np.ndarray, int], ArrayLike]


def forecast_with(
    forecaster: Forecaster, people: PeopleInputs, origin: np.ndarray, samples: int, horizon: int
) -> PeopleInputs:
    """`people` with the forecaster's samples. It works in the inputs' frame."""
    count = int(people.present.sum())
    wanted = (count, samples, horizon, 2)
    futures = np.empty(wanted)
    if count:
        try:
            futures = np.asarray(forecaster(people.histories[:count] + origin, samples), float)
        except Exception as error:
            reason = f"the forecaster raised {type(error).__name__}: {error}"
            raise StopError(Status.BAD_INPUT, reason) from error
    if futures.shape != wanted:
        reason = f"the forecaster gave the shape {futures.shape}, not {wanted}"
        raise StopError(Status.BAD_INPUT, reason)
    if not np.isfinite(futures).all():
        raise StopError(Status.BAD_INPUT, "the forecaster gave a position that is not finite")
    offsets = (futures - origin).clip(-FAR, FAR)
    return people._replace(given=padded(offsets, len(people.present), FAR))
