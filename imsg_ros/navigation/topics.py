"""The node's inputs: the types that each may carry, and how large a message may be."""

from imsg_ros.sensors import detections
from imsg_ros.sensors.messages import MAX_CELLS, MAX_CLOUD_BYTES, TooLargeError

LASER_SCAN = "sensor_msgs/msg/LaserScan"
POINT_CLOUD = "sensor_msgs/msg/PointCloud2"
GRID = "nav_msgs/msg/OccupancyGrid"
MONITOR = "collision_monitor_state"

# The preferred type first.
TOPICS: dict[str, tuple[str, ...]] = {
    "odom": ("nav_msgs/msg/Odometry",),
    "people": tuple(detections.TYPES),
    "scan": (LASER_SCAN, POINT_CLOUD),
    "costmap": (GRID,),
    "keepout": (GRID,),
    "path": ("nav_msgs/msg/Path",),
    "goal_pose": ("geometry_msgs/msg/PoseStamped",),
    "speed_limit": ("nav2_msgs/msg/SpeedLimit",),
    MONITOR: ("nav2_msgs/msg/CollisionMonitorState",),
}

# Turning a megabyte of poses into Python objects takes a good part of a step; cells are cheap.
MAX_BYTES = 1_000_000
_MAX_BYTES_OF = {
    "geometry_msgs/msg/PoseArray": 100_000,
    "yolo_msgs/msg/DetectionArray": 8_000_000,  # It carries each object's outline.
    GRID: MAX_CELLS,
    POINT_CLOUD: MAX_CLOUD_BYTES,
}


def check_size(type_name: str, size: int) -> None:
    """Refuse a serialised message by its bytes, before it is unpacked."""
    limit = _MAX_BYTES_OF.get(type_name, MAX_BYTES)
    if size > limit:
        raise TooLargeError(f"a message is too large: {size:,} bytes; the limit is {limit:,}")
