"""planner_node, with a step that hangs when the goal's x is 13 and raises when it is 14."""

import threading

from imsg_ros.planning.planner import Planner
from imsg_ros.ros.process import planner_node

step = Planner.step


def faulty_step(self, time, robot, people, goal, *rest):
    if goal is not None and goal[0] == 13:
        threading.Event().wait()
    if goal is not None and goal[0] == 14:
        raise RuntimeError("out of memory")
    return step(self, time, robot, people, goal, *rest)


Planner.step = faulty_step
raise SystemExit(planner_node())
