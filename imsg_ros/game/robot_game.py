"""BRNE between a robot and people, where the two sides may price a meeting differently.

If `robot_costs` equals `people_costs`, this is `brne.solve` with the robot as the last agent. It
stores each pair of people once, and stops when the strategies have settled.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from imsg_ros.game.brne import best_response, total_variation

SETTLED = 0.005  # the share of a strategy's weight that a sweep may still move


class Game(NamedTuple):
    """The people's nominal weights are even."""

    among_people: Array  # (pairs, later one's samples, earlier one's), by `np.triu_indices`
    robot_costs: Array  # (robot's samples, people * samples), what each meeting costs the robot
    people_costs: Array  # the same shape, and what it costs the person
    robot_log_nominal: Array  # (robot's samples,)
    present: Array  # (people,) bool


class Strategies(NamedTuple):
    robot: Array  # (robot's samples,)
    people: Array  # (people, samples); zero for somebody who is absent


def solve(
    game: Game, sweeps: Array | int, loop: Callable[..., Any] = jax.lax.while_loop
) -> tuple[Strategies, Array]:
    """The strategies after at most `sweeps` rounds, and how much the last one changed them.

    The people answer first, to the robot's nominal strategy, which chooses among equilibria.
    With no sweeps the people keep their nominal strategies and the robot answers those.
    """
    count, samples = len(game.present), game.among_people.shape[-1]
    # Each person against all later ones. Split once: XLA would copy a slice at each use.
    blocks = jnp.split(game.among_people, np.arange(count - 1, 0, -1).cumsum())
    against_later = [block.reshape(-1, samples) for block in blocks]

    def robot_answers(people: Array) -> Strategies:
        expected = game.robot_costs @ people.ravel()
        return Strategies(jnp.exp(best_response(game.robot_log_nominal, expected)), people)

    def people_answer(strategies: Strategies) -> Array:
        """One after another, each to the new strategies of those before and the old of the rest."""
        old, expected, answers = strategies.people.ravel(), strategies.robot @ game.people_costs, []
        for person, table in enumerate(against_later):
            from_later = old[(person + 1) * samples :] @ table
            answers.append(_answer(expected[:samples] + from_later) * game.present[person])
            expected = expected[samples:] + table @ answers[-1]
        return jnp.stack(answers)

    def unsettled(state: tuple[Array, Strategies, Array]) -> Array:
        done, _, moved = state
        return (done < sweeps) & ((done == 0) | (moved > SETTLED))

    def sweep(state: tuple[Array, Strategies, Array]) -> tuple[Array, Strategies, Array]:
        done, before, _ = state
        after = robot_answers(people_answer(before))
        moved = (total_variation(new, old).max() for new, old in zip(after, before, strict=True))
        return done + 1, after, jnp.maximum(*moved)

    nominal = game.present[:, None] * jnp.full(samples, 1 / samples)
    start = Strategies(jax.nn.softmax(game.robot_log_nominal), nominal)
    _, end, residual = loop(unsettled, sweep, (jnp.int32(0), start, jnp.zeros(())))
    return robot_answers(end.people), residual


@jax.jit
def _answer(expected_cost: Array) -> Array:
    return jax.nn.softmax(-expected_cost)
