import numpy as np
import pytest

from imsg_ros.simulation.walkers.agents import Agents
from imsg_ros.simulation.walkers.families import FAMILIES
from imsg_ros.simulation.walls import NO_WALLS
from imsg_ros.simulation.world import DT

pytest.importorskip("pyrvo")


def agents_of(positions, velocities):
    positions, velocities = np.array(positions, float), np.array(velocities, float)
    each = np.ones(len(positions))
    return Agents(positions, velocities, velocities, 0.3 * each, np.hypot(*velocities.T), 2 * each)


def walk(family, positions, velocities, steps, walls=NO_WALLS):
    """(steps, agents, 2) for agents who want to keep their first velocities."""
    walking, agents, places = FAMILIES[family](walls), agents_of(positions, velocities), []
    for _ in range(steps):
        chosen = walking(agents, np.arange(len(positions)))
        agents = agents._replace(positions=agents.positions + DT * chosen, velocities=chosen)
        places.append(agents.positions)
    return np.array(places)


@pytest.mark.parametrize("family", FAMILIES)
def test_somebody_alone_walks_straight(family):
    np.testing.assert_allclose(
        walk(family, [(0, 0)], [(0.6, 0.8)], 10)[-1], [(0.6, 0.8)], atol=1e-5
    )


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("place", "velocity"), [((8, 0.1), (-1.2, 0)), ((4.2, -4), (0, 1.2)), ((4, 0.15), (0, 0))]
)
def test_two_pass_without_touching(family, place, velocity):
    places = walk(family, [(0, 0), place], [(1.2, 0), velocity], 80)
    assert np.linalg.norm(places[:, 0] - places[:, 1], axis=1).min() > 0.5
    assert places[-1, 0, 0] > 7
    assert (places[-1, 1] == place).all() == (velocity == (0, 0))


@pytest.mark.parametrize("family", FAMILIES)
def test_nobody_walks_through_a_wall(family):
    places = walk(family, [(0, 0)], [(1, 1)], 40, np.array([[(-9.0, 1), (9, 1)]]))
    assert places[..., 1].max() < 0.71
    assert places[-1, 0, 0] > 3


@pytest.mark.parametrize("family", FAMILIES)
def test_an_answer_depends_neither_on_earlier_calls_nor_on_who_else_is_asked(family):
    random, used = np.random.default_rng(0), FAMILIES[family](NO_WALLS)
    for count in 30, 12, 12, 40, 3:
        agents = agents_of(random.uniform(-4, 4, (count, 2)), random.normal(size=(count, 2)))
        everybody = FAMILIES[family](NO_WALLS)(agents, np.arange(count))
        some = np.flatnonzero(random.random(count) < 0.7)
        np.testing.assert_allclose(used(agents, some), everybody[some], atol=1e-5)


def test_the_power_laws_force_is_the_slope_of_its_energy():
    velocities = np.array([(1.0, 0.1), (-0.5, 0.2)])
    relative = velocities[0] - velocities[1]

    def energy(offset):
        time = np.roots([relative @ relative, 2 * offset @ relative, offset @ offset - 0.36]).min()
        return 1.5 / time**2 * np.exp(-time / 3)

    offset = np.array([-3.0, 0.4])
    slope = [(energy(offset + step) - energy(offset - step)) / 2e-5 for step in 1e-5 * np.eye(2)]
    chosen = FAMILIES["ttc"](NO_WALLS)(agents_of([offset, (0, 0)], velocities), np.array([0]))
    np.testing.assert_allclose((velocities[0] - chosen[0]) / DT, slope, rtol=1e-3)
