"""The action's server with no planner behind it, as while the model loads or a step hangs."""

import threading
import time

import pytest

pytest.importorskip("nav2_msgs.action")

import rclpy
from action_msgs.msg import GoalStatus
from nav2_msgs.action import FollowPath
from rclpy.action import ActionClient

from imsg_ros.interface.plan import RobotState
from imsg_ros.ros.io.conversions import to_path
from imsg_ros.ros.nav2 import follow_path
from imsg_ros.ros.nav2 import goals as goals_module
from imsg_ros.ros.nav2.follower import Feedback
from imsg_ros.ros.nav2.goals import Goals, Outcome


class Bench:
    def __init__(self, robot):
        self.robot, self.goals, self.feedback = robot, Goals(), []
        self._over = threading.Event()
        server = follow_path.FollowPathServer(robot.node, self.goals)
        self._thread = threading.Thread(target=server.serve, args=(self._over.is_set,))
        self._thread.start()
        self.node = self.client = None

    def connect(self, name):
        self.node = rclpy.create_node(name, namespace=self.robot.node.get_namespace())
        self.robot.executor.add_node(self.node)
        self.client = ActionClient(self.node, FollowPath, "follow_path")
        self.robot.wait(self.client.server_is_ready)

    def send(self):
        goal = FollowPath.Goal(path=to_path(self.robot.header(), [(0, 0), (1, 0)]))
        sent = self.client.send_goal_async(goal, lambda news: self.feedback.append(news.feedback))
        return self.answer(sent)

    def answer(self, future):
        self.robot.wait(future.done)
        return future.result()

    def disconnect(self):
        if self.node is not None:
            self.robot.executor.remove_node(self.node)
            self.client.destroy()
            self.node.destroy_node()
            self.node = None

    def close(self):
        self._over.set()
        self._thread.join()


@pytest.fixture
def start(lone_robot):
    benches = []

    def make(client="bt_navigator_navigate_to_pose_rclcpp_node"):
        benches.append(Bench(lone_robot))
        benches[0].connect(client)
        return benches[0]

    yield make
    benches[0].close()
    benches[0].disconnect()


def claim(bench, handle):
    driven, result = bench.goals.driven, handle.get_result_async()
    bench.robot.wait(lambda: bench.goals.driven is not driven)
    return result


@pytest.mark.parametrize(("client", "timeout"), [("bt_navigator", 60), ("script", 0)])
def test_a_goal_that_may_have_been_given_up_waits_for_its_claim(
    start, monkeypatch, client, timeout
):
    monkeypatch.setattr(follow_path, "NAV2_TIMEOUT", timeout)
    bench = start(client)
    handle = bench.send()
    bench.robot.spin(0.2)
    assert handle.accepted
    assert bench.goals.driven is None
    claim(bench, handle)


def test_a_goal_that_is_never_claimed_is_aborted(start, monkeypatch):
    monkeypatch.setattr(goals_module, "CLAIM_TIMEOUT", 0.0)
    bench = start()
    handle = bench.send()
    bench.robot.wait(lambda: handle.status == GoalStatus.STATUS_ABORTED)


def test_a_script_that_never_asks_for_the_result_is_served(start, monkeypatch):
    monkeypatch.setattr(follow_path, "NAV2_TIMEOUT", 60)
    bench = start("script")
    bench.send()
    bench.robot.wait(lambda: bench.goals.driven)


def test_a_cancellation_stops_the_base_and_has_its_result_with_no_step(start):
    bench, stops = start(), []
    bench.goals.stop = lambda: stops.append(True)
    handle = bench.send()
    result = claim(bench, handle)
    assert bench.answer(handle.cancel_goal_async()).goals_canceling
    assert stops
    assert bench.answer(result).status == GoalStatus.STATUS_CANCELED


def test_it_stops_when_the_client_has_gone(start):
    bench = start()
    claim(bench, bench.send())
    bench.disconnect()
    bench.robot.wait(lambda: bench.goals.driven is None)


def test_a_goal_that_expires_as_it_ends_has_its_result(start, monkeypatch):
    """As one older than the time-out does on Humble."""
    monkeypatch.setattr(follow_path, "RESULT_TIMEOUT", 0)
    bench = start()
    results = [claim(bench, bench.send()) for _ in range(3)]
    time.sleep(0.05)
    bench.goals.end(bench.goals.driven, Outcome(succeeded=True))
    statuses = [bench.answer(result).status for result in results]
    assert statuses == [GoalStatus.STATUS_ABORTED] * 2 + [GoalStatus.STATUS_SUCCEEDED]


def test_the_feedback_means_what_it_means_on_this_distribution(start):
    bench = start()
    claim(bench, bench.send())
    progress = Feedback(1.0, "odom", RobotState(1.0, 2.0, 0.0, 0.0), 0.5, 3, 7.0, 5.0, 0.25, 0.125)
    bench.robot.wait(lambda: bench.goals.driven.on_progress(progress) or bench.feedback)
    news = bench.feedback[0]
    if tracking := getattr(news, "tracking_feedback", None):
        assert (tracking.distance_to_goal, tracking.remaining_path_length) == (5.0, 7.0)
        assert (tracking.current_path_index, tracking.robot_pose.pose.position.y) == (3, 2.0)
    else:
        assert (news.distance_to_goal, news.speed) == (7.0, 0.5)


def test_shutting_down_aborts_the_goal(start):
    bench = start()
    result = claim(bench, bench.send())
    bench.close()
    assert bench.answer(result).status == GoalStatus.STATUS_ABORTED
