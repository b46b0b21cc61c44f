"""BRNE between a robot and people who may or may not take notice of it.

Each person has two types. Both answer the other people; only one also answers the robot. The robot
owes no more than its share of the learned cost, so there it answers the type that gives way. Its
risk of a touch it weighs against the mixture of types that it believes in. With full belief and
no such risk, this is `brne.solve`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.game.brne import best_response, total_variation

SETTLED = 0.005  # the share of a strategy's weight that a sweep may still move


class CostWeights(NamedTuple):
    """The weights of the costs between robot and people; the learned cost's is 1 for a person."""

    robot_learned: float
    robot_risk: float
    people_risk: float


class Game(NamedTuple):
    among_people: Array  # (pairs, later one's samples, earlier one's), by `np.triu_indices`
    with_robot: Array  # (robot's samples, people * samples), the learned cost
    risk: Array  # the same shape
    cost_weights: CostWeights
    robot_log_nominal: Array  # (robot's samples,)
    people_log_nominal: Array  # (samples,), the same for everybody
    gives_way: Array  # (people,), the probability of the type that answers the robot
    present: Array  # (people,) bool


class Strategies(NamedTuple):
    robot: Array  # (robot's samples,)
    giving_way: Array  # (people, samples)
    ignoring: Array  # (people, samples)

    def people(self, gives_way: Array | np.ndarray) -> Array:
        return _mixture(self.giving_way, self.ignoring, gives_way[:, None])


def learned_cost(game: Game, strategies: Strategies) -> Array:
    """(robot's samples,), the part of the learned cost that the robot owes."""
    giving_way = strategies.giving_way * game.present[:, None]
    return game.cost_weights.robot_learned * (game.with_robot @ giving_way.ravel())


def solve(game: Game, sweeps: Array | int) -> tuple[Strategies, Array]:
    """The strategies after at most `sweeps` rounds, and how much the last one changed them.

    The people answer first, to the robot's nominal strategy, which chooses among equilibria.
    With no sweeps the people keep their nominal strategies and the robot answers those.
    """
    count, samples = len(game.present), game.among_people.shape[-1]
    # Each person against all later ones. Split once: XLA would copy a slice at each use.
    blocks = jnp.split(game.among_people, np.arange(count - 1, 0, -1).cumsum())
    against_later = [block.reshape(-1, samples) for block in blocks]

    def believed(strategies: Strategies) -> Array:
        return strategies.people(game.gives_way) * game.present[:, None]

    def robot_answers(strategies: Strategies) -> Strategies:
        expected = learned_cost(game, strategies)
        expected += game.cost_weights.robot_risk * (game.risk @ believed(strategies).ravel())
        return strategies._replace(robot=jnp.exp(best_response(game.robot_log_nominal, expected)))

    def people_answer(strategies: Strategies) -> Strategies:
        """One after another, each to the new strategies of those before and the old of the rest."""
        risk = game.cost_weights.people_risk * (strategies.robot @ game.risk)
        from_robot = (strategies.robot @ game.with_robot + risk).reshape(count, samples)
        old, from_earlier, answers = believed(strategies).ravel(), jnp.zeros(count * samples), []
        for person, table in enumerate(against_later):
            from_people = from_earlier[:samples] + old[(person + 1) * samples :] @ table
            ignoring = game.people_log_nominal - from_people
            both, mixed = _answer(ignoring, from_robot[person], game.gives_way[person])
            from_earlier = from_earlier[samples:] + table @ (mixed * game.present[person])
            answers.append(both)
        return Strategies(strategies.robot, *jnp.stack(answers, axis=1))

    def unsettled(state: tuple[Array, Strategies, Array]) -> Array:
        done, _, moved = state
        return (done < sweeps) & ((done == 0) | (moved > SETTLED))

    def sweep(state: tuple[Array, Strategies, Array]) -> tuple[Array, Strategies, Array]:
        done, before, _ = state
        after = robot_answers(people_answer(before))
        people_moved = total_variation(believed(after), believed(before)).max()
        robot_moved = total_variation(after.robot, before.robot)
        return done + 1, after, jnp.maximum(people_moved, robot_moved)

    nominal = jnp.broadcast_to(jax.nn.softmax(game.people_log_nominal), (count, samples))
    start = Strategies(jax.nn.softmax(game.robot_log_nominal), nominal, nominal)
    _, end, residual = jax.lax.while_loop(unsettled, sweep, (jnp.int32(0), start, jnp.zeros(())))
    return robot_answers(end), residual


@jax.jit
def _answer(log_ignoring: Array, from_robot: Array, gives_way: Array) -> tuple[Array, Array]:
    """One person's best responses (2, samples), giving way and ignoring, and their mixture."""
    both = jnp.exp(best_response(log_ignoring, jnp.outer(np.array([1.0, 0.0]), from_robot)))
    return both, _mixture(both[0], both[1], gives_way)


def _mixture(giving_way: Array, ignoring: Array, gives_way: Array | np.ndarray) -> Array:
    return giving_way * gives_way + ignoring * (1 - gives_way)
