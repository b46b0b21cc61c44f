import jax
import jax.numpy as jnp
import numpy as np

from imsg_ros.planning.jit.tracking import track
from imsg_ros.robot.motion_model import TIMES, BaseState, KinematicLimits, Twist

LIMITS = KinematicLimits(
    speed=1.0, acceleration=1.5, turn_rate=2.0, turn_acceleration=1e3, lateral_speed=0.0
)
follow = jax.jit(lambda reference, start: track(reference, start, LIMITS))


def test_a_circle_is_tracked_by_its_speed_and_turn_rate():
    circle = 0.8 / 0.5 * np.column_stack([np.sin(0.5 * TIMES), 1 - np.cos(0.5 * TIMES)])
    motion = follow(jnp.asarray(circle), BaseState(0.0, 0.0, 0.0, Twist(0.8, 0.5))).twist
    np.testing.assert_allclose(motion.speed[:15], 0.8, atol=0.01)
    np.testing.assert_allclose(motion.turn_rate[:15], 0.5, atol=0.02)


def test_a_reference_out_of_reach_is_chased_within_the_limits():
    motion = follow(
        jnp.outer(TIMES, jnp.array([3.0, 0.0])), BaseState(0.0, 0.0, 0.0, Twist())
    ).twist
    np.testing.assert_allclose(motion.speed, np.minimum(1.5 * TIMES, 1.0), atol=1e-5)
