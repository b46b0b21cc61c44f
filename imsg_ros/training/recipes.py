"""How each architecture of `model.architectures` is trained."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jax import Array

from imsg_ros.training.cvae_loss import fast_loss, paper_loss, tracked_alone
from imsg_ros.training.inverse_game import equilibrium_loss, paper_equilibrium_loss
from imsg_ros.training.social_loss import social_loss, tracked_among


class Recipe(NamedTuple):
    nominal_loss: Callable[..., Array]
    tracked: Callable[..., Any] = tracked_alone  # a batch's pasts, as the decoder is given them
    equilibrium_loss: Callable[..., Array] = equilibrium_loss
    anneal: bool = True  # the learning rate


RECIPES = {
    "social": Recipe(social_loss, tracked_among),
    "fast": Recipe(fast_loss),
    "paper": Recipe(paper_loss, equilibrium_loss=paper_equilibrium_loss, anneal=False),
}
