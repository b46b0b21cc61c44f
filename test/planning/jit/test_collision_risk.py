from types import SimpleNamespace

import numpy as np
import pytest

from imsg_ros import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.model.strategy import Nominal
from imsg_ros.planning.jit import costs
from imsg_ros.robot.motion_model import STEPS, BaseState

TOUCHING, FAR = 0.55, 1e3


def charge(distances, ages, **weights):
    """For a robot that stands among people who stand, and who ignore it."""
    count, still = len(distances), np.zeros((STEPS, 1))
    means = np.zeros((count, 30, 2)) + np.multiply.outer(distances, [0.0, 1.0])[:, None]
    ignoring = Nominal(None, means, np.tile([1.0, 0.0], (count, 1)), np.zeros((count, 30, 2)))
    people = SimpleNamespace(
        ages=np.array(ages, float),
        radii=np.full(count, 0.25),
        gives_way=np.zeros(count),
        asked=np.zeros(count, bool),
        present=np.ones(count, bool),
    )
    route = SimpleNamespace(points=np.array([[9.0, 0.0]]), stop_short=0.0)
    context = SimpleNamespace(
        model=SimpleNamespace(dt=0.1, horizon=30),
        inputs=SimpleNamespace(people=people, delay=0.0, route=route),
        params=SimpleNamespace(
            body=Settings().body, tuning=Tuning(**weights), caution=1.0, goal_tolerance=0.3
        ),
        forecasts=SimpleNamespace(ignoring=ignoring),
        candidates=SimpleNamespace(states=BaseState(still, still, still, None), to_go=still + 9),
    )
    return costs.collision_risk(context).item()


def test_a_lasting_touch_costs_the_integral_of_its_fading_risk():
    found = charge([TOUCHING], [0], risk=1, risk_decay_s=0.5, distant_risk=1e4)
    assert found == pytest.approx(0.5 * (np.exp(-0.1 / 0.5) - np.exp(-3 / 0.5)), rel=1e-3)


def test_near_conflicts_add_up_and_distant_ones_ever_less():
    near = [charge([TOUCHING] * count, [0] * count, distant_risk=0) for count in (1, 2, 3)]
    assert near == pytest.approx(near[0] * np.arange(1, 4), rel=1e-3)
    whole = [charge([TOUCHING] * count, [0] * count) for count in (1, 2, 3)]
    first, second, third = np.diff(np.subtract(whole, near), prepend=0)
    assert first > second > third > 0


def test_somebody_who_is_hidden_has_faded():
    weights = {"risk_decay_s": 0.5, "distant_risk": 0}
    seen, hidden = (charge([TOUCHING, FAR], [age, 0], **weights) for age in (0, 1))
    assert hidden == pytest.approx(seen * np.exp(-2), rel=1e-3)


def test_a_late_tracker_lessens_no_risk():
    assert charge([TOUCHING, FAR], [0.8, 0.8]) == pytest.approx(charge([TOUCHING, FAR], [0, 0]))
