"""A robot's launch file that includes ours, and then says which arguments it holds."""

from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription, OpaqueFunction
from launch.substitutions import PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare


def tell(context):
    print(f"the parent has {sorted(context.launch_configurations)}", flush=True)


def generate_launch_description():
    ours = PathJoinSubstitution([FindPackageShare("imsg_ros"), "launch", "robot.launch.py"])
    return LaunchDescription([IncludeLaunchDescription(ours), OpaqueFunction(function=tell)])
