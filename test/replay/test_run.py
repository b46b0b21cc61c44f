"""Replay, here because it runs on the bags that this folder's fixtures write."""

import numpy as np
import pytest

from imsg_ros.cli.main import main
from imsg_ros.data.formats.bag.reader import open_bag
from imsg_ros.data.source import Source
from imsg_ros.planning.plan import Status
from imsg_ros.planning.planner import Planner
from imsg_ros.replay import run as replay
from imsg_ros.replay.bag_source import RecordedInputs, find_topics


def moments(run, tmp_path):
    with open_bag(Source(run.write(tmp_path / "run"), "run")) as bag:
        return list(RecordedInputs(bag, find_topics(bag, {})).moments())


def test_a_moment_holds_only_what_had_arrived(run, tmp_path):
    found = moments(run.drive().track(), tmp_path)
    assert sum(len(moment.reports) for moment in found) == 40
    assert all(m.time - people.stamp >= 0.2 - 1e-6 for m in found for people in m.reports)
    assert found[20].robot == pytest.approx((*run.robot(2), 0.5), abs=0.03)
    assert found[0].goal == pytest.approx(run.robot(4)[:2])


def test_a_recorded_goal_is_taken_from_its_frame(run, tmp_path):
    run.add_tf("/tf_static", 0, "map", "odom", (10, 0, 0), (0, 0, 0, 1))
    header, pose = run.header(1, "map"), run.pose(14, 2)
    run.add("/goal_pose", 1, run.make("geometry_msgs/PoseStamped", header=header, pose=pose))
    found = moments(run.drive().track(), tmp_path)
    assert (found[5].goal, found[15].goal) == (None, (4, 2))


def test_a_goal_in_the_robots_frame_does_not_ride_along(run, tmp_path):
    header, pose = run.header(0, "base_link"), run.pose(3, 1)
    run.add("/goal_pose", 0.2, run.make("geometry_msgs/PoseStamped", header=header, pose=pose))
    found = moments(run.drive().track(), tmp_path)
    assert found[5].goal == found[30].goal == pytest.approx((3, 1))


def test_a_path_on_the_map_follows_its_corrections_however_old_its_stamp(run, tmp_path):
    for step in range(41):
        run.add_tf("/tf", step / 10, "map", "odom", (10 + (step >= 20), 0, 0), (0, 0, 0, 1))
    header = run.header(-60, "map")
    poses = [
        run.make("geometry_msgs/PoseStamped", header=header, pose=run.pose(x, 0)) for x in (12, 19)
    ]
    run.add("/plan", 0.5, run.make("nav_msgs/Path", header=header, poses=poses))
    found = moments(run.drive().track(), tmp_path)
    np.testing.assert_allclose(found[10].path, [[2, 0], [9, 0]])
    np.testing.assert_allclose(found[30].path, [[1, 0], [8, 0]])
    assert found[30].goal == pytest.approx((8, 0))


def test_as_in_the_node_far_cells_and_a_path_that_ends_elsewhere_are_left_out(run, tmp_path):
    header = run.header(0, "odom")
    poses = [
        run.make("geometry_msgs/PoseStamped", header=header, pose=run.pose(x, 0)) for x in (0, 9)
    ]
    run.add("/goal_pose", 0.1, poses[0])
    run.add("/plan", 0.2, run.make("nav_msgs/Path", header=header, poses=poses))
    run.add("/goal_pose", 2.0, poses[1])
    run.add("/plan", 2.1, run.make("nav_msgs/Path", header=header, poses=poses))
    grid = run.make("nav_msgs/OccupancyGrid", header=header, data=np.int8([100, *[0] * 98, 100]))
    grid.info.width, grid.info.height, grid.info.resolution = 100, 1, 1.0
    grid.info.origin = run.pose(0, 0)
    run.add("/costmap", 0.2, grid)
    found = moments(run.drive().track(), tmp_path)
    assert found[10].path is None
    assert found[30].path.tolist() == [[0, 0], [9, 0]]
    assert found[10].obstacles.tolist() == [[0.5, 0.5]]


def test_an_empty_array_with_no_stamp_does_not_overtake_the_next_person(run, tmp_path):
    header, pose = run.header(0.9, "odom"), run.pose(3, 1)
    body = run.make("visualization_msgs/Marker", header=header, type=3, pose=pose)
    for time, markers in (1.0, []), (1.1, [body]):
        run.add("/people", time, run.make("visualization_msgs/MarkerArray", markers=markers))
    nobody, somebody = (each for m in moments(run.drive(), tmp_path) for each in m.reports)
    assert nobody.stamp < somebody.stamp == pytest.approx(run.START + 0.9, abs=1e-3)


def test_silent_odometry_is_a_stop(run, tmp_path):
    found = moments(run.drive(seconds=2).track(frame="odom"), tmp_path)
    assert found[22].stop is None
    assert (found[28].stop.status, found[28].stop.reason) == (Status.STALE_INPUT, "/odom is silent")


def test_replay_plans_in_parts_and_writes_a_report(run, tmp_path, monkeypatch, capsys):
    planner = Planner.load("pedestrians")
    monkeypatch.setattr(Planner, "load", lambda model: planner)
    monkeypatch.setattr(replay, "PART_STEPS", 30)
    first, second = replay.replay(moments(run.drive().track(), tmp_path), planner, "run")
    assert len(first.times) == 30
    assert first.names == second.names == ("1", "2")
    assert (first.commands[5:, 0] > 0).all()
    assert np.isfinite(first.gives_way[-1]).all()
    assert main(["replay", str(tmp_path / "run"), "--out", str(tmp_path / "out")]) == 0
    assert "where the robot went" in capsys.readouterr().out
    assert "2 people" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize(
    ("topics", "options", "problem"),
    [
        ([], [], "has no people"),
        (["/a", "/b"], [], "--people /a"),
        (["/a"], ["--people", "b"], "candidates are: /a"),
        (["/a"], ["--odom", "none"], "needs odometry"),
        (["/a"], ["--set", "max_speed=fast"], "max_speed must be"),
    ],
)
def test_what_cannot_be_replayed_says_why(run, tmp_path, capsys, topics, options, problem):
    for topic in topics:
        run.track(topic)
    path = run.drive().write(tmp_path / "run")
    assert main(["replay", str(path), "--out", str(tmp_path / "out"), *options]) == 1
    assert problem in capsys.readouterr().err


def test_the_goal_of_a_round_trip_is_not_its_start(run, tmp_path):
    for time in np.arange(0, 8, 0.1):
        message = run.make("nav_msgs/Odometry", header=run.header(time, "odom"))
        message.pose.pose = run.pose(2 - abs(2 - time / 2), 0)
        run.add("/odom", time, message)
    found = moments(run.track(frame="odom"), tmp_path)
    assert found[0].goal[0] > 1.4
    assert found[60].goal[0] < 0.1
