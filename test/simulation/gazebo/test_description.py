"""What Gazebo is given must be the lobby that the trips are scored in."""

import shutil
import subprocess

import numpy as np
import pytest
from defusedxml.ElementTree import fromstring

from imsg_ros.simulation.gazebo.description import bridged_topics, world_sdf
from imsg_ros.simulation.gazebo.world import ROBOT, GazeboLobby
from imsg_ros.simulation.walls import wall_points


@pytest.fixture(scope="module")
def lobby():
    return GazeboLobby(4)


@pytest.fixture(scope="module")
def world(lobby):
    return fromstring(world_sdf(lobby)).find("world")


def numbers(element, path):
    return np.array(element.findtext(path).split(), float)


def depth_inside(shape, points):
    x, y, _, _, _, yaw = numbers(shape, "pose")
    own = (points - (x, y)) @ (1, 1j) * np.exp(-1j * yaw)
    if shape.find("geometry/cylinder") is not None:
        return numbers(shape, "geometry/cylinder/radius") - abs(own)
    long, wide, _ = numbers(shape, "geometry/box/size") / 2
    return np.minimum(long - abs(own.real), wide - abs(own.imag))


def test_the_scored_walls_lie_on_the_faces_of_gazebos_shapes(lobby, world):
    points = wall_points(lobby.walls)
    for kind in ("collision", "visual"):
        shapes = world.findall(f"model[@name='room']/link/{kind}[pose]")
        depths = np.array([depth_inside(shape, points) for shape in shapes])
        assert np.abs(depths).min(axis=0).max() < 0.015  # A pillar is scored with twelve sides.


def test_everybody_starts_where_the_node_expects_them(lobby, world):
    places = {model.get("name"): model for model in world.findall("model[pose]")}
    np.testing.assert_allclose(numbers(places.pop(ROBOT), "pose")[:2], lobby.robot[:2])
    starts = [numbers(model, "pose")[:2] for model in places.values()]
    np.testing.assert_allclose(starts, list(lobby.people.values()))
    assert [name for name in places if name in lobby.walkers] == list(lobby.walkers)


def test_the_bridge_carries_each_topic_and_nothing_is_downloaded(lobby, world):
    named = {element.text for element in world.iter() if element.tag.endswith("topic")}
    assert {entry["gz_topic_name"] for entry in bridged_topics(lobby)} == named | {"/clock"}
    assert not list(world.iter("uri"))


@pytest.mark.skipif(not shutil.which("gz"), reason="Gazebo is not on the path")
def test_gazebo_finds_it_valid(lobby, tmp_path):
    (tmp_path / "lobby.sdf").write_text(world_sdf(lobby))
    checked = subprocess.run(["gz", "sdf", "-k", "lobby.sdf"], cwd=tmp_path, capture_output=True)
    assert b"Valid." in checked.stdout
    assert b"Error" not in checked.stderr
