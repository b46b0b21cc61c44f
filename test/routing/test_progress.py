import numpy as np
import pytest

from imsg_ros.interface.settings import Settings
from imsg_ros.routing.router import Router
from imsg_ros.support import polyline

TURNS = np.linspace(0, 2 * np.pi, 200)
PATHS = {
    "square": [(0, 0), (3, 0), (3, 3), (0, 3), (0, 0)],
    "two laps": [(0, 0), (2, 0), (2, 2), (0, 2)] * 2 + [(0, 0)],
    "eight": np.column_stack([3 * np.sin(TURNS), 1.5 * np.sin(2 * TURNS)]),
    "out and back": [(0, 0), (4, 0), (0, 0)],
    "shuttle": [(0, 0), (2, 1), (1, 0.5), (4, 2), (-1, -0.5)],
    "hairpin": [(0, 0), (4, 0), (4, 0.3), (0, 0.3)],
    "dense": np.outer(1 - np.abs(np.linspace(-1, 1, 161)), (-3, 2)),
}
SENDINGS = {
    "the same": lambda path, done, random: path,
    "shifted": lambda path, done, random: path + random.normal(0, 0.02, 2),
    "pruned": lambda path, done, random: polyline.after(path, done),
    "pruned late": lambda path, done, random: polyline.after(path, max(done // 1 - 1, 0)),
}


@pytest.mark.parametrize("sending", SENDINGS)
@pytest.mark.parametrize("name", PATHS)
def test_progress_runs_in_order_however_the_path_is_sent(name, sending):
    path, router, random = np.array(PATHS[name], float), Router(), np.random.default_rng(0)
    length = polyline.arc_lengths(path)[-1]
    for done in np.arange(0, length, 0.1):
        place = polyline.at_lengths(path, np.array([done]))[0] + random.normal(0, 0.03, 2)
        sent = SENDINGS[sending](path, done, random)
        # It jumps to a cusp that is near.
        assert router.follow(place, sent[-1], sent).length == pytest.approx(length - done, abs=0.55)


@pytest.mark.parametrize("start", [(0, 0.03), (-0.03, 0), (0, 0.5), (0.3, -0.4)])
def test_a_loop_begins_at_its_beginning(start):
    square = np.array(PATHS["square"], float)
    assert Router().follow(np.array(start), square[-1], square).length > 11.6


def test_a_path_is_joined_where_the_robot_is():
    square = np.array(PATHS["square"], float)
    assert Router().follow(np.array((3.1, 2)), square[-1], square).length == pytest.approx(7)


def test_another_loop_from_the_same_place_is_driven_whole():
    square, router = np.array(PATHS["square"], float), Router()
    for place in polyline.evenly(square, 0.1, 12):
        left = router.follow(place, square[-1], square).length
    assert left < 0.01
    assert router.follow(place, square[0], square[::-1]).length == pytest.approx(12)


def route(path, walls=(), standing=(), **settings):
    router, path, here = Router(), np.array(path, float), np.zeros(2)
    way = router.follow(here, path[-1], path[: len(path) * (len(path) > 1)])
    walls, standing = np.reshape(walls, (-1, 2)), np.reshape(standing, (-1, 3))
    return router.route(0.0, here, way, walls, standing, Settings(**settings))


def test_the_route_ends_where_the_path_doubles_back():
    reference, _ = route(PATHS["out and back"])
    np.testing.assert_allclose(reference.points[-1], (4, 0), atol=0.06)


def test_a_detour_rejoins_its_path_beyond_a_long_obstacle():
    reference, reason = route([(0, 0), (10, 0)], walls=np.linspace((2, 0), (6, 0), 80))
    assert not reason
    assert np.abs(reference.points[np.abs(reference.points[:, 0] - 4) < 2, 1]).min() > 0.3


@pytest.mark.parametrize(("width", "passes"), [(0.6, True), (1.0, False)])
def test_a_long_robot_is_routed_through_a_door_that_its_width_passes(width, passes):
    wall = np.concatenate([np.linspace((3, 1), (3, 30), 600), np.linspace((3, 0.1), (3, -30), 600)])
    footprint = [[x, y * width / 2] for x, y in [(0.7, 1), (0.7, -1), (-0.15, -1), (-0.15, 1)]]
    reference, reason = route([(6, 0)], walls=wall, footprint=footprint)
    assert (reference.points[-1, 0] > 5.9) == passes
    assert ("blocked" in reason) != passes


def test_a_route_leaves_more_room_to_somebody_larger():
    reference, _ = route([(6, 0)], standing=[(3, 0, 0.8)])
    assert polyline.norms(reference.points - (3, 0)).min() > 0.8 + 0.3
