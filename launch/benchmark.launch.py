"""The paper's benchmark on two nodes. It prints the results and shuts down by itself."""

from pathlib import Path

import yaml
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, SetEnvironmentVariable
from launch.substitutions import LaunchConfiguration, NotSubstitution
from launch_ros.parameter_descriptions import ParameterValue

from imsg_ros.ros.harness.subprocesses import loopback
from imsg_ros.ros.launching import essential, rviz_if_installed

CONFIG = Path(__file__).parents[1] / "config"
ARGUMENTS = {
    "trials": "How many trials to run",
    "seed": "Seed of the first trial",
    "noise": "Noise on people's positions, in metres",
    "real_time": "Run at the wall clock's pace; if false, the simulator waits for each command",
    "out": "Folder for the results and the report",
    "model": "A bundled model's name, or a model file",
    "rviz": "Show it in RViz",
    "namespace": "Namespace of the nodes",
}


def generate_launch_description() -> LaunchDescription:
    parameters = CONFIG / "benchmark.yaml"
    sections = yaml.safe_load(parameters.read_text("utf-8"))
    simulator = sections["/**/simulator_node"]["ros__parameters"]
    planner = sections["/**/planner_node"]["ros__parameters"]
    defaults = simulator | planner | {"rviz": "false", "namespace": "imsg_benchmark"}

    def given(name: str) -> ParameterValue:
        return ParameterValue(LaunchConfiguration(name), value_type=type(defaults[name]))

    lockstep = ParameterValue(NotSubstitution(LaunchConfiguration("real_time")), value_type=bool)
    planner |= {"model": given("model"), "lockstep": lockstep}
    simulator |= {name: given(name) for name in ARGUMENTS if name in simulator}
    # The namespace and loopback keep its commands and its clock from any real robot or simulator.
    remappings = [(f"/{topic}", topic) for topic in ("clock", "tf", "tf_static")]
    apart = {"namespace": LaunchConfiguration("namespace"), "remappings": remappings}
    return LaunchDescription(
        [
            *(
                DeclareLaunchArgument(name, default_value=str(defaults[name]), description=meaning)
                for name, meaning in ARGUMENTS.items()
            ),
            GroupAction(
                [
                    *(SetEnvironmentVariable(name, value) for name, value in loopback().items()),
                    rviz_if_installed(CONFIG, parameters=[{"use_sim_time": True}], **apart),
                    essential("planner_node", parameters=[planner], **apart),
                    essential("simulator_node", parameters=[simulator], **apart),
                ]
            ),
        ]
    )
