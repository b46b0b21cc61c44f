"""The step's quick forms agree with the plain ones."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from imsg_ros.planning.jit import fast_trig, trajectory_tracker
from imsg_ros.planning.jit.motion_model import STEPS, InitialState, resample_at, roll_out
from imsg_ros.planning.packing import pack


def test_the_sine_and_cosine_hold_over_several_turns():
    angle = np.linspace(-15, 15, 10_001, dtype=np.float32)
    np.testing.assert_allclose(fast_trig.sin(angle), np.sin(angle), atol=2e-6)
    np.testing.assert_allclose(fast_trig.cos(angle), np.cos(angle), atol=2e-6)


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_the_arctangent_holds_in_every_quadrant_and_at_the_origin(scale):
    y, x = (scale * np.mgrid[-40:41, -40:41]).astype(np.float32)
    np.testing.assert_allclose(fast_trig.arctan2(y, x), np.arctan2(y, x), atol=1e-6)


def test_trajectories_are_interpolated_from_now_and_continued_straight():
    future = jnp.array([[[2.0, 1.0], [2.0, 3.0]]])
    found = resample_at(np.ones(2), future, 0.4, np.array([0.0, 0.1, 0.4, 0.6, 1.2]))
    np.testing.assert_allclose(found[0], [[1, 1], [1.25, 1], [2, 1], [2, 2], [2, 5]], atol=1e-6)


def test_the_trackers_jacobian_is_that_of_the_roll_out():
    controls = np.random.default_rng(0).uniform(-1, 1, 2 * STEPS).astype(np.float32)

    def drive(controls):
        return roll_out(InitialState(0.7, 0.0, 0.0), *jnp.split(controls, 2))

    expected = jax.jacfwd(
        lambda c: (trajectory_tracker._ERROR_WEIGHTS * drive(c).positions.T).ravel()
    )
    np.testing.assert_allclose(
        trajectory_tracker._jacobian(drive(controls)), expected(controls), atol=1e-6
    )


def test_a_packed_tree_keeps_its_shapes_and_kinds_through_a_compiled_function():
    tree = (0.5, 272, {"known": np.eye(2, 3, dtype=bool), "rows": np.arange(6.0).reshape(2, 3).T})
    found = jax.jit(lambda given: given.unpack())(pack(tree))
    jax.tree.map(np.testing.assert_array_equal, found, tree)
    assert [leaf.dtype.kind for leaf in jax.tree.leaves(found)] == list("fibf")
