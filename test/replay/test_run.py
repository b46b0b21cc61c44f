"""Replay must stop and drive where the node does."""

from dataclasses import asdict

import numpy as np
import pytest

from imsg_ros.cli.main import main
from imsg_ros.data.formats.bag.reader import open_bag
from imsg_ros.data.source import Source
from imsg_ros.interface.plan import Plan, Status
from imsg_ros.interface.settings import Settings
from imsg_ros.planner.planner import Planner
from imsg_ros.replay import parameters
from imsg_ros.replay import run as replay
from imsg_ros.replay.bag_source import BagPlayer, find_topics


class Driver:
    """In the planner's place: it drives at top speed whenever it has a goal."""

    def __init__(self, model="", **settings):
        self.settings = Settings(**settings)

    def configure(self, **settings):
        self.settings = self.settings.changed(settings)

    def step(self, time, robot, people, goal, **rest):
        if goal is None:
            return Plan(0.0, 0.0, Status.NO_GOAL)
        return Plan(self.settings.max_speed, 0.0, Status.DRIVING)

    def reset(self, *seen, **more):
        pass

    observe = observe_scan = stand = end_trip = renew_goal = require_people = reset
    require_uncovered = reset


@pytest.fixture
def steps(run, tmp_path):
    def steps(planner=None, given=None, **values):
        settings, of_planner = parameters.checked(values)
        path = tmp_path / "run"
        with open_bag(Source(path if path.exists() else run.write(path), "run")) as bag:
            topics = find_topics(bag, given or {})
            player = BagPlayer(bag, topics, planner or Driver(**of_planner), settings)
            return list(replay.steps(player))

    return steps


@pytest.fixture
def command(run, tmp_path, monkeypatch, capsys):
    """Run `imsg replay`, and give its exit status and what it printed."""
    monkeypatch.setattr(Planner, "load", Driver)

    def command(*options):
        path = tmp_path / "run"
        path = path if path.exists() else run.write(path)
        status = main(["replay", str(path), "--out", str(tmp_path / "out"), *options])
        return status, "".join(capsys.readouterr())

    return command


def stamped(run, time, frame, x, y):
    header = run.header(time, frame)
    return run.make("geometry_msgs/PoseStamped", header=header, pose=run.pose(x, y))


def path_of(run, time, frame, *xs):
    poses = [stamped(run, time, frame, x, 0) for x in xs]
    return run.make("nav_msgs/Path", header=poses[0].header, poses=poses)


def add_scans(run, topic="/scan", frame="base_link", seconds=4, delay=0.0):
    for time in np.arange(0, seconds, 0.1):
        header = run.header(time - delay, frame)
        scan = run.make("sensor_msgs/LaserScan", header=header, ranges=np.float32([5]))
        scan.range_max, scan.angle_increment = 9.0, 0.1
        run.add(topic, time, scan)


def test_a_step_holds_only_what_had_arrived(run, steps):
    run.drive().track()
    found = steps()
    assert sum(len(step.reports) for step in found) == 40
    assert all(m.time - people.stamp >= 0.2 - 1e-6 for m in found for people in m.reports)
    assert found[20].robot == pytest.approx((*run.robot(2), 0.5), abs=0.03)
    assert found[3].goal == pytest.approx(run.robot(4)[:2])


def test_a_recorded_goal_is_taken_from_its_frame(run, steps):
    run.add_tf("/tf_static", 0, "map", "odom", (10, 0, 0), (0, 0, 0, 1))
    run.drive().track().add("/goal_pose", 1, stamped(run, 1, "map", 14, 2))
    found = steps()
    assert (found[5].goal, found[15].goal) == (None, (4, 2))


def test_a_goal_in_the_robots_frame_does_not_ride_along(run, steps):
    run.drive().track().add("/goal_pose", 0.2, stamped(run, 0, "base_link", 3, 1))
    found = steps()
    assert found[5].goal == found[30].goal == pytest.approx((3, 1))


def test_a_path_on_the_map_follows_its_corrections_however_old_its_stamp(run, steps):
    for step in range(41):
        run.add_tf("/tf", step / 10, "map", "odom", (10 + (step >= 20), 0, 0), (0, 0, 0, 1))
    run.drive().track().add("/plan", 0.5, path_of(run, -60, "map", 12, 19))
    found = steps()
    np.testing.assert_allclose(found[10].path, [[2, 0], [9, 0]])
    np.testing.assert_allclose(found[30].path, [[1, 0], [8, 0]])
    assert found[30].goal == pytest.approx((8, 0))


def test_a_goal_sent_again_keeps_its_path_and_another_does_not(run, steps):
    run.drive().track().add("/plan", 0.5, path_of(run, 0, "odom", 0, 9))
    for time, x in (0.4, 9), (1.0, 9), (2.0, -5):
        run.add("/goal_pose", time, stamped(run, time, "odom", x, 0))
    found = steps()
    assert found[8].path.tolist() == found[15].path.tolist() == [[0, 0], [9, 0]]
    assert found[25].path is None and "path is ignored" in found[25].plan.reason


