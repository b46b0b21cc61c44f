"""The step's quick forms agree with the plain ones."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from imsg_ros.planning.jit import fast_trig
from imsg_ros.planning.jit.packing import pack
from imsg_ros.planning.jit.resampling import resample_at


def test_the_sine_and_cosine_hold_over_several_turns():
    angle = np.linspace(-15, 15, 10_001, dtype=np.float32)
    np.testing.assert_allclose(fast_trig.sin(angle), np.sin(angle), atol=2e-6)
    np.testing.assert_allclose(fast_trig.cos(angle), np.cos(angle), atol=2e-6)


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
def test_the_arctangent_holds_in_every_quadrant_and_at_the_origin(scale):
    y, x = (scale * np.mgrid[-40:41, -40:41]).astype(np.float32)
    np.testing.assert_allclose(fast_trig.arctan2(y, x), np.arctan2(y, x), atol=1e-6)


def test_trajectories_are_interpolated_and_continued_straight():
    future = jnp.array([[[2.0, 1.0], [2.0, 3.0], [4.0, 3.0]]])
    found = resample_at(future, 0.4, np.array([0.0, 0.4, 0.6, 1.1, 1.6]))
    np.testing.assert_allclose(found[0], [[2, -1], [2, 1], [2, 2], [3.5, 3], [6, 3]], atol=1e-5)


def test_a_packed_tree_keeps_its_shapes_and_kinds_through_a_compiled_function():
    tree = (0.5, 272, {"known": np.eye(2, 3, dtype=bool), "rows": np.arange(6.0).reshape(2, 3).T})
    found = jax.jit(lambda given: given.unpack())(pack(tree))
    jax.tree.map(np.testing.assert_array_equal, found, tree)
    assert [leaf.dtype.kind for leaf in jax.tree.leaves(found)] == list("fibf")
