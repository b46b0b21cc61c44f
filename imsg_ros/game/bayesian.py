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
from imsg_ros.game.ring import next_half


class Stakes(NamedTuple):
    """The weights of the costs between robot and people; the learned cost's is 1 for a person."""

    robot_learned: float
    robot_risk: float
    people_risk: float


class Game(NamedTuple):
    among_people: Array  # (people, samples, people // 2, samples): each against `next_half`
    with_robot: Array  # (robot's samples, people * samples), the learned cost
    risk: Array  # the same shape
    stakes: Stakes
    robot_log_nominal: Array  # (robot's samples,); the people's nominal weights are equal
    gives_way: Array  # (people,), the probability of the type that answers the robot
    present: Array  # (people,) bool


class Strategies(NamedTuple):
    robot: Array  # (robot's samples,)
    giving_way: Array  # (people, samples)
    ignoring: Array  # (people, samples)

    def people(self, gives_way: Array | np.ndarray) -> Array:
        return self.giving_way * gives_way[:, None] + self.ignoring * (1 - gives_way[:, None])


def solve(game: Game, sweeps: Array | int) -> tuple[Strategies, Array]:
    """The strategies after `sweeps` rounds, and how much the last round changed them.

    The people answer first, to the robot's nominal strategy, which chooses among equilibria.
    With no sweeps the people keep their nominal strategies and the robot answers those.
    """
    count, samples = game.among_people.shape[:2]
    among_people = game.among_people.reshape(count, samples, -1)
    followers, places = jnp.asarray(next_half(count)), np.arange(count // 2)
    # Two people opposite in the ring follow each other, so each holds half of their cost.
    shares = np.where(2 * (places + 1) == count, 0.5, 1.0)[:, None]

    def believed(strategies: Strategies) -> Array:
        return strategies.people(game.gives_way) * game.present[:, None]

    def imposed_by(person: Array, weights: Array) -> Array:
        return (weights @ among_people[person]).reshape(-1, samples) * shares

    def robot_answers(strategies: Strategies) -> Strategies:
        giving_way = strategies.giving_way * game.present[:, None]
        expected = game.stakes.robot_learned * (game.with_robot @ giving_way.ravel())
        expected += game.stakes.robot_risk * (game.risk @ believed(strategies).ravel())
        return strategies._replace(robot=jnp.exp(best_response(game.robot_log_nominal, expected)))

    def sweep(_: Array, state: tuple[Strategies, Array, Array]) -> tuple[Strategies, Array, Array]:
        before, imposed, _ = state
        risk = game.stakes.people_risk * (before.robot @ game.risk)
        from_robot = (before.robot @ game.with_robot + risk).reshape(count, samples)

        def answer(person: Array, turn: tuple[Strategies, Array]) -> tuple[Strategies, Array]:
            strategies, imposed = turn
            ahead = believed(strategies)[followers[person]] * shares
            from_people = among_people[person] @ ahead.ravel()
            from_people += imposed[(person - 1 - places) % count, places].sum(axis=0)
            expected = jnp.stack([from_people + from_robot[person], from_people])
            giving_way, ignoring = jnp.exp(best_response(jnp.zeros(samples), expected))
            strategies = strategies._replace(
                giving_way=strategies.giving_way.at[person].set(giving_way),
                ignoring=strategies.ignoring.at[person].set(ignoring),
            )
            weights = believed(strategies)[person]
            return strategies, imposed.at[person].set(imposed_by(person, weights))

        after, imposed = jax.lax.fori_loop(0, count, answer, (before, imposed))
        after = robot_answers(after)
        people_moved = total_variation(believed(after), believed(before)).max()
        return after, imposed, jnp.maximum(people_moved, total_variation(after.robot, before.robot))

    nominal = jnp.full((count, samples), 1 / samples)
    start = Strategies(jax.nn.softmax(game.robot_log_nominal), nominal, nominal)
    imposed = jax.lax.map(lambda one: imposed_by(*one), (jnp.arange(count), believed(start)))
    end, _, residual = jax.lax.fori_loop(0, sweeps, sweep, (start, imposed, jnp.zeros(())))
    return robot_answers(end), residual