def test_costmaps_keepout_masks_and_speed_limits_are_found(run, steps):
    for topic, first in ("/local_costmap/costmap", 0), ("/keepout_filter_mask", 2):
        cells = np.zeros(100, np.int8)
        cells[[first, 99]] = 100
        grid = run.make("nav_msgs/OccupancyGrid", header=run.header(0, "odom"), data=cells)
        grid.info.width, grid.info.height, grid.info.resolution = 100, 1, 1.0
        grid.info.origin = run.pose(0, 0)
        run.add(topic, 0.2, grid)
    run.define("nav2_msgs/SpeedLimit", "bool percentage\nfloat64 speed_limit")
    run.drive().track().add("/speed_limit", 2, run.make("nav2_msgs/SpeedLimit", speed_limit=0.25))
    found = steps()
    assert found[10].obstacles.tolist() == [[0.5, 0.5], [2.5, 0.5]]
    assert (found[10].plan.linear, found[30].plan.linear) == (1, 0.25)


def test_a_scan_stamped_late_is_a_stop(run, steps):
    add_scans(run.drive().track(), delay=1.5)
    plan = steps()[30].plan
    assert plan.status is Status.STALE_INPUT
    assert plan.reason.startswith("scan: its stamp is 1.5 s behind")


@pytest.mark.parametrize(("topic", "last_driven"), [("odom", 23), ("scan", 22)])
def test_the_time_outs_are_the_nodes(run, steps, topic, last_driven):
    run.drive(seconds=2 if topic == "odom" else 4).track(frame="odom")
    add_scans(run, frame="odom", seconds=2 if topic == "scan" else 4)
    for values, last in ({}, last_driven), ({f"{topic}_timeout": 0.65}, last_driven + 3):
        found = steps(**values)
        assert found[last].plan.status is Status.DRIVING
        assert found[last + 1].plan.reason.startswith(f"{topic}: no usable message")


def test_several_lasers_are_each_required(run, steps):
    run.add_tf("/tf_static", 0, "base_link", "rear", (0, 0, 0), (0, 0, 1, 0))
    add_scans(run.drive().track(), "/front")
    add_scans(run, "/rear", "rear", seconds=2)
    found = steps(given={"scan": ["/front", "/rear"]})
    assert len(found[10].obstacles) == 2
    assert found[30].plan.reason.startswith("scan (rear)")


def test_scans_are_found_by_the_nodes_setting_and_otherwise_must_be_chosen(run, tmp_path):
    for topic in "/robot/front", "/robot/rear":
        add_scans(run, topic, seconds=0.1)
    with open_bag(Source(run.drive().track().write(tmp_path / "run"), "run")) as bag:
        assert find_topics(bag, {}, "rear, /unrecorded")["scan"] == ["/robot/front", "/robot/rear"]
        with pytest.raises(ValueError, match="--scan for each of /robot/front, /robot/rear"):
            find_topics(bag, {})


def test_a_transform_that_comes_later_is_not_known_earlier(run, steps):
    for time in np.arange(2, 4.5, 0.05):
        run.add_tf("/tf", time, "base_link", "camera", (0, 0, 0), (0, 0, 0, 1))
    run.drive().track(frame="camera")
    found = steps()
    assert "'camera' to 'odom'" in found[20].plan.reason
    assert found[30].plan.status is Status.DRIVING


def test_a_message_too_large_for_the_node_is_a_stop(run, steps):
    poses, header = [run.pose(9, 9)] * 2000, run.header(1, "odom")
    run.add("/people", 1.05, run.make("geometry_msgs/PoseArray", header=header, poses=poses))
    run.drive().track()
    assert "112,0" in steps()[11].plan.reason


def test_a_tracker_of_another_type_than_people_type_is_not_heard(run, steps):
    run.drive().track()
    assert "it carries geometry_msgs/msg/PoseArray" in steps(people_type="People")[20].plan.reason


@pytest.mark.parametrize("clock", [False, True])
@pytest.mark.parametrize("pace", [0.3, 2.0])
def test_a_simulation_is_replayed_in_its_own_time(run, steps, clock, pace):
    run.drive().track()
    for time in np.arange(0, 4.2, 0.05) if clock else ():
        run.add("/clock", time, run.make("rosgraph_msgs/Clock", clock=run.header(time, "").stamp))
    start = run.START * 10**9
    run.entries = [(10**18 + round((at - start) / pace), *rest) for at, *rest in run.entries]
    found = steps()
    assert 41 <= len(found) <= 47
    assert {step.plan.status for step in found[5:40]} == {Status.DRIVING}


def test_when_the_clock_jumps_back_it_carries_on(run, steps):
    run.drive().track()
    run.entries = [(at + lap * 10**9, *rest) for lap in (100, 105) for at, *rest in run.entries]
    found = steps()
    assert found[-10].plan.status is Status.DRIVING
    assert (np.diff([step.time for step in found]) > 0).all()


