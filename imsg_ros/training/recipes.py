"""How each architecture of `model.architectures` is trained."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jax import Array

from imsg_ros.training.cvae_loss import fast_loss, paper_loss, tracked_alone
from imsg_ros.training.examples import Batch
from imsg_ros.training.social_loss import (
    flow_loss,
    social_loss,
    tracked_among,
    with_faults,
    with_variety,
)


def _unchanged(*arguments: Any) -> Batch:
    return arguments[-1]


class Recipe(NamedTuple):
    nominal_loss: Callable[..., Array]
    tracked: Callable[..., Any] = tracked_alone  # a batch's pasts, as the decoder is given them
    anneal: bool = True  # the learning rate
    # What is done to a batch before the compiled step. Games are given no variety.
    with_variety: Callable[..., Batch] = _unchanged
    with_faults: Callable[..., Batch] = _unchanged


_SOCIAL = Recipe(social_loss, tracked_among, with_variety=with_variety, with_faults=with_faults)
RECIPES = {
    "social": _SOCIAL,
    "flow": _SOCIAL._replace(nominal_loss=flow_loss),
    "fast": Recipe(fast_loss),
    "paper": Recipe(paper_loss, anneal=False),
}
