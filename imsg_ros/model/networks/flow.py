"""The social network with flow matching in place of its CVAE (Lipman et al., ICLR 2023).

The mean and the spread are as there. A sample's deviation from that mean is where a learned
velocity field carries a standard normal point in one unit of time.
"""

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from imsg_ros.model.networks.layers import dense
from imsg_ros.model.networks.social import DEVIATION_CURVES, SocialDecoder

FLOW_LATENT = 2 * DEVIATION_CURVES  # a flow keeps its dimension
FLOW_WIDTH = 48
FLOW_STEPS = 3  # by the midpoint rule, written out because a GPU runs loops from the host


class Flow(nn.Module):
    def setup(self) -> None:
        self.of_context, self.of_point, self.hidden = (dense(FLOW_WIDTH) for _ in range(3))
        self.out = dense(FLOW_LATENT, kernel_init=nn.initializers.zeros)

    def velocity(self, context: Array, points: Array, time: Array | float) -> Array:
        """At points (agents, samples, FLOW_LATENT), for a time from 0 to 1."""
        time = jnp.broadcast_to(time, (*points.shape[:2], 1))
        given = jnp.concatenate([points, time * points, time], axis=-1)
        hidden = nn.relu(self.of_context(context)[:, None] + self.of_point(given))
        # The exact field from one standard normal to another, so only the difference is learned.
        plain = points * (2 * time - 1) / (time**2 + (1 - time) ** 2)
        return plain + self.out(nn.relu(self.hidden(hidden)))

    def __call__(self, context: Array, latents: Array) -> Array:
        points, step = jnp.broadcast_to(latents, (len(context), *latents.shape[1:])), 1 / FLOW_STEPS
        for index in range(FLOW_STEPS):
            halfway = points + step / 2 * self.velocity(context, points, index * step)
            points += step * self.velocity(context, halfway, (index + 0.5) * step)
        return points.reshape(*points.shape[:2], 2, DEVIATION_CURVES)


class FlowDecoder(SocialDecoder):
    deviation_network = Flow