def test_the_goal_of_a_round_trip_is_not_its_start(run, steps):
    for time in np.arange(0, 8, 0.1):
        message = run.make("nav_msgs/Odometry", header=run.header(time, "odom"))
        message.pose.pose = run.pose(2 - abs(2 - time / 2), 0)
        run.add("/odom", time, message)
    found = steps(given={"people": "none"}, silent_when_empty=True)
    assert found[0].goal[0] > 1.4
    assert found[60].goal[0] < 0.1


def test_the_real_planner_is_replayed_in_parts(run, steps, monkeypatch):
    monkeypatch.setattr(replay, "PART_STEPS", 30)
    run.drive().track()
    planner = Planner.load("pedestrians")
    first, second = replay.trials(steps(planner), planner.settings, "run")
    assert len(first.times) == 30
    assert first.names == second.names == ("1", "2")
    assert (first.commands[5:, 0] > 0).all()
    assert np.isfinite(first.gives_way[-1]).all()


def test_the_command_writes_a_report(run, command, tmp_path):
    run.drive().track()
    status, printed = command()
    assert status == 0 and "where the robot went" in printed
    assert "2 people" in (tmp_path / "out/report.html").read_text()


def test_recorded_commands_give_lines_for_the_parameter_file(run, command, tmp_path):
    for time in np.arange(0, 4, 0.1):
        for topic in "/cmd_vel", "/cmd_vel_nav":
            twist = run.make("geometry_msgs/Twist")
            twist.linear.x, twist.angular.z = 0.5, 0.25
            run.add(topic, time, twist)
    run.drive().track()
    printed = command()[1]
    assert "Fitted to /cmd_vel_nav and /odom" in printed and "max_speed" in printed
    assert "for robot.yaml" in (tmp_path / "out/report.html").read_text()
    assert "robot.yaml" not in command("--cmd-vel", "none")[1]


def test_the_planner_does_not_judge_a_base_that_obeyed_somebody_else(run, command, monkeypatch):
    loaded = {}
    monkeypatch.setattr(Planner, "load", lambda model, **given: loaded.update(given) or Driver())
    run.drive().track()
    command("--set", "watch_base=true")
    assert loaded == {"watch_base": False}


@pytest.mark.parametrize(("classes", "shown"), [("0", "no people"), ("Worker, 0", "1 person")])
def test_person_classes_can_be_set(run, command, classes, shown):
    run.define("zed_msgs/Object", "string label\nint16 label_id\nfloat32[3] position")
    run.define("zed_msgs/ObjectsStamped", "std_msgs/Header header\nObject[] objects")
    worker = run.make("zed_msgs/Object", label="Worker", position=np.float32([3, 0, 1]))
    message = run.make("zed_msgs/ObjectsStamped", header=run.header(1, "odom"), objects=[worker])
    run.drive().add("/objects", 1, message)
    _, printed = command("--set", f"person_classes={classes}")
    assert shown in printed
    assert ("not in person_classes are Worker" in printed) == (shown == "no people")


def test_the_nodes_parameter_file_is_read_and_set_overrides_it(run, command, tmp_path):
    file = tmp_path / "robot.yaml"
    file.write_text(
        "robot1:\n  planner_node:\n    ros__parameters:\n      {use_sim_time: true, caution: 2,"
        " odom_timeout: 5e-1}\namcl:\n  ros__parameters: {alpha1: 0.2}\n"
    )
    run.drive().track()
    assert "caution=3, odom_timeout=0.5 " in command("--params", str(file), "--set=caution=3")[1]
    for text, problem in ("a: [", "not YAML"), ("caution: 2", "no ros__parameters"):
        file.write_text(text)
        assert problem in command("--params", str(file))[1]


def test_the_shipped_parameter_file_can_be_replayed(request):
    values = parameters.from_file(request.config.rootpath / "config/robot.yaml")
    settings, of_planner = parameters.checked(values)
    assert values.items() <= (asdict(settings) | of_planner).items()
    assert {"max_speed", "odom_timeout"} <= values.keys()


@pytest.mark.parametrize(
    ("topics", "options", "problem"),
    [
        ([], [], "has no people"),
        (["/a", "/b"], [], "--people /a"),
        (["/a"], ["--people", "b"], "candidates are: /a"),
        (["/a"], ["--odom", "none"], "needs odometry"),
        (["/a"], ["--set", "max_speed=fast"], "max_speed must be"),
        (["/a"], ["--set", "scan_timeout=0"], "scan_timeout must be"),
        (["/a"], ["--set", "scan_timeuot=1"], "did you mean scan_timeout"),
    ],
)
def test_what_cannot_be_replayed_says_why(run, command, topics, options, problem):
    for topic in topics:
        run.track(topic)
    run.drive()
    status, printed = command(*options)
    assert status == 1 and problem in printed
