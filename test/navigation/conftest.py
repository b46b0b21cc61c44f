"""A `Navigator` on real messages and an injected clock."""

from contextlib import suppress

import pytest

from imsg_ros.interface.plan import Plan, RobotState, Status
from imsg_ros.interface.settings import Settings
from imsg_ros.navigation.navigator import Navigator
from imsg_ros.navigation.settings import NodeSettings
from imsg_ros.sensors.frame_tree import FrameTree
from imsg_ros.sensors.transforms import Transform

with suppress(ImportError):  # The tests that need them skip.
    from geometry_msgs.msg import PoseArray, PoseStamped

    from imsg_ros.ros.io.conversions import to_header, to_odometry, to_pose

POSE_ARRAY = "geometry_msgs/msg/PoseArray"
AT_REST = RobotState(0.0, 0.0, 0.0, 0.0)


class Notebook:
    """In the planner's place: it notes what it is told, and always drives."""

    def __init__(self):
        self.settings, self.seen, self.scans = Settings(), [], []

    def configure(self, **values):
        self.settings = self.settings.changed(values)

    def observe(self, stamp, people, radii, received):
        self.seen.append((stamp, people))
        self.radii = radii

    def observe_scan(self, stamp, hits, pose, **coverage):
        self.scans.append({"stamp": stamp, "hits": hits, "pose": pose, **coverage})

    def step(self, time, robot, people, goal, **rest):
        vars(self).update(robot=robot, goal=goal, **rest)
        return Plan(1.0, 0.0, Status.DRIVING)

    def stand(self, time, robot):
        self.robot, self.goal = robot, None

    def require_people(self, time):
        pass

    def renew_goal(self):
        pass

    def end_trip(self):
        pass

    def reset(self):
        self.seen.clear()


class Bench:
    def __init__(self, planner):
        self.now, self.planner, self.tree = 100.0, planner, FrameTree(strict=True)
        self.navigator = Navigator(planner, NodeSettings(), lambda: self.now, self.tree)

    def odom(self, state=AT_REST, turn_rate=0.0, delay=0.0):
        header = to_header(self.now - delay, "odom")
        self.navigator.receive("odom", to_odometry(header, "base_link", state, turn_rate))

    def people(self, *spots, frame="odom", stamp=None):
        header = to_header(self.now if stamp is None else stamp, frame)
        message = PoseArray(header=header, poses=[to_pose(spot) for spot in spots])
        self.navigator.receive("people", message, POSE_ARRAY)

    def goal(self, spot, frame="odom", yaw=0.0):
        message = PoseStamped(header=to_header(self.now, frame), pose=to_pose(spot, yaw))
        self.navigator.receive("goal_pose", message)

    def link(self, parent, child, x, y, yaw=0.0, static=False):
        self.tree.add(parent, child, None if static else self.now, Transform.from_planar(x, y, yaw))

    def step(self):
        plan = self.navigator.step()
        self.now = round(self.now + 0.1, 9)
        return plan

    def quiet_step(self, state=AT_REST):
        self.odom(state)
        self.people()
        return self.step()


@pytest.fixture
def bench():
    return Bench(Notebook())


@pytest.fixture
def real_bench(planner):
    return Bench(planner)
