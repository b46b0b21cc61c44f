"""What every model of walking is given, and the mechanics that those with forces share."""

from typing import NamedTuple, Protocol

import numpy as np

from imsg_ros.simulation.world import DT

SIGHT = 5.0  # m; nobody reacts to anybody farther off
NEIGHBOURS = 10  # the nearest, for the models that attend to a few
FAR_AWAY = 1e4  # m, where an agent is put to be out of everybody's sight

RELAXATION = 0.5  # s in which a walker regains the velocity that they want
MOST_ACCELERATION = 5.0  # m/s²
HURRY = 1.3  # a dodging walker's top speed, over their own
STIFFNESS = 40.0  # m/s² for each metre of overlap
WALL_TIME = 0.5  # s; nobody nears a wall so fast that they would reach it sooner


class Agents(NamedTuple):
    positions: np.ndarray  # (agents, 2)
    velocities: np.ndarray  # (agents, 2)
    preferred: np.ndarray  # (agents, 2), the velocity that each would take alone
    radii: np.ndarray  # (agents,), with the margin that each keeps
    speeds: np.ndarray  # (agents,); who has none cannot be moved
    horizons: np.ndarray  # (agents,), the seconds that each looks ahead


class Walking(Protocol):
    def __call__(self, agents: Agents, who: np.ndarray) -> np.ndarray:
        """(who, 2): the next velocities of the agents with these indices, among all the others."""


class Pairs(NamedTuple):
    """Each chosen agent against their nearest neighbours. Vectors have x and y first."""

    offsets: np.ndarray  # (2, who, neighbours), from the neighbour to the agent
    velocities: np.ndarray  # (2, who, neighbours), the neighbour's own
    distances: np.ndarray  # (who, neighbours)
    contact: np.ndarray  # (who, neighbours), the distance at which the two touch
    seen: np.ndarray  # (who, neighbours) bool


def pairs_of(agents: Agents, who: np.ndarray) -> Pairs:
    places = agents.positions.T.astype(np.float32, order="C")
    apart = places[:, who, None] - places[:, None]
    squares = dot(apart, apart)
    squares[np.arange(len(who)), who] = np.inf
    count = min(NEIGHBOURS, len(agents.radii) - 1)
    near = np.argpartition(squares, count, axis=1)[:, :count]
    offsets = places[:, who, None] - places.take(near, axis=1)
    distances = length(offsets)
    contact = agents.radii[who, None] + agents.radii[near]
    velocities = agents.velocities.T.take(near, axis=1)
    return Pairs(offsets, velocities, distances, contact, distances < SIGHT)


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[0] * second[0] + first[1] * second[1]


def length(vectors: np.ndarray) -> np.ndarray:
    """Never quite zero, so that one can divide by it."""
    return np.sqrt(dot(vectors, vectors) + 1e-12)


def capped(vectors: np.ndarray, most: np.ndarray | float) -> np.ndarray:
    return vectors * np.minimum(most / length(vectors), 1.0)


def accelerate(
    agents: Agents,
    who: np.ndarray,
    pairs: Pairs,
    walls: np.ndarray,
    wanted: np.ndarray,
    force: np.ndarray | float = 0.0,
) -> np.ndarray:
    """(who, 2): the velocities after a step towards `wanted` (2, who), under `force` (2, who).

    Bodies that overlap push each other apart, and everybody slides along `walls`.
    """
    now = agents.velocities[who].T
    overlap = np.maximum(pairs.contact - pairs.distances, 0)
    push = (STIFFNESS * overlap / pairs.distances * pairs.offsets).sum(axis=-1)
    acceleration = capped((wanted - now) / RELAXATION + force, MOST_ACCELERATION) + push
    velocities = capped(now + DT * acceleration, HURRY * agents.speeds[who])
    for start, end in walls[..., None]:
        along, offsets = end - start, agents.positions[who].T - start
        away = offsets - along * np.clip(dot(offsets, along) / length(along) ** 2, 0, 1)
        distances = length(away)
        allowed = np.maximum(distances - agents.radii[who], 0) / WALL_TIME
        excess = np.maximum(-dot(velocities, away) / distances - allowed, 0)
        velocities += excess * away / distances
    return velocities.T
