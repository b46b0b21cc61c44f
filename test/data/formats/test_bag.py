import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from imsg_ros.data.formats.bag.reader import _DEFINITIONS
from imsg_ros.data.readers import read_recordings
from imsg_ros.support.errors import InputError


def assert_true_tracks(path, run, **options):
    (recording,) = read_recordings([path], **options)
    standing, walking = sorted(people(recording), key=lambda track: track.positions[0, 0])
    times = walking.times - run.START
    np.testing.assert_allclose(times, np.arange(0.02, 4, 0.1), atol=1e-6)
    np.testing.assert_allclose(standing.positions, [run.STANDING] * 40, atol=1e-3)
    np.testing.assert_allclose(walking.positions, np.c_[6 - 1.2 * times, -np.ones(40)], atol=1e-3)
    assert not recording.warnings
    (robot,) = (track for track in recording.tracks if track.is_robot)
    np.testing.assert_allclose(robot.positions, [run.robot(t)[:2] for t in times], atol=1e-3)


def people(recording):
    return [track for track in recording.tracks if not track.is_robot]


def without_definitions(folder):
    """As ROS 2 Humble records it."""
    (database,) = folder.glob("*.db3")
    with closing(sqlite3.connect(database)) as connection, connection:
        connection.execute("DROP TABLE message_definitions")
        connection.execute("UPDATE schema SET schema_version = 3")
    return database


@pytest.mark.parametrize("form", ["folder", "db3", "humble", "mcap", "zip", "gztar", "renamed"])
def test_every_form_of_ros2_bag_gives_the_true_tracks(run, tmp_path, form):
    path = run.drive().track().write(tmp_path / "run", mcap=form in ("mcap", "renamed"))
    if form in ("db3", "mcap"):
        (path,) = path.glob(f"*.{form}")
    elif form == "humble":
        path = without_definitions(path).rename(tmp_path / "run #1?.db3")
    elif form in ("zip", "gztar"):
        path = shutil.make_archive(tmp_path / "run", form, tmp_path, "run")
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


def rewrite_mcap(path, target, messages=slice(None), swap=False, **options):
    from mcap.reader import make_reader
    from mcap.writer import Writer

    with path.open("rb") as stream:
        entries = list(make_reader(stream).iter_messages())[messages]
    if swap:  # A recorder stamps messages as they arrive, but may write them in another order.
        entries[0:-1:2], entries[1::2] = entries[1::2], entries[0:-1:2]
    with target.open("wb") as output:
        writer, channels = Writer(output, **options), {}
        writer.start("ros2")
        for schema, channel, message in entries:
            if channel.topic not in channels:
                number = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.topic] = writer.register_channel(channel.topic, "cdr", number)
            writer.add_message(channels[channel.topic], message.log_time, message.data, 0)
        writer.finish()
    return target


@pytest.fixture
def mcap(run, tmp_path):
    return next(run.drive(tf=True).track().write(tmp_path / "whole", mcap=True).glob("*.mcap"))


@pytest.mark.parametrize("chunked", [False, True])
def test_an_mcap_with_no_index_and_out_of_order_is_read_whole(run, mcap, tmp_path, chunked):
    from mcap.writer import IndexType

    options = {"use_chunking": chunked, "index_types": IndexType.CHUNK, "chunk_size": 5000}
    assert_true_tracks(rewrite_mcap(mcap, tmp_path / "fast.mcap", swap=True, **options), run)


@pytest.mark.parametrize("chunked", [False, True])
def test_an_mcap_cut_anywhere_gives_its_true_beginning(run, mcap, tmp_path, chunked):
    whole = rewrite_mcap(mcap, tmp_path / "a.mcap", use_chunking=chunked, chunk_size=5000)
    content = whole.read_bytes()
    for share in 0.41, 0.53, 0.6:
        mcap.write_bytes(content[: int(share * len(content))])
        (recording,) = read_recordings([mcap.parent])
        assert "is cut short; its first" in recording.warnings[0]
        standing = min(people(recording), key=lambda track: track.positions[0, 0]).positions
        assert 5 < len(standing) < 40
        np.testing.assert_allclose(standing, [run.STANDING] * len(standing), atol=1e-3)


def test_a_split_bag_that_lost_its_metadata_is_one_recording(run, mcap, tmp_path):
    (tmp_path / "run").mkdir()
    rewrite_mcap(mcap, tmp_path / "run/run_0.mcap", slice(100))
    rewrite_mcap(mcap, tmp_path / "run/run_1.mcap", slice(100, None))
    assert_true_tracks(tmp_path / "run", run)


@pytest.mark.parametrize("mode", ["FILE", "MESSAGE"])
def test_a_compressed_bag_and_its_lone_file(run, tmp_path, mode):
    path = run.drive().track().write(tmp_path / "run", compression=mode)
    assert_true_tracks(path, run)
    assert_true_tracks(next(path.glob("*.db3*")), run)


def test_a_missing_file_of_a_bag_is_named(mcap):
    mcap.unlink()
    with pytest.raises(InputError, match=f"{mcap.name} is missing"):
        read_recordings([mcap.parent])


def test_messages_that_are_still_in_sqlites_log_are_read(run, tmp_path):
    (database,) = run.drive().track().write(tmp_path / "run").glob("*.db3")
    with closing(sqlite3.connect(database, isolation_level=None)) as connection:
        connection.execute("CREATE TABLE late AS SELECT * FROM messages WHERE id > 60")
        connection.execute("DELETE FROM messages WHERE id > 60")
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("INSERT INTO messages SELECT * FROM late")
        assert_true_tracks(database, run)


def add_poses(run, topics, kind="PoseStamped"):
    for time in np.arange(0.02, 4, 0.1):
        places = run.STANDING, (6 - 1.2 * time, -1), run.robot(time)[:2], (9, 9)
        for topic, (x, y) in zip(topics, places, strict=False):
            message = run.make(f"{'nav' if kind == 'Odometry' else 'geometry'}_msgs/{kind}")
            message.header = run.header(time, "odom")
            if kind == "TransformStamped":
                message.transform.translation.x, message.transform.translation.y = x, y
            else:
                (message.pose if kind == "Odometry" else message).pose = run.pose(x, y)
            run.add(topic, time, message)
    return run


@pytest.mark.parametrize(
    ("form", "names", "kind"),
    [
        ("/vrpn_client_node/{}/pose", ["Ada", "Ben", "jackal", "table"], "PoseStamped"),
        ("/vicon/{0}/{0}", ["hat1", "hat2", "robot"], "TransformStamped"),
        ("/{}/odom", ["human1", "human2"], "Odometry"),
        ("/{}_pose", ["person_1", "person_2", "robot", "goal"], "PoseStamped"),
    ],
)
def test_a_pose_topic_for_each_person(run, tmp_path, form, names, kind):
    add_poses(run.drive(), [form.format(name) for name in names], kind)
    assert_true_tracks(run.write(tmp_path / "run"), run)


def test_pose_topics_whose_names_say_nothing_are_chosen_by_the_user(run, tmp_path):
    path = add_poses(run.drive(), ["/tag/a", "/tag/b", "/tag/c"]).write(tmp_path / "run")
    with pytest.raises(InputError, match=r"people_msgs/People, .*run@/tag/a$"):
        read_recordings([path])
    assert_true_tracks(f"{path}@/tag/a,/tag/b", run)
    assert_true_tracks(f"{path}@/tag/*", run, robot=["tag/c"])
