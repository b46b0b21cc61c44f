"""Trigonometry by polynomials, good to single precision.

On a CPU, XLA calls the C library for each element's sine or arctangent. These are vectorised.
"""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.polynomial import Chebyshev, Polynomial

# With these, the module is the arithmetic that `motion_model` takes.
minimum, maximum, sqrt = jnp.minimum, jnp.maximum, jnp.sqrt


def wrap(angle: Array) -> Array:
    return angle - 2 * jnp.pi * jnp.round(angle / (2 * jnp.pi))


def sin(angle: Array) -> Array:
    angle = wrap(angle)
    return _odd(_SINE, jnp.maximum(jnp.minimum(angle, jnp.pi - angle), -jnp.pi - angle))


def cos(angle: Array) -> Array:
    return _odd(_SINE, jnp.pi / 2 - jnp.abs(wrap(angle)))


def arctan2(y: Array, x: Array) -> Array:
    across, along = jnp.abs(y), jnp.abs(x)
    slope = jnp.minimum(across, along) / (jnp.maximum(across, along) + 1e-30)
    angle = _odd(_ARCTANGENT, slope)
    angle = jnp.where(across > along, jnp.pi / 2 - angle, angle)
    angle = jnp.where(x < 0, jnp.pi - angle, angle)
    return jnp.where(y < 0, -angle, angle)


def _odd(coefficients: list[float], x: Array) -> Array:
    square = x * x
    total = coefficients[-1] * square
    for coefficient in coefficients[-2:0:-1]:
        total = (total + coefficient) * square
    return (total + coefficients[0]) * x


def _fit(function: Callable[[np.ndarray], np.ndarray], reach: float, terms: int) -> list[float]:
    """The coefficients of x, x³ and so on that match an odd function as far as `reach`."""
    series = Chebyshev.interpolate(function, 2 * terms - 1, (-reach, reach))
    return series.convert(kind=Polynomial).coef[1::2].tolist()


_SINE = _fit(np.sin, np.pi / 2, 5)
_ARCTANGENT = _fit(np.arctan, 1.0, 8)
