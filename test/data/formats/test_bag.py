import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from imsg_ros.data.formats.bag.reader import _DEFINITIONS
from imsg_ros.data.readers import read_recordings
from imsg_ros.support.errors import InputError


def assert_true_tracks(path, run):
    (recording,) = read_recordings([path])
    standing, walking = sorted(recording.tracks, key=lambda track: track.positions[0, 0])
    times = walking.times - run.START
    np.testing.assert_allclose(times, np.arange(0.02, 4, 0.1), atol=1e-6)
    np.testing.assert_allclose(standing.positions, [run.STANDING] * 40, atol=1e-3)
    np.testing.assert_allclose(walking.positions, np.c_[6 - 1.2 * times, -np.ones(40)], atol=1e-3)
    assert not recording.warnings


def without_definitions(folder):
    """As ROS 2 Humble records it."""
    (database,) = folder.glob("*.db3")
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("DROP TABLE message_definitions")
        connection.execute("UPDATE schema SET schema_version = 3")
    return database


@pytest.mark.parametrize("form", ["folder", "db3", "humble", "mcap", "zip", "renamed"])
def test_every_form_of_ros2_bag_gives_the_true_tracks(run, tmp_path, form):
    path = run.drive().track().write(tmp_path / "run", mcap=form in ("mcap", "renamed"))
    if form in ("db3", "mcap"):
        (path,) = path.glob(f"*.{form}")
    elif form == "humble":
        path = without_definitions(path).rename(tmp_path / "run #1?.db3")
    elif form == "zip":
        path = shutil.make_archive(tmp_path / "run", "zip", tmp_path, "run")
    elif form == "renamed":
        path = next(path.glob("*.mcap")).rename(tmp_path / "monday.txt")
    assert_true_tracks(path, run)


def test_a_ros1_bag_with_tf_alone_and_a_jumping_map(ros1_run, tmp_path):
    ros1_run.drive(odometry=False, tf=True).track()
    for time in range(5):
        ros1_run.add_tf("/tf", time, "map", "odom", (3 * time, 0, 0), (0, 0, 0, 1))
    assert_true_tracks(ros1_run.write(tmp_path / "run.bag"), ros1_run)


@pytest.mark.parametrize("tf", [False, True])
def test_people_in_a_cameras_optical_frame(run, tmp_path, tf):
    run.drive(tf=tf).track(frame="optical")
    run.add_tf("/tf_static", 3, "base_link", "optical", (0.2, 0, 1), (-0.5, 0.5, -0.5, 0.5))
    assert_true_tracks(run.write(tmp_path / "run"), run)


def test_odometry_carries_a_robot_that_tf_hangs_from_its_footprint(run, tmp_path):
    run.drive().track(frame="footprint")
    run.add_tf("/tf_static", 0, "footprint", "base_link", (0, 0, 0.1), (0, 0, 0, 1))
    assert_true_tracks(run.write(tmp_path / "run"), run)


def test_ids_that_only_number_each_messages_markers_are_replaced(run, tmp_path):
    for index, (time, topic, poses) in enumerate(run.track().entries):
        markers = [
            run.make("visualization_msgs/Marker", header=poses.header, id=row, type=3, pose=pose)
            for row, pose in enumerate(poses.poses)
        ]
        array = run.make("visualization_msgs/MarkerArray", markers=markers)
        run.entries[index] = time, topic, array
    assert_true_tracks(run.drive().write(tmp_path / "run"), run)


def test_a_trackers_own_type_in_a_bag_that_does_not_define_it(run, tmp_path):
    for name, fields in _DEFINITIONS.items():
        run.define(name.replace("/msg/", "/"), fields.replace("; ", "\n"))
    for time in np.arange(0.02, 4, 0.1):
        people = [
            run.make("people_msgs/Person", name=name, position=run.pose(x, y, 2.0).position)
            for name, (x, y) in zip("ab", run.seen_from_robot(time), strict=True)
        ]
        header = run.header(time, "base_link")
        run.add("/crowd", time, run.make("people_msgs/People", header=header, people=people))
    assert_true_tracks(without_definitions(run.drive().write(tmp_path / "run")), run)


def test_several_candidates_are_listed_and_one_can_be_chosen(run, tmp_path):
    path = run.drive().track("/front/people").track("/rear/people").write(tmp_path / "run")
    with pytest.raises(InputError, match=r"/front/people .* /rear/people"):
        read_recordings([path])
    assert_true_tracks(f"{path}@/rear/people", run)


def test_particles_are_not_people(run, tmp_path):
    with pytest.raises(InputError, match="has no people"):
        read_recordings([run.drive().track("/particlecloud").write(tmp_path / "run")])


def test_a_missing_transform_names_both_frames(run, tmp_path):
    with pytest.raises(InputError, match="from 'optical' to 'odom'"):
        read_recordings([run.drive().track(frame="optical").write(tmp_path / "run")])


def test_a_robots_frame_with_no_odometry_gets_a_warning(run, tmp_path):
    (recording,) = read_recordings([run.track().write(tmp_path / "run")])
    assert "only if it stood still" in recording.warnings[0]


@pytest.mark.parametrize("suffix", ["bag", "db3", "mcap"])
def test_a_bag_cut_short_is_a_clear_error(run, ros1_run, tmp_path, suffix):
    writer = ros1_run if suffix == "bag" else run
    path = writer.drive().track().write(tmp_path / "run.bag", mcap=suffix == "mcap")
    whole = path if suffix == "bag" else next(path.glob(f"*.{suffix}"))
    (tmp_path / "cut").write_bytes(whole.read_bytes()[: whole.stat().st_size // 2])
    with pytest.raises(InputError, match="cannot be read as a bag"):
        read_recordings([tmp_path / "cut"])


def test_people_on_a_map_need_no_link_to_the_odometry(run, tmp_path):
    (recording,) = read_recordings([run.drive().track(frame="map").write(tmp_path / "run")])
    starts = [track.positions[0] for track in recording.tracks]
    np.testing.assert_allclose(starts, run.seen_from_robot(0.02))
    assert not recording.warnings
