"""BRNE between a robot and people who may or may not take notice of it.

Each person has two types. Both answer the other people; only one also answers the robot. The robot
answers the mixture of the two that it believes in. With full belief this is `brne.solve`.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from imsg_ros.game.brne import best_response, cost_against_others, total_variation


class Game(NamedTuple):
    among_people: Array  # (people, samples, people, samples)
    with_robot: Array  # (robot's samples, people, samples)
    robot_log_nominal: Array  # (robot's samples,); the people's nominal weights are equal
    gives_way: Array  # (people,), the probability of the type that answers the robot
    present: Array  # (people,) bool


class Strategies(NamedTuple):
    robot: Array  # (robot's samples,)
    giving_way: Array  # (people, samples)
    ignoring: Array  # (people, samples)

    def people(self, gives_way: Array) -> Array:
        return gives_way[:, None] * self.giving_way + (1 - gives_way[:, None]) * self.ignoring


def solve(game: Game, sweeps: Array | int, opening: Array) -> tuple[Strategies, Array]:
    """The strategies after `sweeps` rounds, and how much the last round changed them.

    The people answer first, to the robot's `opening` strategy, which chooses among equilibria.
    With no sweeps the people keep their nominal strategies and the robot answers those.
    """
    count, samples = game.with_robot.shape[1:]
    with_robot = game.with_robot.reshape(-1, count * samples)

    def believed(strategies: Strategies) -> Array:
        return strategies.people(game.gives_way) * game.present[:, None]

    def robot_answers(strategies: Strategies) -> Strategies:
        expected = with_robot @ believed(strategies).ravel()
        return strategies._replace(robot=jnp.exp(best_response(game.robot_log_nominal, expected)))

    def sweep(index: Array, state: tuple[Strategies, Array]) -> tuple[Strategies, Array]:
        before, _ = state
        robot = jnp.where(index == 0, opening, before.robot)
        from_robot = (robot @ with_robot).reshape(count, samples)

        def person_answers(person: Array, strategies: Strategies) -> Strategies:
            from_people = cost_against_others(game.among_people, believed(strategies), person)
            expected = jnp.stack([from_people + from_robot[person], from_people])
            giving_way, ignoring = jnp.exp(best_response(jnp.zeros(samples), expected))
            return strategies._replace(
                giving_way=strategies.giving_way.at[person].set(giving_way),
                ignoring=strategies.ignoring.at[person].set(ignoring),
            )

        after = robot_answers(jax.lax.fori_loop(0, count, person_answers, before))
        people_moved = total_variation(believed(after), believed(before)).max()
        return after, jnp.maximum(people_moved, total_variation(after.robot, robot))

    nominal = jnp.full((count, samples), 1 / samples)
    start = robot_answers(Strategies(opening, nominal, nominal))
    return jax.lax.fori_loop(0, sweeps, sweep, (start, jnp.zeros(())))
