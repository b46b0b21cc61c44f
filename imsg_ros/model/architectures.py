"""The table of architectures: the networks of each. `training.recipes` has their losses."""

from collections.abc import Callable
from typing import Any, NamedTuple

import flax.linen as nn

from imsg_ros.model.agent_frame import blank_view
from imsg_ros.model.networks.fast import FastDecoder, FastEncoder
from imsg_ros.model.networks.flow import FLOW_LATENT, FlowDecoder
from imsg_ros.model.networks.layers import lone_nominal
from imsg_ros.model.networks.paper import PaperCost, PaperDecoder, PaperEncoder
from imsg_ros.model.networks.radial_cost import RadialCost
from imsg_ros.model.networks.social import SocialDecoder, SocialEncoder, social_nominal
from imsg_ros.model.networks.social_input import blank_input
from imsg_ros.model.settings import ModelSettings
from imsg_ros.model.strategy import Nominal


class Architecture(NamedTuple):
    decoder: Callable[[ModelSettings], nn.Module]
    encoder: Callable[[ModelSettings], nn.Module] | None  # only a CVAE has one
    cost: type[RadialCost] | type[PaperCost]
    nominal: Callable[..., Nominal] = lone_nominal  # runs the decoder on tracks
    blank: Callable[[ModelSettings], Any] = blank_view  # an input of the decoder's shape
    reads_neighbours: bool = False
    width: int = ModelSettings.width  # of a new model
    latent: int = ModelSettings.latent  # likewise
    file_version: int = 1  # the oldest that has it


_SOCIAL = Architecture(
    SocialDecoder,
    SocialEncoder,
    RadialCost,
    social_nominal,
    blank_input,
    reads_neighbours=True,
    width=96,
    file_version=2,
)
TABLE = {
    "social": _SOCIAL,
    "flow": _SOCIAL._replace(decoder=FlowDecoder, encoder=None, latent=FLOW_LATENT),
    "fast": Architecture(FastDecoder, FastEncoder, RadialCost),
    "paper": Architecture(PaperDecoder, PaperEncoder, PaperCost),
}


def architecture(settings: ModelSettings) -> Architecture:
    return TABLE[settings.architecture]


def new_settings(architecture: str, **shape: Any) -> ModelSettings:
    parts = TABLE[architecture]
    return ModelSettings(architecture=architecture, width=parts.width, latent=parts.latent, **shape)
