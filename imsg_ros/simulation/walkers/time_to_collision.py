"""The power law of Karamouzas, Skinner and Guy (2014): an energy in the time to collision."""

import numpy as np

from imsg_ros.simulation.walkers.agents import (
    Agents,
    accelerate,
    capped,
    dot,
    pairs_of,
)

STRENGTH = 1.5  # the paper's k
FADING = 1.5  # the paper's τ0 of 3 s, over the usual horizon
MOST_FORCE = 1.5  # m/s² from one neighbour; with more, a dense crowd trembles


def time_to_collision(walls: np.ndarray, agents: Agents, who: np.ndarray) -> np.ndarray:
    """The force is the slope of k / τ² · exp(-τ / τ0). Each pair's is capped for our long step."""
    pairs = pairs_of(agents, who)
    relative = agents.velocities[who].T[..., None] - pairs.velocities
    # Two who already touch must still fear coming nearer.
    room = np.maximum(pairs.distances**2 - pairs.contact**2, 0.01)
    closing = -dot(pairs.offsets, relative)
    discriminant = closing**2 - dot(relative, relative) * room
    collides = pairs.seen & (closing > 0) & (discriminant > 1e-9)
    root = np.sqrt(np.where(collides, discriminant, 1.0))
    times = room / (np.abs(closing) + root)
    fading = FADING * agents.horizons[who, None]
    slope = STRENGTH * np.exp(-times / fading) / times**2 * (2 / times + 1 / fading)
    forces = collides * slope / root * (pairs.offsets + relative * times)
    force = capped(forces, MOST_FORCE).sum(axis=-1)
    return accelerate(agents, who, pairs, walls, agents.preferred[who].T, force)
