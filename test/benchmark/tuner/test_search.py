import numpy as np
import pytest

from imsg_ros.benchmark.tuner import search

BEST = np.array([1.2, -0.8, 0.3, 0.0])
CURVATURES = np.array([4.0, 3.0, 8.0, 0.0])


def cost(points):
    """Lopsided, as a weight's effect is, and the last weight does nothing."""
    return (np.exp(points - BEST) - 1 - (points - BEST)) @ CURVATURES


def test_it_finds_the_minimum_through_noise_that_dwarfs_it():
    random, centre, points, differences = np.random.default_rng(0), np.zeros(4), [], []
    for _ in range(16):
        for _ in range(48):
            points.append(search.draw_pair(centre, random))
            differences.append(np.subtract(*cost(points[-1]) + random.normal(0, 3, 2)))
        centre = search.next_centre(search.fit(centre, np.array(points), np.array(differences)))
    assert cost(centre) < 0.1 * cost(np.zeros(4))
    assert abs(centre[3]) < 0.5


def test_the_model_of_a_quadratic_is_that_quadratic():
    random, centre = np.random.default_rng(0), np.array([0.3, -0.2])
    slopes, curvatures = np.array([1.0, -2.0]), np.array([5.0, 1.0])
    points = np.array([search.draw_pair(random.normal(0, 0.3, 2), random) for _ in range(200)])
    costs = 7 + (points - centre) @ slopes + (points - centre) ** 2 @ curvatures / 2
    model = search.fit(centre, points, costs[:, 0] - costs[:, 1])
    assert model.slopes == pytest.approx(slopes, abs=0.02)
    assert model.curvatures == pytest.approx(curvatures, abs=0.05)
    assert search.next_centre(model) - centre == pytest.approx([-0.2, search.STEP], abs=0.01)
