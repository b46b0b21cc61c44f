import math
from types import SimpleNamespace

import numpy as np
import pytest

from imsg_ros.interface.plan import Plan, RobotState, Status
from imsg_ros.navigation.settings import NodeSettings
from imsg_ros.ros.nav2.follower import PathFollower
from imsg_ros.ros.nav2.goals import Goal, Goals

DRIVING = Plan(0.3, 0.0, Status.DRIVING, lateral=0.4)


class Bench:
    """Is also the navigator, whose robot is wherever the test puts it."""

    def __init__(self):
        self.time, self.robot = 0.0, RobotState(0.0, 0.0, 0.0, 0.0)
        self.settings, self.frames = NodeSettings(progress_timeout=2), SimpleNamespace(fixed="odom")
        self.active_goal, self.outcomes, self.progress = None, [], []
        self.goals = Goals()
        self.follower = PathFollower(self.goals, self)

    def follow(self, path):
        self.path, self.active_goal = np.array(path, float), SimpleNamespace(arrived=False)
        self.goal = self.path[-1]
        return self.active_goal

    def cancel(self):
        self.active_goal = None

    def send(self, path=((0, 0), (5, 0))):
        self.goals.accept(Goal(path, self.outcomes.append, self.progress.append))

    def step(self, count=1, plan=DRIVING):
        for _ in range(count):
            self.time += 0.1
            self.follower.before_step()
            self.follower.after_step(plan)


@pytest.fixture
def bench():
    return Bench()


def test_a_retry_has_its_full_time_but_a_new_route_is_no_progress(bench):
    bench.send()
    bench.step(15)
    bench.send()
    while len(bench.outcomes) < 2:
        bench.step()
    assert bench.time == pytest.approx(2.15, abs=0.1)
    bench.send()
    bench.step(19)
    bench.goals.cancel(bench.goals.driven)
    bench.send()
    bench.step(19)
    assert [outcome.code for outcome in bench.outcomes[1:]] == ["FAILED_TO_MAKE_PROGRESS", "NONE"]


@pytest.mark.parametrize(
    ("status", "reason", "code"),
    [
        (Status.WAITING, "the way is taken", "FAILED_TO_MAKE_PROGRESS"),
        (Status.BAD_INPUT, "goal: no transform from 'map' to 'odom'", "TF_ERROR"),
        (Status.STALE_INPUT, "scan: no usable message yet", "CONTROLLER_TIMED_OUT"),
        (Status.OVERLOADED, "people: too many", "NO_VALID_CONTROL"),
    ],
)
def test_a_failure_has_nav2s_code_and_our_reason(bench, status, reason, code):
    bench.send()
    bench.step(22, Plan(0.0, 0.0, status, reason))
    assert bench.outcomes == [(False, code, reason)]
    bench.step()
    assert bench.active_goal is None


def test_a_path_that_is_not_finite_fails_at_once(bench):
    bench.send([(0, 0), (math.nan, 0), (1, 0)])
    bench.step()
    assert bench.outcomes[0].code == "INVALID_PATH"


def test_progress_is_measured_as_nav2_does(bench):
    bench.robot = RobotState(1.0, 0.5, -0.2, 0.0)
    bench.send([(0, 0), (4, 0), (4, 3)])
    bench.step()
    assert bench.progress[0][3:] == pytest.approx((0.5, 0, 6.5, math.hypot(3, 2.5), 0.5, 0.2))


def test_a_path_that_ends_where_it_starts_has_its_whole_length_left(bench):
    angles = np.linspace(0, math.tau, 200)
    ring = 2 * np.c_[np.cos(angles), np.sin(angles)]
    bench.send(ring)
    for spot in [(2.0, -0.03), *ring[::10], ring[-1]]:
        bench.robot = RobotState(*spot, 0.0, 0.0)
        bench.step()
    left = [progress.remaining for progress in bench.progress]
    assert left == sorted(left, reverse=True)
    assert (left[0], left[-1]) == pytest.approx((4 * math.pi, 0), abs=0.05)


def test_a_path_of_one_pose_has_its_distance_left(bench):
    bench.send([(3, 4)])
    bench.step()
    assert bench.progress[0].remaining == bench.progress[0].distance == 5
