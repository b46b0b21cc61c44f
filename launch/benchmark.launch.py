"""The paper's benchmark on two nodes. It prints the results and shuts down by itself."""

from pathlib import Path
from typing import Any

import yaml
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    OpaqueFunction,
    SetEnvironmentVariable,
)
from launch.substitutions import LaunchConfiguration, NotSubstitution
from launch_ros.parameter_descriptions import ParameterValue

from imsg_ros.navigation.settings import CIRCLE_MODELS
from imsg_ros.ros.harness.subprocesses import loopback
from imsg_ros.ros.launching import essential, rviz_if_installed

CONFIG = Path(__file__).parents[1] / "config"
ARGUMENTS = {
    "trials": "How many trials to run",
    "seed": "Seed of the first trial",
    "noise": "Noise on people's positions, in metres",
    "real_time": "Run at the wall clock's pace; if false, the simulator waits for each command",
    "out": "Folder for the results and the report",
    "method": "default, or published: the paper's method and nothing else",
    "model": "A bundled model's name, or a model file; empty for the method's own",
    "rviz": "Show it in RViz",
    "namespace": "Namespace of the nodes",
}


def generate_launch_description() -> LaunchDescription:
    parameters = CONFIG / "benchmark.yaml"
    sections = yaml.safe_load(parameters.read_text("utf-8"))
    simulator = sections["/**/simulator_node"]["ros__parameters"]
    planner = sections["/**/planner_node"]["ros__parameters"]
    defaults = simulator | planner | {"model": "", "rviz": "false", "namespace": "imsg_benchmark"}
    usual_model = planner["model"]

    def given(name: str) -> ParameterValue:
        return ParameterValue(LaunchConfiguration(name), value_type=type(defaults[name]))

    def choose_model(context: Any) -> None:
        chosen = context.launch_configurations
        own = CIRCLE_MODELS["published"] if chosen["method"] == "published" else usual_model
        chosen["model"] = chosen["model"] or own

    lockstep = ParameterValue(NotSubstitution(LaunchConfiguration("real_time")), value_type=bool)
    planner |= {"method": given("method"), "model": given("model"), "lockstep": lockstep}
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
                    OpaqueFunction(function=choose_model),
                    *(SetEnvironmentVariable(name, value) for name, value in loopback().items()),
                    rviz_if_installed(CONFIG, parameters=[{"use_sim_time": True}], **apart),
                    essential("planner_node", parameters=[planner], **apart),
                    essential("simulator_node", parameters=[simulator], **apart),
                ]
            ),
        ]
    )
