"""What it costs the robot to come near someone or something.

The learned cost says how people treat each other. It knows neither the robot's size nor how much
worse it is for a robot to touch someone, so these costs are added to it.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.model.agent_frame import length
from imsg_ros.model.cost import closest_in_stretches
from imsg_ros.planning.jit.motion_model import TIMES
from imsg_ros.planning.scene.obstacles import Discs
from imsg_ros.planning.scene.person_tracker import SLOW
from imsg_ros.planning.tuning import Tuning

# Both bodies are taken to move straight between these steps of the horizon.
CHECKED_STEPS = np.array([0, 3, 6, 10, 14, 19, 24, 29])
CHECKED_TIMES = TIMES[CHECKED_STEPS]
DENSITY_LIMIT = 1.6  # people at the robot's very place
FORBIDDEN = 1e4
BLOCK = 8  # discs in one pass over the trajectories


def contact_risk(
    robot: Array,
    under_way: Array,
    people: Array,
    touching: float,
    growth: float,
    tuning: Tuning,
    first: int = 0,
) -> Array:
    """Each pair's intrusions, summed and fading with time: about 1 for a touch, 0 at a distance.

    A sum, because the worst alone would let a near pass now hide a collision later.

    Args:
        robot: (robot's samples, CHECKED_STEPS, 2).
        under_way: (robot's samples, CHECKED_STEPS). What comes after arriving does not count.
        people: (trajectories, CHECKED_STEPS, 2).
        touching: the distance between centres at which the bodies touch.
        growth: how fast the margins widen, in m/s.
        first: the check at which the arrays begin, if they hold only some of the checks.
    """
    middles = (CHECKED_TIMES[first + 1 :] + CHECKED_TIMES[first:-1]) / 2
    outer = (touching + tuning.margin + growth * middles) ** 2
    inner = (touching + tuning.collision_margin + growth * middles) ** 2
    soft = (
        tuning.nearness * jnp.exp(-middles / tuning.proximity_decay_s) / (outer - touching**2) ** 2
    )
    steep = jnp.exp(-middles / tuning.collision_decay_s) / (inner - touching**2)
    total = jnp.zeros(())
    for stretch, closest in enumerate(closest_in_stretches(robot, people)):
        near = soft[stretch] * jnp.maximum(outer[stretch] - closest, 0.0) ** 2
        touch = steep[stretch] * jnp.maximum(inner[stretch] - closest, 0.0)
        total += under_way[:, stretch, None] * (near + touch)
    return total


def density_cost(
    robot: Array,
    under_way: Array,
    people: Array,
    trust: Array,
    touching: float,
    tuning: Tuning,
) -> Array:
    """(robot's samples,): the cost of being near several walkers at once. See `contact_risk`.

    There they dodge each other without warning, and leave the robot no way out. People who
    stand do not count: they never clear, so the robot would wait for ever.
    """
    x, y = (robot[:, 1:, axis].T[:, None] - people[:, 1:, axis].T[..., None] for axis in (0, 1))
    near = jnp.maximum(1 - (x * x + y * y) / (touching + tuning.density_reach) ** 2, 0.0)
    speeds = length(people[:, -1] - people[:, 0]) / (CHECKED_TIMES[-1] - CHECKED_TIMES[0])
    shares = (1 - tuning.density_trust * trust) * jnp.clip(speeds / SLOW - 0.6, 0.0, 1.0)
    counts = (near * near * shares[:, None]).sum(axis=1)
    # It levels off, or the edge of a dense crowd would be a wall.
    pressure = counts**2 / (1 + (counts / DENSITY_LIMIT) ** 2)
    fading = jnp.exp(-CHECKED_TIMES[1:] / tuning.density_decay_s)
    return tuning.density * fading @ (pressure * under_way[:, 1:].T)


def gaps_to(discs: Discs, positions: Array) -> Array:
    """The room (samples, STEPS) that trajectories leave to the nearest disc; negative inside."""
    x, y = positions[..., 0], positions[..., 1]

    def nearer(index: Array, gaps: Array) -> Array:
        block = jax.lax.dynamic_slice_in_dim(discs.slots, index * BLOCK, BLOCK)
        for at_x, at_y, radius in block:
            gaps = jnp.minimum(gaps, jnp.sqrt((x - at_x) ** 2 + (y - at_y) ** 2) - radius)
        return gaps

    return jax.lax.fori_loop(0, -(-discs.used // BLOCK), nearer, jnp.full(x.shape, 1e3))


def obstacle_cost(gaps: Array, tuning: Tuning) -> Array:
    """Entering a disc outweighs all else; the later and the less, the better, if all do."""
    inside = jnp.where(gaps < 0, 0.1 - gaps, 0.0) @ np.exp(-TIMES / 0.8)
    tight = jnp.maximum(1 - gaps / tuning.inflation_radius, 0.0) ** 2
    return FORBIDDEN * inside + tuning.inflation_weight * tight.mean(axis=1)
