"""A CVAE that reads the neighbours too, and whose mean and spread need no samples.

A head gives the mean and the spread. The decoder gives a sample's deviation from that mean, in
spreads, so one small network serves those who stand and those who run.
"""

from math import comb
from typing import Any, ClassVar, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import rotate
from imsg_ros.model.networks.layers import dense, flat, hidden_layers, smooth_basis
from imsg_ros.model.networks.social_input import SocialInput, social_input
from imsg_ros.model.settings import ModelSettings
from imsg_ros.model.strategy import LEAST_SPREAD, Nominal, Others

NEIGHBOUR_WIDTH = 48
SAMPLE_WIDTH = 32
SPREAD_CURVES = 6
DEVIATION_CURVES = 4
# In training, only a simulated person has a track that is exactly straight, and they stay on it.
# A tracker that smooths can make one of anybody, so no spread is below this share of the walk.
LEAST_SPREAD_SHARE = 0.05


class Decoded(NamedTuple):
    """In the agents' frames."""

    mean: Array  # (agents, horizon, 2)
    spread: Array  # (agents, horizon, 2)
    deviations: Array  # (agents, samples, 2, DEVIATION_CURVES), of `deviation_basis`


def _bernstein(count: int, points: np.ndarray) -> np.ndarray:
    """(count, points): smooth curves on 0 to 1 that sum to one."""
    last = count - 1
    return np.array([comb(last, k) * points**k * (1 - points) ** (last - k) for k in range(count)])


def deviation_basis(settings: ModelSettings) -> np.ndarray:
    return _bernstein(DEVIATION_CURVES, np.linspace(0.0, 1.0, settings.horizon) ** 0.7)


def _along_curves(weights: Array, basis: np.ndarray) -> Array:
    """From (agents, curves * 2) to (agents, horizon, 2)."""
    paths = jnp.matmul(weights, np.kron(basis, np.eye(2)), precision="highest")
    return paths.reshape(len(weights), -1, 2)


class SocialContext(nn.Module):
    width: int

    @nn.compact
    def __call__(self, seen: SocialInput) -> Array:
        # This starts at zero, so a model that has met no robot takes one for a person.
        robot = self.param("robot", nn.initializers.zeros, (NEIGHBOUR_WIDTH,))
        each = dense(NEIGHBOUR_WIDTH)(seen.neighbours) + seen.is_robot[..., None] * robot
        each = hidden_layers(nn.relu(each), NEIGHBOUR_WIDTH, 1)
        crowd = jnp.einsum("as,asw->aw", seen.effect / 2, each, precision="highest")
        own = hidden_layers(seen.own, self.width, 1)
        first = hidden_layers(jnp.concatenate([own, crowd], axis=1), self.width, 1)
        return first + hidden_layers(first, self.width, 1)


class Deviations(nn.Module):
    @nn.compact
    def __call__(self, context: Array, latents: Array) -> Array:
        hidden = dense(SAMPLE_WIDTH)(context)[:, None] + dense(SAMPLE_WIDTH)(latents)
        hidden = hidden_layers(nn.relu(hidden), SAMPLE_WIDTH, 1)
        curves = dense(2 * DEVIATION_CURVES)(hidden) + dense(2 * DEVIATION_CURVES)(latents)
        return curves.reshape(*curves.shape[:2], 2, DEVIATION_CURVES)


class Moments(nn.Module):
    settings: ModelSettings

    @nn.compact
    def __call__(self, seen: SocialInput, context: Array) -> tuple[Array, Array]:
        return self._mean(seen, context), self._spread(context)

    def _mean(self, seen: SocialInput, context: Array) -> Array:
        """A straight line, corrected. Gains on the trends let it filter as the noise demands."""
        basis, trends = smooth_basis(self.settings), seen.trends
        zeros = nn.initializers.zeros
        gains = dense(trends.shape[1] * len(basis), kernel_init=zeros)(context)
        curves = dense(2 * len(basis), kernel_init=zeros)(context).reshape(len(context), -1, 2)
        # Written out, because XLA is slow at a batch of tiny products.
        for index in range(trends.shape[1]):
            curves += gains[:, index :: trends.shape[1], None] * trends[:, index, None]
        times = np.arange(1, self.settings.horizon + 1) * self.settings.dt
        return trends[:, :1] * times[:, None] + _along_curves(flat(curves), basis / 4)

    def _spread(self, context: Array) -> Array:
        rows = np.arange(1, self.settings.horizon + 1)
        basis = _bernstein(SPREAD_CURVES, np.log(rows) / np.log(rows[-1]))
        curves = dense(2 * SPREAD_CURVES, kernel_init=nn.initializers.zeros)(context)
        usual = 0.03 + 0.2 * rows * self.settings.dt
        factors = jnp.exp(jnp.minimum(_along_curves(curves, basis), 4.0))
        return LEAST_SPREAD + factors * usual[:, None]


class SocialDecoder(nn.Module):
    settings: ModelSettings
    deviation_network: ClassVar[type[nn.Module]] = Deviations

    def setup(self) -> None:
        self.context = SocialContext(self.settings.width)
        self.moments = Moments(self.settings)
        self.deviations = self.deviation_network()

    def __call__(self, seen: SocialInput, latents: Array) -> Decoded:
        context = self.context(seen)
        mean, spread = self.moments(seen, context)
        return Decoded(mean, spread, self.deviations(context, latents))


class SocialEncoder(nn.Module):
    """The latent's mean and log variance, given the true deviation. Only training needs it."""

    settings: ModelSettings

    @nn.compact
    def __call__(self, seen: SocialInput, deviation: Array) -> list[Array]:
        curves = np.linalg.pinv(deviation_basis(self.settings))
        fitted = jnp.einsum("atx,tc->axc", jnp.arcsinh(deviation), curves)
        hidden = hidden_layers(jnp.concatenate([flat(fitted), seen.trends[:, 0]], 1), 64, 2)
        return jnp.split(dense(2 * self.settings.latent)(hidden), 2, axis=-1)


def social_nominal(
    decoder: SocialDecoder,
    params: Any,
    histories: Array,
    known: Array,
    goals: Array,
    has_goal: Array,
    latents: Array,
    others: Others | None,
) -> Nominal:
    seen = social_input(decoder.settings.dt, histories, known, goals, has_goal, others)
    decoded: Any = decoder.apply({"params": params}, seen, latents)
    mean = rotate(decoded.mean, seen.heading) + seen.origin[:, None]
    times = np.arange(1, decoder.settings.horizon + 1)[:, None] * decoder.settings.dt
    spread = jnp.maximum(decoded.spread, LEAST_SPREAD_SHARE * times * seen.trends[:, :1, :1])
    # Each agent's curves, in the inputs' frame and in metres. Its samples are then one product.
    axes = jnp.stack([seen.heading, seen.heading[:, ::-1] * np.array([-1.0, 1.0])], axis=1)
    reach = spread.swapaxes(1, 2)[:, :, None, :, None] * axes[:, :, None, None]
    curves = reach * deviation_basis(decoder.settings)[..., None]
    curves = curves.reshape(len(mean), 2 * DEVIATION_CURVES, -1)
    weights = jax.lax.collapse(decoded.deviations, 2)
    samples = flat(mean)[:, None] + jnp.matmul(weights, curves, precision="highest")
    return Nominal(samples.reshape(*samples.shape[:2], -1, 2), mean, seen.heading, spread)
