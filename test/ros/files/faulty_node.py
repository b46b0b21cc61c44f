"""planner_node, whose step hangs when the goal's x is 13 and raises when it is 14.

At 15 its timer is left due in an hour, as it is when the system's clock is set back by that much.
"""

import threading

from rclpy.node import Node

from imsg_ros.planner.planner import Planner
from imsg_ros.ros.process import planner_node

step, create_timer, timers = Planner.step, Node.create_timer, []


def noted_timer(*arguments):
    timers.append(create_timer(*arguments))
    return timers[-1]


def faulty_step(self, time, robot, people, goal, *rest, **named):
    if goal is not None and goal[0] == 13:
        threading.Event().wait()
    if goal is not None and goal[0] == 14:
        raise RuntimeError("out of memory")
    if goal is not None and goal[0] == 15:
        (timer,) = timers
        period, timer.timer_period_ns = timer.timer_period_ns, 3600 * 10**9
        timer.reset()
        timer.timer_period_ns = period
        raise RuntimeError("the clock was set back")
    return step(self, time, robot, people, goal, *rest, **named)


Planner.step, Node.create_timer = faulty_step, noted_timer
raise SystemExit(planner_node())
