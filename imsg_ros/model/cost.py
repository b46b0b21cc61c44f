"""The learned cost of two agents' trajectories.

Both costs read only quantities that stay the same when the scene is moved or turned, or when the
agents swap. The paper's reads world coordinates, which mean nothing away from its training scene.
"""

from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.architectures import architecture
from imsg_ros.model.networks.radial_cost import MAX_REACH as MAX_REACH
from imsg_ros.model.networks.radial_cost import OverlapPenalty as OverlapPenalty
from imsg_ros.model.networks.radial_cost import closest_in_stretches as closest_in_stretches
from imsg_ros.model.networks.radial_cost import closest_squared as closest_squared
from imsg_ros.model.settings import ModelSettings


def new_cost(settings: ModelSettings, key: Array) -> Any:
    return architecture(settings).cost(settings).new(key)


def costs_against(
    settings: ModelSettings,
    params: Any,
    ours: Array,
    theirs: Array,
    past: Array,
    pasts: Array,
    bodies: OverlapPenalty | None = None,
    touching: Any = None,
) -> Array:
    """One agent's trajectories (M, T, 2) against those of N others (N, K, T, 2): (M, N, K).

    With `touching`, the distance at which two bodies do, it acts on the gap between them. The
    paper's cost stays the paper's, and takes neither that nor `bodies`.
    """
    network = architecture(settings).cost(settings)
    return network.against(params["cost"], ours, theirs, past, pasts, bodies, touching)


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
    network = architecture(settings).cost(settings)
    return network.over_pairs(price, samples, histories, (later, earlier))


def game_costs(settings: ModelSettings, params: Any, samples: Array, histories: Array) -> Array:
    """The table (N, K, N, K) that `game.brne.solve` takes. An agent's own block is zero."""
    agents, count = samples.shape[:2]
    table = jnp.zeros((agents, count, agents, count))
    if agents == 1:
        return table
    earlier, later = np.triu_indices(agents, 1)
    blocks = costs_among(settings, params, samples, histories)
    return table.at[later, :, earlier].set(blocks).at[earlier, :, later].set(blocks.swapaxes(1, 2))
