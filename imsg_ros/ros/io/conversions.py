"""Our records as ROS messages. The other direction needs no ROS, and is in `sensors.messages`."""

from collections.abc import Iterable, Sequence

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Pose, PoseStamped, Twist
from nav_msgs.msg import Odometry, Path
from std_msgs.msg import Header

from imsg_ros.interface.plan import RobotState
from imsg_ros.sensors.transforms import yaw_quaternion


def to_header(time: float, frame: str) -> Header:
    sec, nanosec = divmod(round(time * 1e9), 10**9)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame)


def to_twist(linear: float, angular: float, lateral: float = 0.0) -> Twist:
    twist = Twist()
    twist.linear.x, twist.linear.y, twist.angular.z = float(linear), float(lateral), float(angular)
    return twist


def to_pose(position: Iterable[float], yaw: float = 0.0) -> Pose:
    pose = Pose()
    pose.position.x, pose.position.y = map(float, position)
    if yaw:
        turn = pose.orientation
        turn.x, turn.y, turn.z, turn.w = yaw_quaternion(yaw)
    return pose


def to_odometry(header: Header, body_frame: str, robot: RobotState, turn_rate: float) -> Odometry:
    odometry = Odometry(header=header, child_frame_id=body_frame)
    odometry.pose.pose = to_pose(robot[:2], robot.yaw)
    odometry.twist.twist = to_twist(robot.speed, turn_rate)
    return odometry


def to_path(header: Header, points: Iterable[Sequence[float]]) -> Path:
    poses = [PoseStamped(header=header, pose=to_pose(point)) for point in points]
    return Path(header=header, poses=poses)
