"""The learned cost of two agents' trajectories.

Both costs read only quantities that stay the same when the scene is moved or turned, or when the
agents swap. The paper's reads world coordinates, which mean nothing away from its training scene.
"""

from functools import partial
from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import fit_velocity, length
from imsg_ros.model.cvae import PAPER_WIDTH, hidden_layers
from imsg_ros.model.settings import ModelSettings

MAX_REACH = 3.0  # m; the radial cost of two trajectories that stay this far apart is zero
STRETCHES = 6
FIRST_RADII = np.array([0.3, 0.6, 1.1, 1.8])
PAIRS_AT_ONCE = 2048  # bounds the memory that the paper's cost takes


class OverlapPenalty(NamedTuple):
    """A hinge that is given, not learned: recorded people are points, and may pass too near."""

    reach: float  # m between centres
    height: float  # in each stretch of time


class RadialCost(nn.Module):
    """A sum of hinges of the closest approach in each stretch of time. It is never negative."""

    settings: ModelSettings

    @nn.compact
    def __call__(
        self,
        ours: Array,
        theirs: Array,
        our_past: Array,
        their_pasts: Array,
        bodies: OverlapPenalty | None = None,
    ) -> Array:
        start = jnp.asarray(np.log(FIRST_RADII / (MAX_REACH - FIRST_RADII)), jnp.float32)
        radii = MAX_REACH * nn.sigmoid(self.param("radii", lambda _: start))
        others, samples = theirs.shape[:2]
        squares = radii**2
        # A product, so that XLA does not look up each column's owner inside the table's loop.
        owners = jnp.eye(others).repeat(samples, axis=1)
        gates = jnp.matmul(self._gates(our_past, their_pasts).T, owners, precision="highest")
        base = self.param("heights", nn.initializers.constant(-1.0), (STRETCHES, len(FIRST_RADII)))
        heights = jnp.exp(base) / squares
        # What follows is elementwise, so it compiles to one loop that stores only its result.
        stretches = closest_squared(ours, jax.lax.collapse(theirs, 0, 2))
        total = jnp.zeros(())
        if bodies is not None:
            square = jnp.asarray(bodies.reach**2)
            total += _hinges(jnp.full(STRETCHES, bodies.height / square), square, stretches)
        for gate, height, square in zip(gates, heights.T, squares, strict=True):
            total += gate * _hinges(height, square, stretches)
        return total.reshape(-1, others, samples)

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
        hidden = nn.tanh(nn.Dense(16)(2 * jnp.tanh(pair / 2)))
        gate = nn.Dense(len(FIRST_RADII), kernel_init=nn.initializers.zeros)(hidden)
        return jnp.exp(3 * jnp.tanh(gate / 3))


def closest_squared(ours: Array, theirs: Array) -> list[Array]:
    """For each stretch of time, the least squared distances (M, K) of (M, T, 2) from (K, T, 2)."""
    return closest_in_stretches(_stretch_ends(ours), _stretch_ends(theirs))


def _stretch_ends(paths: Array) -> Array:
    """The only rows of (..., T, 2) that the radial cost reads."""
    rows = paths.shape[-2]
    ends = np.unique(np.linspace(0, rows - 1, STRETCHES + 1).round().astype(int))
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
def _hinges(heights: Array, square: Array, stretches: list[Array]) -> Array:
    # Two trajectories of few rows have fewer stretches than there are heights.
    terms = zip(heights, stretches, strict=False)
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


class PaperCost(nn.Module):
    """Three layers of 256 on one pair of trajectories."""

    settings: ModelSettings

    @nn.compact
    def __call__(self, ours: Array, theirs: Array) -> Array:
        our_steps, their_steps = jnp.diff(ours, axis=-2), jnp.diff(theirs, axis=-2)
        pair = [
            2.0 - jnp.minimum(length(ours - theirs), 5.0),
            length(our_steps - their_steps) / self.settings.dt - 1.0,
            (length(our_steps) + length(their_steps)) / (2 * self.settings.dt) - 1.0,
        ]
        hidden = hidden_layers(jnp.concatenate(pair, axis=-1), PAPER_WIDTH, 3)
        return nn.Dense(1)(hidden)[..., 0]


def new_cost(settings: ModelSettings, key: Array) -> Any:
    future, past = jnp.zeros((1, settings.horizon, 2)), jnp.zeros((settings.history, 2))
    if settings.architecture == "paper":
        return PaperCost(settings).init(key, future, future)["params"]
    return RadialCost(settings).init(key, future, future[None], past, past[None])["params"]


def costs_against(
    settings: ModelSettings,
    params: Any,
    ours: Array,
    theirs: Array,
    past: Array,
    pasts: Array,
    bodies: OverlapPenalty | None = None,
) -> Array:
    """One agent's trajectories (M, T, 2) against those of N others (N, K, T, 2): (M, N, K).

    The paper's cost stays the paper's, and takes no `bodies`.
    """
    variables = {"params": params["cost"]}
    if settings.architecture != "paper":
        return jnp.asarray(RadialCost(settings).apply(variables, ours, theirs, past, pasts, bodies))
    rows = max(1, min(len(ours), PAIRS_AT_ONCE // (theirs.shape[0] * theirs.shape[1])))
    network = PaperCost(settings)
    return jax.lax.map(lambda one: network.apply(variables, one, theirs), ours, batch_size=rows)


def pair_costs(
    settings: ModelSettings,
    params: Any,
    a: Array,
    b: Array,
    past_a: Array,
    past_b: Array,
    bodies: OverlapPenalty | None = None,
) -> Array:
    """(M, K) for one agent's trajectories (M, T, 2) and another's (K, T, 2).

    The pasts are (history, 2), finite; an unknown row repeats the oldest known one.
    """
    return costs_against(settings, params, a, b[None], past_a, past_b[None], bodies)[:, 0]


def costs_among(
    settings: ModelSettings,
    params: Any,
    samples: Array,
    histories: Array,
    bodies: OverlapPenalty | None = None,
) -> Array:
    """(pairs, K, K) for trajectories (N, K, T, 2): each pair once, by `np.triu_indices`.

    The rows are the samples of the pair's later agent.
    """
    earlier, later = np.triu_indices(len(samples), 1)
    price = partial(pair_costs, settings, params, bodies=bodies)
    pasts = (histories[later], histories[earlier])
    if settings.architecture == "paper":
        return jax.lax.map(lambda pair: price(*pair), (samples[later], samples[earlier], *pasts))
    ends = _stretch_ends(samples)
    return jax.vmap(price)(ends[later], ends[earlier], *pasts)


def game_costs(settings: ModelSettings, params: Any, samples: Array, histories: Array) -> Array:
    """The table (N, K, N, K) that `game.brne.solve` takes. An agent's own block is zero."""
    agents, count = samples.shape[:2]
    table = jnp.zeros((agents, count, agents, count))
    if agents == 1:
        return table
    earlier, later = np.triu_indices(agents, 1)
    blocks = costs_among(settings, params, samples, histories)
    return table.at[later, :, earlier].set(blocks).at[earlier, :, later].set(blocks.swapaxes(1, 2))
