"""The paper's benchmark, or a crowd, on two nodes. It prints the results and shuts down."""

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

from imsg_ros.navigation.settings import CIRCLE, CIRCLE_MODELS, NodeSettings
from imsg_ros.ros.harness.subprocesses import loopback
from imsg_ros.ros.launching import essential, rviz_if_installed

CONFIG = Path(__file__).parents[1] / "config"
ARGUMENTS = {
    "scenario": "circle, or rows and groups of the crowds suite, with commas between them",
    "people_source": "In a crowd: tracker, scan to use the laser alone, or both",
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
    circles_model = planner["model"]

    def given(name: str) -> ParameterValue:
        return ParameterValue(LaunchConfiguration(name), value_type=type(defaults[name]))

    def choose(context: Any) -> None:
        chosen = context.launch_configurations
        in_crowd = chosen["scenario"] != CIRCLE
        own = NodeSettings.model if in_crowd else circles_model
        own = CIRCLE_MODELS["published"] if chosen["method"] == "published" else own
        chosen["model"], chosen["require_scan"] = chosen["model"] or own, str(in_crowd)

    lockstep = ParameterValue(NotSubstitution(LaunchConfiguration("real_time")), value_type=bool)
    planner |= {"method": given("method"), "model": given("model"), "lockstep": lockstep}
    planner["people_source"] = given("people_source")
    planner["require_scan"] = ParameterValue(LaunchConfiguration("require_scan"), value_type=bool)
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
                    OpaqueFunction(function=choose),
                    *(SetEnvironmentVariable(name, value) for name, value in loopback().items()),
                    rviz_if_installed(CONFIG, parameters=[{"use_sim_time": True}], **apart),
                    essential("planner_node", parameters=[planner], **apart),
                    essential("simulator_node", parameters=[simulator], **apart),
                ]
            ),
        ]
    )
