from types import SimpleNamespace

import jax.numpy as jnp
import numpy as np
import pytest

from imsg_ros import Settings
from imsg_ros.interface.tuning import Tuning
from imsg_ros.planning.jit.geometry import gaps_to_discs
from imsg_ros.planning.jit.risk import touch_risk
from imsg_ros.robot.motion_model import BaseState, Twist
from imsg_ros.routing.keep_out import in_body_frame, keep_out

BOX = "[[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]"


def risk(first, last=None, spread=(0.1, 0.1), yaw=0.0, footprint=""):
    """Of one person of radius 0.25 who walks along x."""
    people = SimpleNamespace(radii=np.array([0.25]), present=np.array([True]))
    params = SimpleNamespace(
        body=Settings(footprint=footprint).body, tuning=Tuning(spread_floor=0, cutting_in=2)
    )
    ends = (np.reshape(end, (2, 1, 1)) for end in (first, last or first))
    forecast = (np.array([[1.0, 0.0]]), np.reshape(spread, (2, 1)))
    return touch_risk(
        *ends, np.float32(yaw), *forecast, SimpleNamespace(people=people), params
    ).item()


def test_a_touch_counts_one_and_an_overlap_more():
    assert risk((0.55, 0)) == pytest.approx(1, abs=1e-4)
    assert risk((0.4, 0)) == pytest.approx(2, abs=1e-4)
    assert risk((0.65, 0)) == pytest.approx(2**-4, rel=1e-3)


def test_a_pass_between_two_checks_is_seen():
    assert risk((2, 0.7), (-2, 0.7)) == pytest.approx(risk((0, 0.7)), rel=1e-4)


def test_only_the_spread_towards_the_robot_counts():
    assert risk((0, 0.9), spread=(0.5, 0.1)) == pytest.approx(risk((0, 0.9)), rel=1e-4)
    assert risk((0.9, 0), spread=(0.5, 0.1)) > 10 * risk((0.9, 0))


def test_in_front_of_somebody_the_same_gap_is_riskier_than_behind():
    assert risk((-0.75, 0)) == pytest.approx(risk((0.65, 0)), rel=1e-3)


def test_a_long_robot_touches_with_its_tail_as_it_turns():
    assert risk((0, -0.75), footprint=BOX) == pytest.approx(risk((0, -0.75)), rel=1e-3)
    assert risk((0, -0.75), footprint=BOX, yaw=np.pi / 2) == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("footprint", ["", BOX])
def test_the_steps_gaps_to_walls_are_the_bodys(footprint):
    random, body = np.random.default_rng(0), Settings(footprint=footprint).body
    start = BaseState(0.0, 0.0, 0.0, Twist())
    discs = keep_out(random.uniform(1, 3, (21, 2)), np.array([(-1.5, 0.5, 0.25)]), start, body, 1.0)
    poses, rows = random.uniform(-3, 3, (40, 3)).astype(np.float32), discs.slots[: discs.used]
    seen = (in_body_frame(rows[:, :2], BaseState(*pose, Twist())) for pose in poses)
    expected = [(body.gaps(points) - rows[:, 2]).min() for points in seen]
    on_device = discs._replace(slots=jnp.asarray(discs.slots))
    np.testing.assert_allclose(gaps_to_discs(body, on_device, *poses.T), expected, atol=1e-4)
