from types import SimpleNamespace

import numpy as np
import pytest

from imsg_ros import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.model.strategy import Nominal
from imsg_ros.planning.jit import costs
from imsg_ros.robot.motion_model import STEPS, TIMES, BaseState
from imsg_ros.routing.router import ROUTE_POINTS

TOUCHING, FAR = 0.55, 1e3


def among(distances, ages, walk=0.0, gives_way=0.0, **weights):
    """A robot that stands among people who walk along x."""
    count, still = len(distances), np.zeros((STEPS, 1))
    means = np.zeros((count, 30, 2)) + np.multiply.outer(distances, [0.0, 1.0])[:, None]
    means[..., 0] += walk * TIMES
    ignoring = Nominal(None, means, np.tile([1.0, 0.0], (count, 1)), np.zeros((count, 30, 2)))
    people = SimpleNamespace(
        ages=np.array(ages, float),
        radii=np.full(count, 0.25),
        gives_way=np.full(count, gives_way),
        asked=np.zeros(count, bool),
        company=np.zeros(count, bool),
        present=np.ones(count, bool),
    )
    points = np.linspace((0, 0), (9, 0), ROUTE_POINTS)
    route = SimpleNamespace(points=points, stop_short=0.0, length=9.0, lookahead=9.0)
    return SimpleNamespace(
        caution=1.0,
        model=SimpleNamespace(dt=0.1, horizon=30),
        inputs=SimpleNamespace(
            people=people, delay=0.0, route=route, limits=SimpleNamespace(speed=0.0)
        ),
        params=SimpleNamespace(body=Settings().body, tuning=Tuning(**weights), goal_tolerance=0.3),
        forecasts=SimpleNamespace(ignoring=ignoring),
        candidates=SimpleNamespace(states=BaseState(still, still, still, None), to_go=still + 9),
    )


def charge(*scene, **options):
    return costs.collision_risk(among(*scene, **options)).item()


def test_a_lasting_touch_costs_the_integral_of_its_fading_risk():
    found = charge([TOUCHING], [0], risk=1, risk_decay_s=0.5)
    assert found == pytest.approx(0.5 * (np.exp(-0.1 / 0.5) - np.exp(-3 / 0.5)), rel=1e-3)


def test_conflicts_add_up_as_far_as_people_ignore_the_robot():
    one = charge([TOUCHING], [0])
    assert charge([TOUCHING] * 3, [0] * 3) == pytest.approx(3 * one, rel=1e-3)
    assert charge([TOUCHING], [0], gives_way=0.75) == pytest.approx(one / 4, rel=1e-3)


def test_somebody_who_is_hidden_counts_in_full():
    assert charge([TOUCHING, FAR], [1, 0]) == pytest.approx(charge([TOUCHING, FAR], [0, 0]))


@pytest.mark.parametrize("walk", [0.0, 0.5, 1.4])
def test_crowding_is_the_flow_of_walkers_round_the_robot(walk):
    times = np.arange(1, 6)
    areas, squares = (0.8 + 0.13 * times) ** 2, (walk * times) ** 2 + 1.5**2
    expected = walk * ((1 + squares / (4 * areas)) ** -4).sum()
    for gives_way in (0.0, 0.6):
        found = costs.crowding(among([1.5], [0], walk, gives_way, crowding=1.0)).item()
        assert found == pytest.approx((1 - gives_way) * expected, rel=1e-3)


def test_a_late_tracker_lessens_no_risk():
    assert charge([TOUCHING, FAR], [0.8, 0.8]) == pytest.approx(charge([TOUCHING, FAR], [0, 0]))
