import numpy as np
import pytest

from imsg_ros.interface.settings import Settings

BOX = "[[0.5, 0.3], [0.5, -0.3], [-0.5, -0.3], [-0.5, 0.3]]"


@pytest.mark.parametrize(
    "given",
    [
        BOX,
        "[ [.5,.3],\n[.5,-.3], [-.5,-.3], [-.5,+.3] ]",
        [(0.5, 0.3), (0.5, -0.3), (-0.5, -0.3), (-0.5, 0.3)],
    ],
)
def test_a_box_has_its_own_sides(given):
    body = Settings(footprint=given).body
    assert body.gaps(np.array([(0.7, 0.0), (0.2, -0.4), (0.0, 0.0)])) == pytest.approx(
        [0.2, 0.1, -0.3]
    )
    assert (body.inscribed, body.circumscribed) == pytest.approx((0.3, 0.34**0.5))


@pytest.mark.parametrize("corners", [3, 5, 8, 16, 60])
def test_the_outline_covers_any_polygon(corners):
    random = np.random.default_rng(corners)
    angles = np.linspace(0, 2 * np.pi, corners, endpoint=False) + random.uniform(0, 0.3, corners)
    points = random.uniform(0.2, 0.9, (corners, 1)) * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    body = Settings(footprint=points).body
    assert body.gaps(points).max() == pytest.approx(0, abs=1e-9)
    assert (body.gaps(2.2 * points / np.hypot(*points.T)[:, None]) > 0.8).all()


@pytest.mark.parametrize("empty", ["", "[]", " [ ] ", []])
def test_without_one_the_robot_is_its_disc(empty):
    assert Settings(footprint=empty, robot_radius=0.4).body.gaps(
        np.array([0.3, 0.4])
    ) == pytest.approx(0.1)


@pytest.mark.parametrize(
    "bad",
    [
        "box",
        "[[1, 0], [0, 1]]",
        "[[1, 1], [2, 1], [2, 2]]",
        "[[1, 0], [0, 0], [-1, 0]]",
        "[[nan, 0], [0, 1], [-1, -1]]",
        "[[500, 300], [500, -300], [-500, 0]]",
        "[[1, 0, 0], [0, 1], [-1, -1]]",
        [(1, 0), "a"],
        3,
    ],
)
def test_a_bad_footprint_is_refused_by_name(bad):
    with pytest.raises(ValueError, match="footprint"):
        Settings(footprint=bad)
