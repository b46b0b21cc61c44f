"""What ends a trip and what voids its goal, through the node's navigator and the real planner."""

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped

from imsg_ros.interface.plan import RobotState, Status
from imsg_ros.ros.io.conversions import to_header, to_path, to_pose

ZERO = RobotState(0.0, 0.0, 0.0, 0.0)


@pytest.mark.parametrize("is_cancelled", [True, False])
def test_a_cancelled_path_is_driven_whole_but_a_paused_one_goes_on(real_bench, is_cancelled):
    bench, lap = real_bench, [(0, 0), (2, 0), (2, 1), (0, 1), (0, 0.5), (-2, 0.5)]
    path = to_path(to_header(0, "odom"), lap)
    bench.navigator.follow(path)
    for x, y in [(0, 0), (1, 0), (2, 0), (2, 1), (1, 1), (0, 1), (0, 0.5)]:
        bench.now += 1
        bench.quiet_step(RobotState(x, y, 1.5, 0.0))
    bench.now += 1
    if is_cancelled:
        bench.navigator.cancel()
        bench.navigator.follow(path)
    else:
        assert bench.step().status is Status.STALE_INPUT
    end = bench.quiet_step(RobotState(0.0, 0.45, -1.5, 0.0)).trajectory[-1]
    assert (end[0] > 0.5) if is_cancelled else (end[0] < -0.5)


@pytest.mark.parametrize("silence", [0, 30])
@pytest.mark.parametrize("frame", ["odom", "map"])
def test_after_the_odometry_restarts_it_stands_until_a_goal_is_sent_anew(
    real_bench, silence, frame
):
    bench = real_bench
    bench.link("map", "odom", 0.0, 0.0, static=True)
    goal = PoseStamped(header=to_header(0, frame), pose=to_pose((6, 0)))
    bench.navigator.receive("goal_pose", goal)
    assert bench.quiet_step(RobotState(4.0, 0.0, 0.0, 1.0)).linear > 0.8
    for _ in range(silence):
        bench.people()
        bench.step()
    for _ in range(15):
        plan = bench.quiet_step(ZERO)
        assert (plan.linear, plan.status) == (0, Status.BAD_INPUT)
        assert "odometry jumped" in plan.reason
        bench.navigator.receive("goal_pose", goal)  # as `ros2 topic pub` repeats it
    bench.goal((6.0, 0.0), frame)
    assert bench.quiet_step(ZERO).linear > 0


def test_a_simulator_may_put_it_back_between_two_goals(real_bench):
    for x, status in (0.0, Status.DRIVING), (6.0, Status.ARRIVED), (0.0, Status.DRIVING):
        real_bench.goal((6.0, 0.0))
        assert [real_bench.quiet_step(ZERO._replace(x=x)) for _ in range(2)][-1].status is status


def test_an_arrival_beyond_the_tolerance_is_said_for_as_long_as_it_stands(real_bench):
    bench = real_bench
    bench.navigator.configure(goal_tolerance=0.05)
    bench.goal((1.0, 0.0))
    bench.quiet_step(RobotState(0.97, 0.0, 0.0, 0.4))
    plans = [bench.quiet_step(RobotState(1.09, 0.0, 0.0, 0.0)) for _ in range(8)]
    assert (plans[-1].status, plans[-1].reason) == (
        Status.ARRIVED,
        "at the goal, but 0.09 m from it",
    )


@pytest.mark.parametrize("has_goal", [True, False])
def test_the_gate_counts_the_trackers_silence_from_its_last_message(real_bench, has_goal):
    bench = real_bench
    if has_goal:
        bench.goal((6.0, 0.0))
    bench.people(stamp=bench.now - 0.95)
    bench.now += 0.09
    plans = [bench.odom() or bench.step() for _ in range(4)]
    assert [plan.status is Status.STALE_INPUT for plan in plans] == [False] * 3 + [True]
    assert plans[-1].reason.startswith("people: no usable message for 0.4 s")
