"""A `GazeboLobby` as SDF, and the topics that cross the bridge. Every shape is a plain one."""

from pathlib import Path
from string import Template

import numpy as np

from imsg_ros.simulation.crowds.lobby import HALVES, Piece
from imsg_ros.simulation.gazebo.world import HIP, ROBOT, GazeboLobby
from imsg_ros.simulation.lidar import BEAMS, MAX_RANGE, MIN_RANGE, RANGE_NOISE
from imsg_ros.simulation.mobile_base import DT

LASER_HEIGHT, TRACK, HALF_STANCE = 0.2, 0.5, 0.1  # m
SIDES = {"left": 1, "right": -1}
WALL_HALF, WALL_HEIGHT = 0.05, 1.2  # m; low enough for a camera to look over
GIVES_WAY, IGNORES, STANDS = "0 0.62 0.45", "0.84 0.37 0", "0.45 0.45 0.45"
WALLS, WOOD = "0.85 0.85 0.82", "0.6 0.45 0.3"
TO_ROS, TO_GAZEBO = "GZ_TO_ROS", "ROS_TO_GZ"


def world_sdf(lobby: GazeboLobby) -> str:
    people, names = lobby.crowd.people, {row: name for name, row in lobby.walkers.items()}
    legs = [_filled("leg", side=s, sign=n, y=n * HALF_STANCE, hip=HIP) for s, n in SIDES.items()]
    models = [_robot(lobby)]
    for row, person in enumerate(people):
        name, (x, y) = names.get(row, f"bystander_{row}"), person["position"]
        colour = STANDS if row not in names else GIVES_WAY if person["gives_way"] else IGNORES
        plugins = [_filled("walking", name=name), _truth(name)] if row in names else []
        parts = "\n".join(legs + plugins)
        static = str(row not in names).lower()
        models.append(
            _filled("person", name=name, x=x, y=y, colour=colour, static=static, parts=parts)
        )
    shapes = [_shape(number, piece) for number, piece in enumerate(_room() + lobby.pieces)]
    return _filled("world", shapes="\n".join(shapes), models="\n".join(models))


def bridged_topics(lobby: GazeboLobby) -> list[dict[str, str]]:
    """As ros_gz_bridge's `config_file` lists them. ROS's names are relative."""
    topics = [
        ("clock", "rosgraph_msgs/msg/Clock", "Clock", TO_ROS),
        ("odom", "nav_msgs/msg/Odometry", "Odometry", TO_ROS),
        ("tf", "tf2_msgs/msg/TFMessage", "Pose_V", TO_ROS),
        ("scan", "sensor_msgs/msg/LaserScan", "LaserScan", TO_ROS),
        ("truth", "nav_msgs/msg/Odometry", "Odometry", TO_ROS),
        ("cmd_vel", "geometry_msgs/msg/Twist", "Twist", TO_GAZEBO),
    ]
    for name in lobby.walkers:
        topics.append((f"{name}/cmd_vel", "geometry_msgs/msg/Twist", "Twist", TO_GAZEBO))
        topics.append((f"{name}/swing", "std_msgs/msg/Float64", "Double", TO_GAZEBO))
    return [
        {
            "ros_topic_name": topic,
            "gz_topic_name": f"/{topic}",
            "ros_type_name": in_ros,
            "gz_type_name": f"gz.msgs.{in_gazebo}",
            "direction": direction,
        }
        for topic, in_ros, in_gazebo, direction in topics
    ]


def _robot(lobby: GazeboLobby) -> str:
    x, y, yaw, _ = lobby.robot
    parts = [_filled("wheel", side=side, y=sign * TRACK / 2) for side, sign in SIDES.items()]
    laser = {"beams": BEAMS, "near": MIN_RANGE, "far": MAX_RANGE, "noise": RANGE_NOISE}
    laser |= {"half_turn": np.pi * (1 - 1 / BEAMS), "laser_height": LASER_HEIGHT}
    body = vars(lobby.settings) | {"name": ROBOT, "x": x, "y": y, "yaw": yaw, "track": TRACK}
    return _filled("robot", parts="\n".join([*parts, _truth(ROBOT)]), **body, **laser)


def _truth(name: str) -> str:
    return _filled("truth", name=name, rate=1 / DT)


def _room() -> list[Piece]:
    """Its walls' inner faces are the scene's."""
    x, y = HALVES + WALL_HALF
    ends = [Piece(np.array([sign * x, 0, 0]), (WALL_HALF, y), WALL_HEIGHT) for sign in (-1, 1)]
    sides = [Piece(np.array([0, sign * y, 0]), (x, WALL_HALF), WALL_HEIGHT) for sign in (-1, 1)]
    return ends + sides


def _shape(number: int, piece: Piece) -> str:
    (x, y, yaw), (long, wide), height = piece.pose, piece.halves, piece.top - piece.bottom
    geometry = f"<box><size>{2 * long} {2 * wide} {height}</size></box>"
    if piece.is_round:
        geometry = f"<cylinder><radius>{long}</radius><length>{height}</length></cylinder>"
    pose = f"{x} {y} {piece.bottom + height / 2} 0 0 {yaw}"
    colour = WALLS if piece.top >= WALL_HEIGHT else WOOD
    return _filled("shape", name=f"shape_{number}", pose=pose, geometry=geometry, colour=colour)


def _filled(template: str, **values: object) -> str:
    text = (Path(__file__).parent / f"{template}.sdf").read_text("utf-8")
    return Template(text).substitute(values)
