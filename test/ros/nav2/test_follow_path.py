"""planner_node in the place of Nav2's controller server, with a real action client."""

import math

import pytest

pytest.importorskip("nav2_msgs.action")

from action_msgs.msg import GoalStatus
from nav2_msgs.action import FollowPath
from nav2_msgs.msg import SpeedLimit
from rclpy.action import ActionClient

from imsg_ros.ros.io.conversions import to_path, to_pose

STOP = (0.0, 0.0)
INVALID_PATH, TF_ERROR = 103, 102


class Client:
    def __init__(self, robot):
        self.robot, self.feedback = robot, []
        self.action = ActionClient(robot.node, FollowPath, "follow_path")
        robot.until_status("no_goal")
        robot.wait(self.action.server_is_ready, "the action server")

    def send(self, points, frame="odom", yaw=0.0):
        goal = FollowPath.Goal(path=to_path(self.robot.header(frame), points))
        if points:
            goal.path.poses[-1].pose = to_pose(points[-1], yaw)
        sent = self.action.send_goal_async(goal, lambda news: self.feedback.append(news.feedback))
        self.robot.wait(sent.done, "the goal's acceptance")
        return sent.result(), sent.result().get_result_async()

    def status_of(self, result):
        self.robot.until(result.done, "the result")
        return result.result().status


@pytest.fixture
def client(robot):
    client = Client(robot)
    yield client
    client.action.destroy()


def straight(length):
    return [(0.1 * n, 0.0) for n in range(round(10 * length) + 1)]


def test_it_follows_the_path_with_feedback_and_ends_facing_as_asked(robot, client):
    _, result = client.send([(0, 0), (2, 0), (2, 2)], yaw=math.pi)
    assert client.status_of(result) == GoalStatus.STATUS_SUCCEEDED
    assert math.dist(robot.state[:2], (2, 2)) <= 0.3
    assert abs(math.remainder(robot.state.yaw - math.pi, math.tau)) <= 0.3
    feedback = [getattr(news, "tracking_feedback", news) for news in client.feedback]
    assert feedback[0].distance_to_goal == pytest.approx(4.0, abs=0.3)
    assert feedback[-1].distance_to_goal < 0.6
    assert max(news.speed for news in feedback) > 0.5


def test_a_new_goal_replaces_the_last_without_a_stop(robot, client):
    _, previous = client.send(straight(20))
    robot.until_driving()
    robot.step(10)
    robot.commands.clear()
    for _ in range(3):
        _, latest = client.send(straight(20))
        robot.step(10)
        assert client.status_of(previous) == GoalStatus.STATUS_ABORTED
        previous = latest
    assert not previous.done()
    assert min(linear for linear, _ in robot.commands) > 0.5


def test_cancelling_stops_it(robot, client):
    handle, result = client.send(straight(20))
    robot.until_driving()
    handle.cancel_goal_async()
    assert client.status_of(result) == GoalStatus.STATUS_CANCELED
    robot.wait(lambda: robot.command == STOP)


def test_a_goal_from_rviz_takes_over(robot, client):
    _, result = client.send(straight(20))
    robot.until_driving()
    robot.send_goal(2.0, 1.0)
    assert client.status_of(result) == GoalStatus.STATUS_ABORTED
    robot.until_status("arrived")


@pytest.mark.parametrize("points", [[], [(0, 0), (math.nan, 0)]])
def test_a_path_that_is_empty_or_not_finite_is_aborted(client, points):
    _, result = client.send(points)
    assert client.status_of(result) == GoalStatus.STATUS_ABORTED
    assert getattr(result.result().result, "error_code", INVALID_PATH) == INVALID_PATH


def test_a_speed_limit_holds_until_it_is_lifted(robot):
    robot.set_off()
    try:
        robot.send("speed_limit", SpeedLimit(percentage=True, speed_limit=30.0))
        robot.step(15)
        assert 0.2 < robot.command[0] <= 0.3 + 1e-6
    finally:
        robot.send("speed_limit", SpeedLimit())
        robot.until(lambda: robot.command[0] > 0.8)


def test_it_gives_up_with_the_reason_when_it_cannot_move(robot, client):
    assert robot.configure(progress_timeout=1).successful
    _, result = client.send(straight(2), "nowhere")
    assert client.status_of(result) == GoalStatus.STATUS_ABORTED
    assert "'nowhere'" in getattr(result.result().result, "error_msg", "'nowhere' on Humble")
    assert getattr(result.result().result, "error_code", TF_ERROR) == TF_ERROR
