"""A cost of two trajectories' closest approaches, which compiles to one loop."""

from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import fit_velocity, length
from imsg_ros.model.networks.layers import dense
from imsg_ros.model.settings import ModelSettings

MAX_REACH = 3.0  # m; the radial cost of two trajectories that stay this far apart is zero
SEGMENTS = 6
FIRST_RADII = np.array([0.3, 0.6, 1.1, 1.8])


class OverlapPenalty(NamedTuple):
    """A hinge that is given, not learned: recorded people are points, and may pass too near."""

    reach: float  # m between centres
    height: float  # in each time segment


class RadialCost(nn.Module):
    """A sum of hinges of the closest approach in each time segment. It is never negative."""

    settings: ModelSettings

    @nn.compact
    def __call__(
        self,
        ours: Array,
        theirs: Array,
        our_past: Array,
        their_pasts: Array,
        bodies: OverlapPenalty | None = None,
        touching: Any = None,
    ) -> Array:
        start = jnp.asarray(np.log(FIRST_RADII / (MAX_REACH - FIRST_RADII)), jnp.float32)
        radii = MAX_REACH * nn.sigmoid(self.param("radii", lambda _: start))
        others, samples = theirs.shape[:2]
        squares = radii**2
        # A product, so that XLA does not look up each column's owner inside the table's loop.
        owners = jnp.eye(others).repeat(samples, axis=1)
        gates = jnp.matmul(self._gates(our_past, their_pasts).T, owners, precision="highest")
        base = self.param("heights", nn.initializers.constant(-1.0), (SEGMENTS, len(FIRST_RADII)))
        heights = jnp.exp(base) / squares
        # What follows is elementwise, so it compiles to one loop that stores only its result.
        segments = closest_squared(ours, jax.lax.collapse(theirs, 0, 2))
        total = jnp.zeros(())
        if bodies is not None:
            square = jnp.asarray(bodies.reach**2)
            total += _hinges(jnp.full(SEGMENTS, bodies.height / square), square, segments)
        if touching is not None:
            # The agents that it was learned from are taken to touch where it has half its height.
            shares = gates * jnp.exp(base).sum(axis=0)[:, None]
            own = np.sqrt(0.5) * (radii[:, None] * shares).sum(axis=0) / shares.sum(axis=0)
            larger = _positive(touching - own)
            segments = [_positive(jnp.sqrt(_positive(each)) - larger) ** 2 for each in segments]
        for gate, height, square in zip(gates, heights.T, squares, strict=True):
            total += gate * _hinges(height, square, segments)
        return total.reshape(-1, others, samples)

    @nn.nowrap
    def new(self, key: Array) -> Any:
        future = jnp.zeros((1, self.settings.horizon, 2))
        past = jnp.zeros((self.settings.history, 2))
        return self.init(key, future, future[None], past, past[None])["params"]

    @nn.nowrap
    def against(self, params: Any, *arguments: Any) -> Array:
        return jnp.asarray(self.apply({"params": params}, *arguments))

    @nn.nowrap
    def over_pairs(self, price: Any, samples: Array, pasts: Array, pairs: Any) -> Array:
        ends = _segment_ends(samples)
        return jax.vmap(price)(*(rows[agents] for rows in (ends, pasts) for agents in pairs))

    def _gates(self, our_past: Array, their_pasts: Array) -> Array:
        """(others, hinges), factors. Companions, for one, mind each other less than strangers."""
        every_row = jnp.ones(len(our_past), bool)
        ours = fit_velocity(our_past, every_row, self.settings.dt)
        theirs = fit_velocity(their_pasts, every_row, self.settings.dt)
        gap = their_pasts[:, -1] - our_past[-1]
        closing = (gap * (ours - theirs)).sum(axis=-1) / (length(gap) + 0.1)
        slower = jnp.minimum(length(ours), length(theirs))
        faster = jnp.maximum(length(ours), length(theirs))
        pair = jnp.stack([length(gap) / 2, length(ours - theirs), closing, slower, faster], -1)
        hidden = nn.tanh(dense(16)(2 * jnp.tanh(pair / 2)))
        gate = dense(len(FIRST_RADII), kernel_init=nn.initializers.zeros)(hidden)
        return jnp.exp(3 * jnp.tanh(gate / 3))


def closest_squared(ours: Array, theirs: Array) -> list[Array]:
    """For each time segment, the least squared distances (M, K) of (M, T, 2) from (K, T, 2)."""
    return closest_in_stretches(_segment_ends(ours), _segment_ends(theirs))


def _segment_ends(paths: Array) -> Array:
    """The only rows of (..., T, 2) that the radial cost reads."""
    rows = paths.shape[-2]
    ends = np.unique(np.linspace(0, rows - 1, SEGMENTS + 1).round().astype(int))
    return paths if len(ends) == rows else jnp.stack([paths[..., end, :] for end in ends], axis=-2)


def closest_in_stretches(ours: Array, theirs: Array) -> list[Array]:
    """The least squared distances (M, K) between each two rows of (M, E, 2) and (K, E, 2)."""
    columns = zip(_by_coordinate(ours), _by_coordinate(theirs), strict=True)
    gaps = [_differences(*pair) for pair in columns]
    return [_closest(*gaps[start : start + 4]) for start in range(0, len(gaps) - 2, 2)]


# A table has dozens of these terms. As functions of their own they are traced once, then inlined.
@jax.jit
def _differences(ours: Array, theirs: Array) -> Array:
    return ours[:, None] - theirs


@jax.jit
def _closest(x: Array, y: Array, next_x: Array, next_y: Array) -> Array:
    """The least squared length of a gap that changes evenly."""
    dx, dy = x - next_x, y - next_y
    along, span = x * dx + y * dy, dx * dx + (dy * dy + 1e-9)
    reached = _positive(jnp.where(along < span, along, span))
    # XLA stores a quotient that is used twice as a table of its own; this one is used once.
    return x * x + (y * y - reached * (2 * along - reached) / span)


@jax.jit
def _hinges(heights: Array, square: Array, segments: list[Array]) -> Array:
    # Two trajectories of few rows have fewer segments than there are heights.
    terms = zip(heights, segments, strict=False)
    return jnp.asarray(sum(height * _positive(square - closest) for height, closest in terms))


def _by_coordinate(paths: Array) -> Array:
    """From (K, E, 2) to (E * 2, K), by a product with the identity.

    XLA would fuse a plain transpose into the table's loop, whose scattered reads triple its time.
    """
    flat = paths.reshape(len(paths), -1)
    return jnp.inner(jnp.eye(flat.shape[1]), flat, precision="highest")


def _positive(values: Array) -> Array:
    # One instruction on a CPU, where `maximum` takes three to pass NaN on.
    return jnp.where(values > 0, values, 0.0)
